"""Exact scans of phantoms, and how far an image is from the truth."""

import functools

import numpy as np

import recon
from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from recon.studies.measures.ground_truth import GroundTruth


@functools.lru_cache(maxsize=32)
def scan(modality, name="smooth", views=200, bins=100, start=0.0, arc=360):
    """The data, and for SPECT the attenuation's line integrals. Callers must not change them."""
    subject = phantom(name)
    theta, rho = paper_axes(views, bins, subject.field_radius)
    theta = start + theta * arc / 360
    if modality == "pet":
        return simulate.sinogram(subject, theta, rho), None
    absorber = subject.attenuation
    return simulate.sinogram(subject, theta, rho, absorber), simulate.sinogram(absorber, theta, rho)


def reconstruct(modality, data, attenuation=None, method="spline", **settings):
    return getattr(recon, f"reconstruct_{modality}")(data, attenuation, method=method, **settings)


@functools.lru_cache(maxsize=32)
def ground_truth(name, size):
    return GroundTruth(phantom(name), simulate.image(phantom(name), size).values)


def error(image, name="smooth"):
    truth = ground_truth(name, image.sizes["x1"])
    return distance(image.values[..., truth.disc], truth.truth[truth.disc])


def distance(values, truth):
    values, truth = np.broadcast_arrays(np.asarray(values, float), np.asarray(truth, float))
    return float(np.linalg.norm(values - truth) / np.linalg.norm(truth))


def attenuation_map(name="smooth", size=100):
    return simulate.image(phantom(name).attenuation, size)
