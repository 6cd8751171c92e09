"""Read a config's voxel phantom, with its attenuation and its regions, and put them about the axis."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.core import doubts, inputs, label_images
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import IMAGE
from recon.core.slice_lists import slice_indices
from recon.core.units import inverted_length, length_ratio
from recon.formats.files import load
from recon.formats.registry import SELF_DESCRIBING, format_of
from recon.operators.attenuation import map_length_unit, require_coefficients
from recon.phantoms import voxels
from recon.phantoms.voxels import VoxelPhantom

_READING = ("pixel_size", "variable", "convention", "units")
Origin = dict[str, float]


def _image(path: str, entry: Mapping[str, Any], unit: str, variable_key: str = "variable") -> xr.DataArray:
    """[slice, x2, x1], with lengths in `unit`."""
    try:
        image = load(path, **{key: entry[key] for key in _READING if key in entry})
    except InputError as error:  # It names the command's flags, and an entry has keys in their place.
        message = (
            str(error).replace("--variable", f"`{variable_key}`").replace("--pixel-size", "`pixel_size`")
        )
        raise InputError(message.replace("--convention", "`convention`")) from None
    if not set(IMAGE) <= set(image.dims) <= {"slice", *IMAGE}:
        raise InputError(f"{path} was not read as an image. For a bare array, give pixel_size, such as 2mm.")
    for dim in IMAGE:
        image = inputs.ascending(image, dim, f"image {path}")
    inputs.require_finite(image.values, f"image {path}")
    image = (image if "slice" in image.dims else image.expand_dims("slice")).transpose("slice", *IMAGE)
    per, ratio = map_length_unit(image), length_ratio(image["x1"].attrs.get("units"), unit)
    image = image.astype(float).assign_attrs(image.attrs | {"attenuation_units": f"1/{per or unit}"})
    return voxels.moved(image, dict.fromkeys(IMAGE, 0), ratio, unit)


def _origin(image: xr.DataArray, entry: Mapping[str, Any]) -> Origin:
    stays = entry.get("align") == "coordinates" or voxels.is_centred(image)
    return dict.fromkeys(IMAGE, 0.0) if stays else voxels.middle(image)


def _beside(
    other: xr.DataArray, activity: xr.DataArray, chosen: list[int], origin: Origin, name: str
) -> xr.DataArray:
    """Moved with the activity, unless it lies about the axis already; and cut to the activity's slices."""
    other = (
        other if voxels.is_centred(other) and not voxels.is_centred(activity) else voxels.moved(other, origin)
    )
    if len(other) == 1:
        return other[0].drop_vars("slice", errors="ignore")
    if all("units" in image["slice"].attrs for image in (other, activity)):
        wanted = activity["slice"].values[chosen] * length_ratio(
            activity["slice"].units, other["slice"].units
        )
        apart = np.abs(wanted[:, None] - other["slice"].values)
        if np.all(apart.min(axis=1) <= np.abs(np.diff(other["slice"].values)).max() * 0.501):
            return other.isel(slice=apart.argmin(axis=1)).drop_vars("slice")
    elif len(other) == len(activity):
        return other.isel(slice=chosen).drop_vars("slice", errors="ignore")
    raise InputError(f"The slices of {name} do not cover the activity's. Choose slices that they do.")


def _as_map(image: xr.DataArray, unit: str) -> xr.DataArray:
    require_coefficients(image)
    return image * length_ratio(unit, map_length_unit(image))


def _single(image: xr.DataArray) -> xr.DataArray:
    return image.squeeze("slice", drop=True) if image.sizes.get("slice") == 1 else image


def _chosen(entry: Mapping[str, Any], image: xr.DataArray) -> list[int]:
    listed = entry.get("slices")
    return slice_indices(listed and ",".join(map(str, listed)), len(image), "slices")


def _map_beside(
    absorber: Mapping[str, Any], entry: Mapping[str, Any], activity: xr.DataArray, origin: Origin, unit: str
) -> xr.DataArray:
    """It follows the activity's slices and place, unless its entry chooses others."""
    mu, chosen = _image(absorber["file"], absorber, unit), _chosen(entry, activity)
    if absorber.get("align") not in (None, entry.get("align", "centre")):
        origin = _origin(mu, absorber)
    if len(mu) > 1 and absorber.get("slices") not in (None, entry.get("slices")):
        if len(own := _chosen(absorber, mu)) in (1, len(chosen)):
            mu, activity = mu.isel(slice=own).drop_vars("slice", errors="ignore"), activity.isel(slice=chosen)
            chosen = list(range(len(own)))
        else:
            doubts.report(
                Doubt.NO_EFFECT,
                f"The `slices` of {absorber['name']} had no effect: they are {len(own)}, and the activity "
                f"has {len(chosen)}. The map's slices at the activity's were taken.",
            )
    return _beside(mu, activity, chosen, origin, absorber["file"])


def voxel_phantom(
    entry: Mapping[str, Any], unit: str, shapes: Any = None, is_map: bool = False
) -> VoxelPhantom:
    """`shapes` is its attenuation, if that is made of shapes."""
    whole = _image(entry["file"], entry, unit)
    chosen, origin = _chosen(entry, whole), _origin(whole, entry)
    image = voxels.moved(whole.assign_coords(slice=whole["slice"]).isel(slice=chosen), origin)
    units = str(whole.attrs.get("units", "a.u."))
    if is_map or inverted_length(units):
        image, units = _as_map(image, unit), f"1/{unit}"

    mu = regions = None
    if "file" in (absorber := entry.get("attenuation", {})):
        mu = _single(_as_map(_map_beside(absorber, entry, whole, origin, unit), unit))
        if image.where(~_covered(image, mu), 0).sum() > 0.01 * image.sum():
            raise InputError(
                f"{absorber['file']} does not lie where the activity does. Register the two first."
            )
    if "regions_variable" in entry and "regions" not in entry:
        raise InputError(f"The phantom {entry['name']!r} has `regions_variable`, but no file of `regions`.")
    if "regions" in entry:
        path, reading = (
            entry["regions"],
            {key: entry[key] for key in ("pixel_size", "convention") if key in entry},
        )
        reading = {} if format_of(Path(path)) in SELF_DESCRIBING else reading
        reading |= {"variable": entry["regions_variable"]} if "regions_variable" in entry else {}
        regions = _single(
            _beside(_image(path, reading, unit, "regions_variable"), whole, chosen, origin, path)
        )
        label_images.on_grid_of(regions, image)

    image = _single(image)
    pixel = max(float(image[dim][1] - image[dim][0]) for dim in IMAGE)
    reach = max(voxels.reach(image), voxels.reach(mu) if mu is not None else shapes.reach if shapes else 0)
    radius = entry.get("field_radius") or max(reach + pixel, float(np.ptp(image["x1"].values)) / 2)
    if reach > radius + pixel:
        raise InputError(
            f"The phantom {entry['name']!r} reaches {reach:.4g} {unit} from the axis, "
            f"beyond its field_radius of {radius:g}. Enlarge that, or omit it."
        )
    attenuation = shapes if mu is None else VoxelPhantom(absorber["name"], mu, radius, unit, f"1/{unit}")
    names = entry.get("region_names", {})
    found = VoxelPhantom(entry["name"], image, radius, unit, units, attenuation, regions, names)
    for label, name in names.items():
        if f"{found.region_labels.get(name, -1):.0f}" != label or list(names.values()).count(name) > 1:
            raise InputError(
                f"`region_names` calls the label {label} {name}. Each name must be that of one label "
                "above 0, which the file of `regions` has in these slices."
            )
    return found


def _covered(image: xr.DataArray, by: xr.DataArray) -> xr.DataArray:
    inside = [
        abs(image[dim] - by[dim].mean()) <= np.ptp(by[dim].values) / 2 + by[dim].diff(dim).max()
        for dim in IMAGE
    ]
    return inside[0] & inside[1]
