"""The simulated scan of one cell of a study, and what its method is told of it."""

import functools
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import build
from recon.phantoms.voxels import AnyPhantom
from recon.studies.cell import Acquisition, Cell, Noise

_SCATTER_WIDTH = 1 / 10  # a sigma, of the detector's width


def axes_of(scan: Acquisition, phantom: AnyPhantom) -> tuple[np.ndarray, np.ndarray]:
    theta, rho = paper_axes(scan.angles, scan.bins, phantom.field_radius)
    return theta * (scan.arc / 360), rho


def _absorber(scan: Acquisition, phantom: AnyPhantom) -> AnyPhantom | None:
    if phantom.attenuation is None or (scan.modality == "pet" and not scan.attenuation_strength):
        return None
    return phantom.attenuation.scaled(scan.attenuation_strength)


@functools.lru_cache(maxsize=2)  # neighbouring cells share their data
def _unscattered(scan: Acquisition) -> xr.DataArray:
    phantom = build(scan.phantom)
    absorber, (theta, rho) = _absorber(scan, phantom), axes_of(scan, phantom)
    seen, radius = rho - scan.centre_shift * (rho[1] - rho[0]), scan.radius or 1.25 * phantom.field_radius
    data = simulate.sinogram(
        phantom,
        theta,
        seen,
        absorber if scan.modality == "spect" else None,
        scan.bin_average,
        collimator=scan.collimator,
        radius=radius if scan.collimator else None,
    )
    if absorber and scan.modality == "pet":
        integrals = simulate.sinogram(absorber, theta, seen, None, scan.bin_average)
        data = data.copy(data=data.values * np.exp(-integrals.values))
    return data.assign_coords(rho=("rho", rho, data["rho"].attrs), radius=radius)


def scatter_of(scan: Acquisition, fraction: float) -> xr.DataArray:
    """A wide blur of the unscattered counts, which makes up this share of all."""
    data = _unscattered(replace(scan, scatter_fraction=None))
    sigmas = [
        float(_SCATTER_WIDTH * np.ptp(data["rho"].values) / abs(data[dim].diff(dim).mean()))
        if dim != "theta" and data.sizes[dim] > 1
        else 0
        for dim in data.dims
    ]
    wide = scipy.ndimage.gaussian_filter(np.maximum(data.values, 0), sigmas, mode="nearest")
    return data.copy(data=wide * (float(data.sum()) / wide.sum() * fraction / (1 - fraction)))


def _clean_data(scan: Acquisition) -> xr.DataArray:
    data, share = _unscattered(replace(scan, scatter_fraction=None)), scan.scatter_fraction
    return data.copy(data=data.values + scatter_of(scan, share).values) if share else data


def data_of(scan: Acquisition, noise: Noise) -> xr.DataArray:
    """With a first dim `realisation`."""
    if noise.counts:
        return simulate.add_noise(_clean_data(scan), noise.counts, noise.realisations, noise.seed)
    return _clean_data(scan).expand_dims(realisation=[0])


def data_without_lesion(scan: Acquisition, noise: Noise) -> xr.DataArray:
    """The same counts, less those that came from the lesion."""
    data, healthy = data_of(scan, noise), replace(scan, phantom=scan.phantom.without("lesion"))
    present, absent = (np.maximum(_clean_data(one).values, 0) for one in (scan, healthy))
    if not noise.counts:
        return data.copy(data=absent[None])
    scale, rng = data.attrs["value_per_count"], np.random.default_rng([noise.seed, 0, 1])
    left = rng.binomial(
        np.rint(data.values / scale).astype(np.int64), np.minimum(absent / np.maximum(present, 1e-300), 1)
    )
    return data.copy(data=(left + rng.poisson(np.maximum(absent - present, 0) / scale, data.shape)) * scale)


@functools.lru_cache(maxsize=2)
def _line_integrals(scan: Acquisition, scale: float, shift: float) -> xr.DataArray | None:
    phantom = build(scan.phantom)
    if (absorber := _absorber(scan, phantom)) is None:
        return None
    integrals = simulate.sinogram(
        absorber.scaled(scale).shifted(shift), *axes_of(scan, phantom), None, scan.bin_average
    )
    return integrals.drop_vars("slice", errors="ignore")


def attenuation_of(cell: Cell) -> xr.DataArray | None:
    """The line integrals that the method is given."""
    return _line_integrals(cell.acquisition, cell.assumptions.map_scale, cell.assumptions.map_shift)
