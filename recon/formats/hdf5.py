"""HDF5 files: any array, or a transmission scan in the Data Exchange or NXtomo layout."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from recon.core.errors import InputError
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


def _checked(data: Any, path: Path) -> np.ndarray:
    require_limits(path, views=data.shape[0], bins=data.shape[-1])
    require_size(data.shape, path)
    return data[()]


def _data_exchange(file: h5py.File, path: Path) -> Bare | None:
    if not isinstance(data := file.get("exchange/data"), h5py.Dataset) or data.ndim != 3:
        return None
    flats, darks, theta = (file.get(f"exchange/{name}") for name in ("data_white", "data_dark", "theta"))
    order = np.ravel(data.attrs.get("axes", [b"theta:y:x"]))[0]
    stacks = [None if part is None else _checked(part, path) for part in (data, flats, darks)]
    if order in (b"y:theta:x", "y:theta:x"):
        stacks = [part.swapaxes(0, 1) if part is not None and part.ndim == 3 else part for part in stacks]
    counts, flats, darks = (None if part is None else part.reshape(-1, *part.shape[-2:]) for part in stacks)
    return _stated(
        (counts, flats, darks), None if theta is None else (theta[()], _unit(theta)), "Data Exchange"
    )


def _nxtomo(file: h5py.File, path: Path) -> Bare | None:
    groups = [file, *(group for group in file.values() if isinstance(group, h5py.Group))]
    groups += [inner for group in groups[1:] for inner in group.values() if isinstance(inner, h5py.Group)]
    for entry in groups:
        for place in ("instrument/detector", "data"):
            angles = entry.get("sample/rotation_angle") or entry.get("data/rotation_angle")
            if f"{place}/image_key" in entry and f"{place}/data" in entry and angles is not None:
                keys, data = entry[f"{place}/image_key"][()], _checked(entry[f"{place}/data"], path)
                # Frames that were taken to check the alignment are marked only there.
                keys = (
                    entry[f"{place}/image_key_control"][()] if f"{place}/image_key_control" in entry else keys
                )
                frames = data[keys == _PROJECTION], data[keys == _FLAT], data[keys == _DARK]
                bare = _stated(frames, (angles[()][keys == _PROJECTION], _unit(angles)), "NXtomo")
                pixel = entry.get("instrument/detector/x_pixel_size")
                unit = {"micron": "um", "microns": "um"}.get(
                    str(pixel and _unit(pixel)), pixel and _unit(pixel)
                )
                if unit in ("m", "cm", "mm", "um", "µm"):
                    bare.bin_size = f"{np.ravel(pixel[()])[0]:.10g}{unit}"
                return bare
    return None


def read(path: Path, options: Options, matlab: bool = False) -> Bare:
    """MATLAB stores an array's axes in reverse."""
    shapes: dict[str, tuple[int, ...]] = {}

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.shape and item.dtype.kind in "fiub"
        if numeric and not (matlab and (name.startswith("#") or item.attrs.get("MATLAB_class") == b"char")):
            shapes[name] = item.shape[:: -1 if matlab else 1]

    with h5py.File(path, "r") as file:
        if not (options.variable or options.pixel_size) and (
            found := _data_exchange(file, path) or _nxtomo(file, path)
        ):
            return found
        file.visititems(visit)
        name = choose_variable(shapes, options.variable, path)
        require_bare_size(shapes[name], options, path)
        if not ((chosen := file[name]).is_virtual or chosen.external or chosen.id.get_storage_size()):
            raise InputError(f"{path} declares the array {chosen.name}, but its data were never written.")
        axes = {axis: file[name] for axis, name in axis_variables(shapes).items()}
        unit = _unit(axes["theta"]) if "theta" in axes else None
        values = chosen[()].T if matlab else chosen[()]
        return Bare(values, axes={axis: item[()] for axis, item in axes.items()}, angle_unit=unit)
