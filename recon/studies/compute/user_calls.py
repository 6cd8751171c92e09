"""Hand a cell to a user's method, measure or training, with all that it asks to be inputs."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE
from recon.provenance.checksums import FILES
from recon.studies.compute import simulation
from recon.studies.compute.method_inputs import MethodInputs
from recon.studies.plan.cell import Collimator
from recon.studies.user import calls, in_memory, process, reads
from recon.studies.user.function import TRAINED, Trained, UserFunction
from recon.studies.user.programs import Program
from recon.studies.user.protocol import CallError, Host, summary_of

Result = TypeVar("Result")


def _trained(spec: UserFunction) -> Path:
    assert spec.trained and spec.trained.folder
    reads.note_output(folder := Path(spec.trained.folder, FILES).absolute())
    return folder


def _files_of(trained: Trained) -> set[tuple[Path, int, int]]:
    files = (one for one in Path(trained.folder, FILES).rglob("*") if "__pycache__" not in one.parts)
    return {(file, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()}


_first_files_of = functools.cache(_files_of)


@contextlib.contextmanager
def _unchanged_training(spec: UserFunction) -> Iterator[None]:
    """Otherwise each image would depend on the cells that came before it."""
    before = _first_files_of(spec.trained) if spec.trained else set()
    yield
    if spec.trained and (changed := before ^ _files_of(spec.trained)):
        raise InputError(
            f"{spec.name} changed {min(changed)[0].name} in the folder `{TRAINED}`, which all its cells "
            "share. It must only read that folder: work on a copy."
        )


def _keywords(
    spec: UserFunction, inputs: MethodInputs, stated: Collimator, regions: xr.Dataset | None = None
) -> dict[str, object]:
    cell, collimator = inputs.cell, dict(stated) if isinstance(stated, dict) else stated
    modality, one = cell.acquisition.modality, inputs.data.isel(realisation=0, drop=True)
    makers: dict[str, Callable[[], object]] = {
        "size": lambda: cell.size,
        "projector": lambda: calls.ProjectorInputs(one, inputs.attenuation, modality, cell.size, collimator),
        "attenuation_map": lambda: inputs.attenuation_map,
        "scatter": lambda: inputs.scatter,
        "collimator": lambda: collimator,
        "value_per_count": lambda: inputs.value_per_count,
        "sinogram": lambda: inputs.data,
        "attenuation": lambda: inputs.line_integrals,
        "scatter_fraction": lambda: cell.assumed_background_fraction,
        "iterations": lambda: cell.reconstruction.options["iterations"],
        "regions": lambda: regions,
        TRAINED: lambda: _trained(spec),
    }
    return dict(spec.arguments) | {name: makers[name]() for name in spec.takes}


def _kind(spec: UserFunction, inputs: MethodInputs) -> Hashable:
    """With other arguments or shapes, a function may take another path, or be compiled again."""
    cell = inputs.cell
    given = (inputs.line_integrals, inputs.value_per_count, cell.assumed_background_fraction or None)
    shapes = (inputs.data.shape, str(inputs.data.dtype), cell.size, [one is None for one in given])
    function = (spec.reference, spec.arguments, spec.trained)
    return repr((function, shapes, cell.acquisition.modality, cell.assumed_collimator))


def start(needed: Iterable[str | UserFunction]) -> None:
    """Have the users' files imported while the data are simulated."""
    for reference in {one.reference for one in needed if isinstance(one, UserFunction) and not one.command}:
        if in_memory.function_at(reference) is None:
            process.start(reference)


def _done(spec: UserFunction, task: Callable[[Callable, Host], Result]) -> Result:
    seen, function = reads.of(spec.place, spec.folder), in_memory.function_at(spec.reference)
    seen.add_arguments(reads.texts_among(spec.arguments))
    try:
        if spec.command:
            arrays = [name for name in spec.takes if name != TRAINED]
            return task(Program(spec.command, str(spec.format), spec.timeout, arrays, seen), Host())
        if function is not None:
            return task(function, Host())
        return process.ask(spec.reference, task, spec.timeout, seen)
    except CallError as error:
        cause = error.__cause__ or error
        if spec.command:
            raise cause from None
        raise InputError(f"{spec.name} failed with {summary_of(cause)}") from cause


def reconstruct(
    spec: UserFunction, inputs: MethodInputs, stops: Sequence[int], is_timed: bool
) -> calls.Reconstructed:
    cell, data = inputs.cell, inputs.data
    keywords: dict[str, Any] = _keywords(spec, inputs, inputs.collimator)
    if not spec.is_stopped:  # If it iterates, this argument of its own says how far.
        count = keywords.get("iterations")
        stops = [int(count) if isinstance(count, int | float) and 0 < count < 1e9 else 0]
    points = Grid.across(simulation.field_radius(cell.acquisition), cell.size).points
    axes = {dim: data[dim].variable for dim in data.dims[1:-2] if spec.volume}
    axes |= {dim: xr.Variable(dim, points, data["rho"].attrs) for dim in IMAGE}
    common = (
        spec.name,
        data,
        inputs.line_integrals,
        keywords,
        spec.volume,
        cell.noise.seed,
    )
    with _unchanged_training(spec):
        return _done(spec, calls.Reconstruct(*common, axes, stops, _kind(spec, inputs) if is_timed else None))


def train(spec: UserFunction, inputs: MethodInputs, data: xr.Dataset, folder: Path) -> None:
    """It is told of the size and the collimator, which all its phantoms have in common."""
    reads.note_output(folder)
    keywords = _keywords(spec, inputs, inputs.cell.assumed_collimator)
    _done(spec, calls.Train(data, folder, keywords, inputs.cell.noise.seed))


def measure(
    spec: UserFunction, inputs: MethodInputs, images: xr.DataArray, truth: xr.DataArray, regions: xr.Dataset
) -> calls.Measured:
    """It is told the same of every method's cell, whether or not that method models the collimator."""
    keywords, seed = _keywords(spec, inputs, inputs.cell.assumed_collimator, regions), inputs.cell.noise.seed
    return _done(spec, calls.Measure(spec.name, images, truth, keywords, spec.volume, seed))
