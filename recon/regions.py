"""The mean activity in regions, with error bars from one scan."""

from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs, label_images
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import angular_order
from recon.core.measured import measured_rows
from recon.core.settings import is_number
from recon.core.slice_lists import ranges
from recon.core.torch_compiler import not_traced
from recon.methods import method_for
from recon.operators.noise import value_per_count as measured_scale
from recon.operators.scatter import ScatterNoise, Smoothing
from recon.solver import choice, entry
from recon.solver.job import Job
from recon.solver.scan_data import Array, like_sinogram
from recon.solver.settings import checked_settings
from recon.solver.variances import Noise, variances


def count_scale(sinogram: inputs.Sinogram, stated: Any) -> xr.Variable:
    """What one count adds to a bin. A reader that scales or shifts counts says so in a coordinate."""
    values = sinogram.values
    if values.min() < 0:
        raise InputError(
            "Error bars need raw counts, and these data have negative values. Give them uncorrected."
        )
    if stated is not None:
        if not is_number(stated) or stated <= 0:
            raise InputError(f"value_per_count must be a positive number, not {stated!r}.")
        return xr.Variable((), float(stated))
    if "value_per_count" in sinogram.array.coords:
        return sinogram.array["value_per_count"].variable
    brightest = values[values.sum(axis=(1, 2), dtype=float).argmax()]
    measured = measured_scale(brightest[angular_order(sinogram.geometry.theta)].astype(float))
    for scale in (float(sinogram.array.attrs.get("value_per_count", 1)), 1.0):
        counts = values / scale
        if np.all(np.abs(counts - counts.round()) <= 1e-3 + 1e-6 * counts):
            scale *= int(np.gcd.reduce(counts.round().astype(np.int64), None)) or 1
            if brightest.mean() > 2 * scale and not 0.4 < measured / scale < 3:
                doubts.report(
                    Doubt.UNUSUAL,
                    f"The data have {measured / scale:.2g} times the variance of raw counts. "
                    "If they were scaled or smoothed, the error bars are wrong.",
                )
            return xr.Variable((), scale)
    raise InputError(
        "Error bars need raw counts, and these data are not whole numbers. If they are scaled counts, "
        "say what one count is worth with value_per_count (--value-per-count): "
        f"their noise suggests {measured:.2g}."
    )


def _noise(job: Job, scale: xr.Variable, scatter: object, items: slice) -> Noise:
    sinogram = job.sinogram

    def in_order(values: xr.DataArray) -> np.ndarray:
        return like_sinogram(values, sinogram, "scatter")[items]

    windows, scatter = None, sinogram.array.coords.get("scatter") if scatter is None else scatter
    if isinstance(scatter, xr.DataArray) and "scatter_variance" in scatter.coords:
        assert job.scan.scatter is not None
        variance = scatter["scatter_variance"]
        smoothing = Smoothing(job.scan.scatter[items] > 0, tuple(variance.attrs["smoothed_by"]))
        windows = ScatterNoise(smoothing, in_order(variance))
    return Noise(in_order(xr.DataArray(scale))[..., :1], windows)


def _measured_part(labels: np.ndarray, sinogram: inputs.Sinogram) -> np.ndarray:
    rows = measured_rows(sinogram.values.reshape(-1, len(labels), *sinogram.values.shape[1:]))
    if (cut := np.unique(labels[~rows])).any():
        where = ranges(np.flatnonzero(~rows & labels.any(axis=(1, 2))).tolist())
        if not labels[rows].any():
            raise InputError(f"The regions lie in slices {where}, where the detector measured nothing.")
        doubts.report(
            Doubt.PARTLY_COVERED,
            f"The detector measured nothing in slices {where}, so those are left out of regions "
            f"{ranges(cut[cut > 0].tolist())}.",
        )
    return labels * rows[:, None, None]


def _job(counts: Array, attenuation: Array | None, keywords: dict[str, Any]) -> Job:
    """Unless a method is named, it is one that has error bars. It is denoised only on request."""
    camera = {name: keywords.pop(name, None) for name in ("scatter", "collimator")}
    is_named = any(keywords.get(name) for name in ("method", "options"))
    method = method_for(keywords.get("method") or "weighted", "spect") if is_named else None
    scan = entry.usable_scan("spect", counts, attenuation, method, keywords.get("denoise"), **camera)
    if method is None:
        method, options, _ = choice.best_for_measuring(scan)
        keywords["options"] = vars(options)
    return entry.examined_job(scan, attenuation, checked_settings(scan, **keywords | {"method": method.name}))


@not_traced
def region_means(
    counts: Array,
    attenuation: Array | None,
    regions: Array,
    *,
    value_per_count: float | None = None,
    ignore_checks: bool = False,
    **keywords: Any,
) -> xr.Dataset:
    """The mean of a SPECT image in each region, and its standard deviation. That covers noise, not bias.

    Args:
        counts: a sinogram of raw counts, as `reconstruct_spect` takes it.
        attenuation: as for `reconstruct_spect`.
        regions: an image of whole numbers, 0 for none: labelled, or bare in the image's shape. One
            slice of regions serves all slices, unless it states its place among them.
        value_per_count: what one count adds to a bin, if the data are scaled counts.
        ignore_checks: go on with a warning where the input would be refused as wrong.
        keywords: those of `reconstruct_spect`. Unless a method is named it is "weighted", or "osem" where
            that does poorly. There is no denoising unless it is asked for.

    Returns:
        `mean`, `sd` and `pixels` along `region`, after any dims of the batch other than `slice`.

    Example:
        >>> import numpy as np, recon
        >>> from recon import simulate
        >>> from recon.phantoms.catalogue import phantom
        >>> chest = phantom("myocardium")
        >>> theta, rho = np.arange(120) * np.pi / 60, np.linspace(-16, 16, 65)
        >>> counts = simulate.add_noise(simulate.sinogram(chest, theta, rho, chest.attenuation), 1e6)
        >>> wall = 1 * (simulate.image(chest, 65) > 7.9)
        >>> found = recon.region_means(counts, simulate.image(chest.attenuation, 65), wall)
        >>> round(found["mean"].item(), 1), round(found["sd"].item(), 2)  # truly 8, but its edges ring
        (8.6, 0.06)
    """
    known = [*(checked_settings.__kwdefaults__ or ()), "collimator", "scatter"]
    if unknown := [name for name in keywords if name not in known]:
        raise InputError(f"region_means has no keyword {unknown[0]!r}. It has: {', '.join(known)}.")
    bare = not isinstance(regions, xr.DataArray) and np.ndim(regions) in (2, 3)
    with doubts.ignoring_checks(ignore_checks), doubts.capture_cures() as notes:
        whole = _job(counts, attenuation, {"size": np.shape(regions)[-1] if bare else None} | keywords)
        scale, image = count_scale(whole.sinogram, value_per_count), whole.image()
    image.attrs |= {"notes": notes} if notes else {}
    labels = _measured_part(label_images.on_grid_of(regions, image), whole.sinogram)
    names, pixels = np.unique(labels[labels > 0], return_counts=True)
    if (outside := labels * ~whole.grid.disc).any():
        raise InputError(f"Region {outside.max()} reaches outside the disc that the scan covers. Trim it.")

    volumes = image.values.reshape(-1, *labels.shape)
    place = np.searchsorted(names, labels[labels > 0])
    means = [np.bincount(place, volume[labels > 0]) / pixels for volume in volumes]
    each = [slice(k * len(labels), (k + 1) * len(labels)) for k in range(len(volumes))]
    noises = (_noise(whole, scale, keywords.get("scatter"), items) for items in each)
    found = (
        variances(whole.part(items), labels, names, noise) for items, noise in zip(each, noises, strict=True)
    )
    spreads, hows = zip(*found, strict=True)

    batch = {dim: size for dim, size in whole.sinogram.batch.items() if dim != "slice"}
    dims, shape, units = (*batch, "region"), (*batch.values(), names.size), {"units": image.attrs["units"]}
    coords = {name: coord.variable for name, coord in image.coords.items() if set(coord.dims) <= set(batch)}
    return xr.Dataset(
        {
            "mean": (dims, np.reshape(means, shape), units),
            "sd": (dims, np.reshape(np.sqrt(spreads) / pixels, shape), units),
            "pixels": ("region", pixels),
        },
        coords | {"region": names},
        image.attrs
        | {"value_per_count": float(scale.mean()), "sd_method": hows[0], "sd_covers": "noise, not bias"},
    )
