"""The two entry points, on labelled arrays."""

from collections.abc import Mapping

import xarray as xr

from recon.core import doubts
from recon.core.threads import without_blas_threads
from recon.core.torch_compiler import not_traced
from recon.methods import named_method
from recon.solver import entry
from recon.solver.scan_data import Array
from recon.solver.settings import checked_settings


@without_blas_threads()
def _image(
    modality: str,
    sinogram: Array,
    attenuation: Array | None,
    keywords: Mapping[str, object],
    ignore_checks: bool,
    scatter: Array | None = None,
    collimator: object = None,
) -> xr.DataArray:
    method = named_method(modality, keywords["method"], keywords["degree"], keywords["options"])
    with doubts.ignoring_checks(ignore_checks), doubts.capture_cures() as notes:
        scan = entry.usable_scan(
            modality, sinogram, attenuation, method, keywords["denoise"], scatter, collimator
        )
        image = entry.image_of(entry.examined_job(scan, attenuation, checked_settings(scan, **keywords)))
    return image.assign_attrs(notes=notes) if notes else image


@not_traced
def reconstruct_pet(
    sinogram: Array,
    attenuation: Array | None = None,
    *,
    method: str | None = None,
    size: int | None = None,
    degree: int | None = None,
    denoise: str | float | None = "default",
    options: Mapping[str, object] | None = None,
    ignore_checks: bool = False,
) -> xr.DataArray:
    """Invert the Radon transform.

    If none of `method`, `degree` and `options` is given, the method and the denoising are chosen to suit the
    data. Otherwise the image is that method's, by default `spline`'s, and is denoised only on request.

    Args:
        sinogram: dims `theta` (radians) and `rho` (any length, from the axis of rotation); other dims
            are a batch. A bare 2-D array is (theta, rho) on [0, 2 pi) x [-1, 1].
        attenuation: line integrals (`theta`, `rho`) or a map (`x2`, `x1`), if the data are not yet corrected.
        method: "spline", "spectral", "paper", "fbp", "osem", "penalised" or "rdp".
        size: pixels along a side, whose centres span the detector. By default one a bin.
        degree: of the `spline` method's splines, 3 (the default) or 5.
        denoise: "auto", a Gaussian's FWHM in rho's unit, or None for no denoising.
        options: the method's own settings, listed in docs/methods.md.
        ignore_checks: go on with a warning where the input would be refused as wrong.

    Returns:
        The image, with dims `x2` and `x1` after the batch, and what was done in its attrs.

    Raises:
        InputError: naming what is wrong with the input.

    Example:
        The line integrals of a disc of radius 0.5 and value 1:

        >>> import numpy as np, recon
        >>> chords = 2 * np.sqrt(np.maximum(0.25 - np.linspace(-1, 1, 129) ** 2, 0))
        >>> image = recon.reconstruct_pet(np.tile(chords, (200, 1)))
        >>> round(float(image.sel(x1=0, x2=0)), 1)
        1.0
    """
    keywords = {"method": method, "size": size, "degree": degree, "denoise": denoise, "options": options}
    return _image("pet", sinogram, attenuation, keywords, ignore_checks)


@not_traced
def reconstruct_spect(
    sinogram: Array,
    attenuation: Array | None,
    *,
    method: str | None = None,
    size: int | None = None,
    degree: int | None = None,
    denoise: str | float | None = "default",
    options: Mapping[str, object] | None = None,
    collimator: str | Mapping[str, float] | None = None,
    scatter: Array | None = None,
    ignore_checks: bool = False,
) -> xr.DataArray:
    """Invert the attenuated Radon transform.

    rho = x2 cos(theta) - x1 sin(theta), and the detector lies towards (cos(theta), sin(theta)).

    If none of `method`, `degree` and `options` is given, the method and the denoising are chosen to suit the
    data. Otherwise the image is that method's, by default `spline`'s, and is denoised only on request.

    Args:
        sinogram: dims `theta` (radians) and `rho` (any length, from the axis of rotation); other dims
            are a batch. A bare 2-D array is (theta, rho) on [0, 2 pi) x [-1, 1].
        attenuation: line integrals (`theta`, `rho`), or a map (`x2`, `x1`) in inverse length.
        method: "spline", "spectral", "paper", "fbp" (corrects no attenuation, so takes None), "chang",
            "osem", "weighted" (linear and quiet), "penalised" or "rdp".
        size: pixels along a side, whose centres span the detector. By default one a bin.
        degree: of the `spline` method's splines, 3 (the default) or 5.
        denoise: "auto", a Gaussian's FWHM in rho's unit, or None for no denoising.
        options: the method's own settings, listed in docs/methods.md.
        collimator: a name such as "siemens-lehr", or {"sigma0": ..., "slope": ...} in rho's unit. It needs
            the sinogram's coordinate `radius`, from the axis to its face.
        scatter: the expected scattered counts, of the sinogram's shape. By default its coordinate
            `scatter`, if it has one.
        ignore_checks: go on with a warning where the input would be refused as wrong.

    Returns:
        The image, with dims `x2` and `x1` after the batch, and what was done in its attrs.

    Raises:
        InputError: naming what is wrong with the input.

    Example:
        >>> import numpy as np, recon
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> data = simulate.sinogram(chest, theta, rho, chest.attenuation)
        >>> image = recon.reconstruct_spect(data, simulate.image(chest.attenuation, 65))
        >>> round(float(image.sum() / simulate.image(chest, 65).sum()), 1)
        1.0
    """
    keywords = {"method": method, "size": size, "degree": degree, "denoise": denoise, "options": options}
    return _image("spect", sinogram, attenuation, keywords, ignore_checks, scatter, collimator)
