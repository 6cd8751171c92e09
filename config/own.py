"""Three methods and a measure of one's own, for own.yaml. docs/own.md explains them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from skimage.transform import iradon

from recon import Projector


def scikit_image(
    sinogram: xr.DataArray, attenuation: xr.DataArray | None, size: int, filter_name: str
) -> np.ndarray:
    """It measures s = -rho in pixels, at theta less 90 degrees, and has row 0 on top. It needs odd bins."""
    pixel = float(sinogram.rho[1] - sinogram.rho[0])
    views = sinogram.values[:, ::-1].T / pixel
    return iradon(views, np.rad2deg(sinogram.theta.values) - 90, size, filter_name)[::-1]


def plain_fbp(
    sinogram: xr.DataArray, attenuation: xr.DataArray | None, size: int, cutoff: float = 1
) -> np.ndarray:
    """A ramp filter up to a share of the Nyquist frequency, and back-projection by linear interpolation."""
    rho, length = sinogram.rho.values, 8 * sinogram.sizes["rho"]
    frequency = np.fft.rfftfreq(length, rho[1] - rho[0])
    ramp = frequency * (frequency <= cutoff * frequency[-1])
    filtered = np.fft.irfft(np.fft.rfft(sinogram.values, length) * ramp)[:, : rho.size]
    x = np.linspace(rho[0], rho[-1], size)
    image = np.zeros((size, size))
    for theta, view in zip(sinogram.theta.values, filtered, strict=True):
        image += np.interp(x[:, None] * np.cos(theta) - x * np.sin(theta), rho, view)
    return image * np.pi / sinogram.sizes["theta"]


def peak_ratio(image: xr.DataArray, truth: xr.DataArray) -> float:
    return float(image.max() / truth.max())


def mlem(
    sinogram: xr.DataArray, attenuation: xr.DataArray | None, projector: Projector
) -> Iterator[np.ndarray]:
    """A generator: it yields the image after each iteration, until the study stops it."""
    counts = sinogram.values
    sensitivity = projector.adjoint(np.ones_like(counts))
    image = np.ones_like(sensitivity)
    while True:
        ratio = counts / np.maximum(projector.forward(image), 1e-12)
        image = image * projector.adjoint(ratio) / np.maximum(sensitivity, 1e-12)
        yield image
