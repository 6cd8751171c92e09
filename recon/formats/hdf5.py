"""HDF5 files."""

from pathlib import Path
from typing import Any

import h5py

from recon.core.errors import InputError
from recon.formats.reading import Bare, Options, axis_variables, choose_variable, require_size


def read(path: Path, options: Options, matlab: bool = False) -> Bare:
    """MATLAB stores an array's axes in reverse."""
    shapes: dict[str, tuple[int, ...]] = {}

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.shape and item.dtype.kind in "fiub"
        if numeric and not (matlab and (name.startswith("#") or item.attrs.get("MATLAB_class") == b"char")):
            shapes[name] = item.shape[:: -1 if matlab else 1]

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        chosen = file[choose_variable(shapes, options.variable, path)]
        require_size(chosen.shape, path)
        if not (chosen.is_virtual or chosen.external or chosen.id.get_storage_size()):
            raise InputError(f"{path} declares the array {chosen.name}, but its data were never written.")
        axes = {axis: file[name][()] for axis, name in axis_variables(shapes).items()}
        return Bare(chosen[()].T if matlab else chosen[()], axes=axes)
