"""The simulated scan of one cell of a study."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from recon import simulate
from recon.core.recent import recent
from recon.operators.gaussian import FWHM
from recon.phantoms.catalogue import Definition, build
from recon.phantoms.voxels import AnyPhantom
from recon.provenance.checksums import digest
from recon.studies.plan.cell import Acquisition, Noise

_SCATTER_WIDTH = 1 / 10  # a sigma, of the detector's width
_BLUR_NODES = np.linspace(-3.5, 3.5, 29)  # in sigmas


class Frame(NamedTuple):
    """What a phantom says of its coordinates and its values."""

    field_radius: float
    slices: np.ndarray | None
    length_unit: str | None
    units: str


@functools.lru_cache(maxsize=16384)  # A sweep asks often, and a textured chest is slow to build.
def frame_of(definition: Definition) -> Frame:
    phantom = build(definition)
    return Frame(phantom.field_radius, phantom.slices, phantom.length_unit, phantom.units)


def field_radius(scan: Acquisition) -> float:
    """The radius of the detector, and so of the image."""
    return frame_of(scan.phantom).field_radius * scan.detector_width


def orbit_radius(scan: Acquisition) -> float:
    return scan.radius or 1.25 * frame_of(scan.phantom).field_radius


def axes_of(scan: Acquisition) -> tuple[np.ndarray, np.ndarray]:
    return scan.theta, np.linspace(-field_radius(scan), field_radius(scan), scan.bins)


@functools.lru_cache(maxsize=256)
def geometry_of(scan: Acquisition) -> Hashable:
    """The same for scans whose data have the same coordinates."""
    slices = frame_of(scan.phantom).slices
    axes = (*axes_of(scan), np.empty(0) if slices is None else slices)
    return tuple(axis.tobytes() for axis in axes)


def image_of(phantom: AnyPhantom, radius: float, size: int) -> xr.DataArray:
    return simulate.image(replace(phantom, field_radius=radius), size)


def on_image_grid(scan: Acquisition, phantom: AnyPhantom, size: int) -> xr.DataArray:
    return image_of(phantom, field_radius(scan), size)


def absorber_of(scan: Acquisition) -> AnyPhantom | None:
    attenuation = build(scan.phantom).attenuation
    if attenuation is None or (scan.modality == "pet" and not scan.attenuation_strength):
        return None
    return attenuation.scaled(scan.attenuation_strength)


def direct_counts(scan: Acquisition, source: AnyPhantom) -> xr.DataArray:
    """The counts that are neither scatter nor randoms, from any activity in the scan's attenuation."""
    absorber, (theta, rho) = absorber_of(scan), axes_of(scan)
    radius = orbit_radius(scan)

    def seen_at(places: np.ndarray) -> xr.DataArray:
        camera = {"collimator": scan.collimator, "radius": radius if scan.collimator else None}
        mu = absorber if scan.modality == "spect" else None
        data = simulate.sinogram(source, theta, places, mu, scan.bin_average, **camera)  # type: ignore[arg-type]
        if absorber and scan.modality == "pet":
            integrals = simulate.sinogram(absorber, theta, places, None, scan.bin_average)
            data = data.copy(data=data.values * np.exp(-integrals.values))
        return data

    data = seen_at(places := rho - scan.centre_shift * (rho[1] - rho[0]))
    if scan.detector_blur:
        shifted = [seen_at(places + node * scan.detector_blur / FWHM).values for node in _BLUR_NODES]
        data = data.copy(data=np.average(shifted, 0, np.exp(-(_BLUR_NODES**2) / 2)))
    return data.assign_coords(rho=("rho", rho, data["rho"].attrs), radius=radius)


@recent(4)  # neighbouring cells share their data
def _direct_of_phantom(scan: Acquisition) -> xr.DataArray:
    return direct_counts(scan, build(scan.phantom))


def _direct(scan: Acquisition) -> xr.DataArray:
    return _direct_of_phantom(replace(scan, scatter_fraction=None, randoms_fraction=0))


def background_of(scan: Acquisition, fraction: float) -> xr.DataArray:
    """With this share of all counts. Scatter is a wide blur of the direct counts, and randoms are flat."""
    data = _direct(scan)
    sigmas = [
        float(_SCATTER_WIDTH * np.ptp(data["rho"].values) / abs(np.diff(data[dim].values).mean()))
        if dim != "theta" and data.sizes[dim] > 1
        else 0
        for dim in data.dims
    ]
    shape = np.ones(data.shape)
    if scan.modality == "spect":
        shape = scipy.ndimage.gaussian_filter(np.maximum(data.values, 0), sigmas, mode="nearest")
    return data.copy(data=shape * (data.values.sum() / shape.sum() * fraction / (1 - fraction)))


def _expected(scan: Acquisition) -> xr.DataArray:
    data, share = _direct(scan), scan.background_fraction
    return data.copy(data=data.values + background_of(scan, share).values) if share else data


def poisson_quantiles(shares: np.ndarray, means: np.ndarray) -> np.ndarray:
    """As `scipy.stats.poisson.ppf`, which is too slow for a budget: from a close guess, a count at a time."""
    z = scipy.special.ndtri(shares)
    counts = np.maximum(np.rint(means + np.sqrt(means) * z + (z * z - 1) / 6), 0)
    while (low := scipy.special.pdtr(counts, means) < shares).any():
        counts += low
    while (high := scipy.special.pdtr(counts - 1, means) >= shares).any():
        counts -= high
    return counts


def seed_of(scan: Acquisition, seed: int) -> int:
    """Each phantom has its own, or else alike phantoms would draw alike noise."""
    return int(digest([seed, scan.phantom.name])[:15], 16)


@recent(2)
def data_of(scan: Acquisition, noise: Noise) -> xr.DataArray:
    """With a first dim `realisation`."""
    expected = _expected(scan)
    if not noise.counts:
        return expected.expand_dims(realisation=list(range(noise.realisations)))
    data = simulate.add_noise(expected, noise.counts, noise.realisations, seed := seed_of(scan, noise.seed))
    if not noise.coupled:
        return data
    unit, shares = data.attrs["value_per_count"], np.random.default_rng(seed).random(data.shape)
    counts = poisson_quantiles(shares.clip(1e-12, 1 - 1e-12), np.maximum(expected.values, 0) / unit)
    return data.copy(data=(counts * unit).astype(data.dtype))


def data_without_lesion(scan: Acquisition, noise: Noise) -> xr.DataArray:
    """The same counts, less those that came from the lesion."""
    data, healthy = data_of(scan, noise), replace(scan, phantom=scan.phantom.without_lesion())
    present, absent = (np.maximum(_expected(one).values, 0) for one in (scan, healthy))
    if not noise.counts:
        return data.copy(data=np.broadcast_to(absent, data.shape))
    scale, rng = data.attrs["value_per_count"], np.random.default_rng([seed_of(scan, noise.seed), 0, 1])
    left = rng.binomial(
        np.rint(data.values / scale).astype(np.int64), np.minimum(absent / np.maximum(present, 1e-300), 1)
    )
    return data.copy(data=(left + rng.poisson(np.maximum(absent - present, 0) / scale, data.shape)) * scale)
