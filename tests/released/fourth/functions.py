"""A user's functions, with every argument that the release 0.3.0 added."""

import numpy as np


def train(data, folder):
    np.save(folder / "mean.npy", data["truth"].mean("phantom"))


def net(sinogram, attenuation, trained, threshold):
    mean = np.load(trained / "mean.npy")
    return mean * (mean > threshold)


def top(image, truth):
    return float(image.max() / truth.max())
