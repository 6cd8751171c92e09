"""MATLAB's .mat files, of any version. Arrays keep the shape that they have in MATLAB."""

from pathlib import Path

import h5py
import numpy as np
from scipy import io, sparse

from recon.formats import hdf5
from recon.formats.reading import (
    Bare,
    Options,
    axis_variables,
    choose_variable,
    require_bare_size,
    require_bytes,
    require_size,
)

_BEST_DEFLATION = 1032


def read(path: Path, options: Options) -> Bare:
    if h5py.is_hdf5(path):
        return hdf5.read(path, options, matlab=True)
    with path.open("rb") as file:
        listed = io.whosmat(file)
        shapes = {name: shape for name, shape, kind in listed if kind not in ("char", "cell", "struct")}
        for _, shape, kind in listed:
            if kind != "sparse" and all(shape):
                require_bytes(require_size(shape, path), path.stat().st_size * _BEST_DEFLATION, path)
        structs = [name for name, shape, kind in listed if kind == "struct" and shape == (1, 1)]
        # Named as a version 7.3 file names them.
        fields = {
            f"{name}/{key}": value
            for name, struct in io.loadmat(file, variable_names=structs, simplify_cells=True).items()
            if name in structs
            for key, value in struct.items()
            if isinstance(value, np.ndarray) and value.dtype.kind in "fiub"
        }
        shapes |= {name: value.shape for name, value in fields.items()}

        def variable(name: str) -> np.ndarray:
            require_bare_size(shapes[name], options, path)
            if name in fields:
                return fields[name]
            value = io.loadmat(file, variable_names=[name])[name]
            return value.toarray() if sparse.issparse(value) else value

        chosen = choose_variable(shapes, options.variable, path)
        return Bare(
            variable(chosen), axes={axis: variable(name) for axis, name in axis_variables(shapes).items()}
        )
