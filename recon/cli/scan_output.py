"""Run a scan's command, and tell the user about it."""

import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import xarray as xr

from recon.core import doubts, inputs
from recon.core.errors import InputError
from recon.formats import files, registry
from recon.scans import describe, pipeline
from recon.scans.request import Request
from recon.solver.job import progress
from recon.storage import tables
from recon.storage.atomic import require_writable, write_text


def _say(label: str, *lines: str, stream: TextIO | None = None) -> None:
    for line in lines:
        print(f"{label + ':':<13}{line}", file=stream)


@contextlib.contextmanager
def _progress_bar() -> Iterator[None]:
    """On a terminal only. It pulses until the first block of slices is done."""
    if not sys.stderr.isatty():
        yield
        return
    from recon.core.progress import bar

    with bar("Reconstructing") as show:
        token = progress.set(lambda done, total: show("Reconstructing", done, total))
        try:
            yield
        finally:
            progress.reset(token)


def _is_table(request: Request, output: Path) -> bool:
    return bool(request.regions) and output.suffix.lower() == ".csv"


def _written(request: Request, output: Path) -> list[Path]:
    return [output] if _is_table(request, output) else registry.files_written(output)


def _check_outputs(request: Request, outputs: list[Path], force: bool) -> None:
    if not outputs and not request.regions:
        raise InputError("Say where to write the image, such as -o image.nii.gz.")
    if request.reading.gates == "keep" and any(
        path.suffix not in (".zarr", ".npy", ".csv") for path in outputs
    ):
        raise InputError(
            "--gates keep makes a stack for each gate, which needs an output such as -o image.zarr."
        )
    sources = [file for path in request.files for file in registry.files_read(path) if file.exists()]
    for path in (file for output in outputs for file in _written(request, output)):
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is one of the inputs, and is never replaced. Choose another output.")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists. Give --force to replace it.")
        require_writable(path)


def reconstruct(request: Request, outputs: list[Path], force: bool) -> None:
    _check_outputs(request, outputs, force)
    with _progress_bar():
        scan, image, table, for_sheet = pipeline.process(request)
        pictures = [path for path in outputs if not _is_table(request, path)]
        for path in outputs:
            if table is not None and path not in pictures:
                write_text(path, tables.as_csv(table))
            else:
                kind = registry.by_extension(path, writing=True)
                labelled = (
                    image.assign_attrs(identity_from=str(request.scan))
                    if request.identify and kind == "dicom.writer"
                    else image
                )
                files.save(for_sheet if kind == "sheet" else labelled, path)
    _say("Read", describe.contents(scan))
    _say("Assumed", *image.attrs["notes"])
    _say(
        "Method", f"{describe.method(image)}; attenuation correction {image.attrs['attenuation_correction']}"
    )
    _say("Collimator", *filter(None, [image.attrs.get("collimator")]))
    _say("Scatter", *filter(None, [image.attrs.get("scatter_correction")]))
    _say("Denoising", describe.denoising(image))
    _say("Note", *describe.caution(image))
    _say("Wrote", *(f"{path}: {describe.contents(image)}, in {image.attrs['units']}" for path in pictures))
    if table is not None:
        _say("Wrote", *(f"{path}: the regions" for path in outputs if path not in pictures))
        _say("Regions", *describe.regions(table))
    _say("Warning", *image.attrs["warnings"], stream=sys.stderr)


def _examine(request: Request, array: xr.DataArray) -> xr.DataArray:
    """With the notes on its attenuation. Whatever would stop a reconstruction is a warning here."""
    try:
        if not set(inputs.SINOGRAM) <= set(array.dims):
            inputs.require_finite(array.values, "array")
            return array
        if "content" in array.attrs:
            doubts.warn("It holds transmission counts, not activity.")
        modality = array.attrs.get("modality", "spect" if request.has_attenuation else "pet")
        array = pipeline.prepared(dataclasses.replace(request, modality=modality), array).whole
    except InputError as error:
        doubts.warn(str(error))
    return array


def inform(request: Request) -> None:
    with doubts.ignoring_checks(), doubts.capture_warnings() as faults, doubts.capture_cures() as cures:
        array = pipeline.read_any(request)
        _say("Read", describe.contents(array))
        if array.dtype.kind in "fiu":
            _say("Values", describe.values(array))
        array = _examine(request, array)
    _say("Assumed", *[*array.attrs.get("notes", []), *cures] or ["nothing"])
    _say("Looks wrong", *(array.attrs.get("warnings", []) + faults) or ["nothing"])
    if array.attrs.get("modality") == "spect" and "rho" in array.dims and not request.has_attenuation:
        _say("Not checked", "the detector's side and the direction, which need --mu or --attenuation")
