"""HDF5 files: any array, or a transmission scan in the Data Exchange or NXtomo layout."""

import itertools
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.units import length_ratio
from recon.formats.reading import (
    Bare,
    Options,
    axis_variables,
    choose_variable,
    require_bare_size,
    require_limits,
    require_size,
)

_PROJECTION, _FLAT, _DARK = range(3)  # NXtomo's image keys
_LENGTHS = {unit: unit for unit in ("m", "cm", "mm", "um")} | dict.fromkeys(
    ("µm", "μm", "micron", "microns", "micrometer"), "um"
)
_LENGTHS |= {"meter": "m", "metre": "m", "millimeter": "mm", "millimetre": "mm", "micrometre": "um"}


def _unit(item: Any) -> str | None:
    unit = np.ravel(item.attrs.get("units", [""]))[0]
    return (unit.decode() if isinstance(unit, bytes) else str(unit)).strip().lower() or None


def _stated(frames: tuple[Any, Any, Any], angles: Any, name: str) -> Bare:
    counts, flats, darks = frames
    dark = 0 if darks is None or not len(darks) else np.mean(darks, axis=0, dtype=np.float32)
    bare = Bare(
        counts - dark, [f"the file is in the {name} layout"], layout="views,slices,bins", convention="astra"
    )
    if flats is not None and len(flats):
        bare.blank = np.asarray(np.mean(flats, axis=0, dtype=np.float32) - dark)
        bare.notes.append(
            f"its {len(flats)} flat and {0 if darks is None else len(darks)} dark frames were applied"
        )
    if angles is not None:
        bare.axes, bare.angle_unit = {"theta": angles[0]}, angles[1]
    return bare


def _written(data: h5py.Dataset, path: Path) -> np.ndarray:
    """HDF5 gives a fill value for what was declared and never written."""
    if data.is_virtual:
        missing = [
            one.file_name for one in data.virtual_sources() if not (path.parent / one.file_name).exists()
        ]
        if missing:
            raise InputError(f"{path} takes the array {data.name} from {missing[0]}, which is missing.")
    elif not (data.external or data.id.get_storage_size()):
        raise InputError(f"{path} declares the array {data.name}, but its data were never written.")
    elif data.chunks:
        stored, every = data.id.get_num_chunks(), np.ceil(np.divide(data.shape, data.chunks)).prod()
        if stored < every / 2:
            raise InputError(
                f"{path} declares the array {data.name}, but most of its data were never written."
            )
        if stored < every:
            doubts.report(
                Doubt.MISSING_DATA,
                f"{1 - stored / every:.0%} of the array was never written. Export it again.",
            )
    return data[()]


def _checked(data: h5py.Dataset, path: Path, views_axis: int = 0) -> np.ndarray:
    require_limits(path, views=data.shape[views_axis], bins=data.shape[-1])
    require_size(data.shape, path)
    return _written(data, path)


def _with_pixels(bare: Bare, width: h5py.Dataset | None, height: h5py.Dataset | None) -> Bare:
    def length(item: h5py.Dataset | None) -> tuple[float, str] | None:
        if item is not None and _unit(item) not in _LENGTHS:
            bare.notes.append(f"{item.name} has no known unit of length, and was not used (--bin-size)")
        elif item is not None:
            return float(np.ravel(item[()])[0]), _LENGTHS[str(_unit(item))]
        return None

    if across := length(width):
        size, unit = length(height) or across
        bare.bin_size, bare.thickness = "{:.10g}{}".format(*across), size * length_ratio(unit, "mm")
    return bare


def _data_exchange(file: h5py.File, path: Path) -> Bare | None:
    if not isinstance(data := file.get("exchange/data"), h5py.Dataset) or data.ndim != 3:
        return None
    flats, darks, theta = (file.get(f"exchange/{name}") for name in ("data_white", "data_dark", "theta"))
    swapped = np.ravel(data.attrs.get("axes", [b"theta:y:x"]))[0] in (b"y:theta:x", "y:theta:x")
    stacks = [None if part is None else _checked(part, path, int(swapped)) for part in (data, flats, darks)]
    if swapped:
        stacks = [part.swapaxes(0, 1) if part is not None and part.ndim == 3 else part for part in stacks]
    counts, flats, darks = (None if part is None else part.reshape(-1, *part.shape[-2:]) for part in stacks)
    bare = _stated(
        (counts, flats, darks), None if theta is None else (theta[()], _unit(theta)), "Data Exchange"
    )
    return _with_pixels(
        bare, *(file.get(f"measurement/instrument/detector/actual_pixel_size_{k}") for k in "xy")
    )


def _nxtomo_entries(file: h5py.File) -> dict[str, tuple[h5py.Group, h5py.Group, h5py.Dataset]]:
    """By name: the entry, the group of its frames, and its angles."""
    groups = [file, *(group for group in file.values() if isinstance(group, h5py.Group))]
    groups += [inner for group in groups[1:] for inner in group.values() if isinstance(inner, h5py.Group)]
    found = {}
    for entry, place in itertools.product(groups, ("data", "instrument/detector")):
        angles = entry.get("sample/rotation_angle") or entry.get("data/rotation_angle")
        if f"{place}/image_key" in entry and f"{place}/data" in entry and angles is not None:
            found[entry.name.lstrip("/")] = entry, entry[place], angles
    return found


def _warn_of_what_is_not_modelled(entry: h5py.Group, taken: np.ndarray) -> None:
    fields = [f"sample/{axis}_translation" for axis in "xyz"] + ["instrument/detector/count_time"]
    each = {name: entry[name][()] for name in fields if name in entry and entry[name].shape == taken.shape}
    found = [
        f"a changing {name}"
        for name, values in each.items()
        if np.ptp(values[taken]) > 1e-3 * np.abs(values).max()
    ]
    found += [
        name for name in ("x_flipped", "y_flipped") if np.any(entry.get(f"instrument/detector/{name}", 0))
    ]
    if found:
        doubts.report(
            Doubt.NOT_MODELLED, f"The file states {' and '.join(found)}, for which nothing was corrected."
        )


def _nxtomo(file: h5py.File, wanted: str | None, path: Path) -> Bare | None:
    entries = _nxtomo_entries(file)
    if not wanted and len(entries) > 1:
        raise InputError(f"{path} holds several scans. Choose one with --variable: {', '.join(entries)}.")
    if (name := wanted.strip("/") if wanted else next(iter(entries), None)) not in entries:
        return None
    entry, frames, angles = entries[str(name)]
    # Frames that were taken to check the alignment are marked only in image_key_control.
    keys, data = frames.get("image_key_control", frames["image_key"])[()], _checked(frames["data"], path)
    stacks = data[keys == _PROJECTION], data[keys == _FLAT], data[keys == _DARK]
    bare = _stated(stacks, (angles[()][keys == _PROJECTION], _unit(angles)), "NXtomo")
    _warn_of_what_is_not_modelled(entry, keys == _PROJECTION)
    if (axis := entry.get("instrument/detector/x_rotation_axis_pixel_position")) is not None:
        bare.notes.append(
            f"its x_rotation_axis_pixel_position, {np.ravel(axis[()])[0]:g}, was not used (--centre)"
        )
    return _with_pixels(bare, *(entry.get(f"instrument/detector/{k}_pixel_size") for k in "xy"))


def read(path: Path, options: Options, matlab: bool = False) -> Bare:
    """MATLAB stores an array's axes in reverse."""
    shapes: dict[str, tuple[int, ...]] = {}

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.shape and item.dtype.kind in "fiub"
        if numeric and not (matlab and (name.startswith("#") or item.attrs.get("MATLAB_class") == b"char")):
            shapes[name] = item.shape[:: -1 if matlab else 1]

    with h5py.File(path, "r") as file:
        if not options.pixel_size and (
            found := (not options.variable and _data_exchange(file, path))
            or _nxtomo(file, options.variable, path)
        ):
            return found
        file.visititems(visit)
        name = choose_variable(shapes, options.variable, path)
        require_bare_size(shapes[name], options, path)
        values = _written(file[name], path)
        axes = {axis: file[name] for axis, name in axis_variables(shapes).items()}
        unit = _unit(axes["theta"]) if "theta" in axes else None
        return Bare(
            values.T if matlab else values,
            axes={axis: item[()] for axis, item in axes.items()},
            angle_unit=unit,
        )
