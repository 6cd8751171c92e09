"""A user's program as a method. It gets its arrays in one file, and writes its image to another."""

import contextlib
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import xarray as xr

from recon.core.errors import InputError
from recon.core.inputs import check_sinogram
from recon.operators.collimator import blur_of
from recon.provenance.reads import stamp
from recon.studies.user import seeds
from recon.studies.user.children import Child
from recon.studies.user.commands import FILES, Command
from recon.studies.user.reads import Reads
from recon.studies.user.watching import Line

_SECONDS_BETWEEN_LOOKS = 0.5


def _write(path: Path, arrays: Mapping[str, object]) -> None:
    if path.suffix == ".npz":
        np.savez(path, **arrays)  # type: ignore[arg-type]
    else:  # MATLAB's arithmetic rounds to whole numbers if one term is an integer.
        doubles = {name: np.asarray(array, float) for name, array in arrays.items()}
        scipy.io.savemat(path, doubles, oned_as="column")


def _read(path: Path, name: str) -> np.ndarray:
    kind = path.suffix[1:]
    if not path.exists():
        raise InputError(f"{name} ended without writing the file {{output}}.")
    try:
        if kind == "mat":
            arrays = {key: one for key, one in scipy.io.loadmat(path).items() if not key.startswith("__")}
        else:
            with np.load(path) as file:
                arrays = dict(file)
    except Exception as error:  # Each kind of damage has an exception of its own.
        advice = "save('-v7', ...)" if kind == "mat" else "numpy.savez, or set `format: mat`"
        raise InputError(f"{name} wrote no readable {kind} file ({error}). Use {advice}.") from None
    if "image" not in arrays:
        raise InputError(f"{name} must write the array `image`, not {', '.join(arrays) or 'nothing'}.")
    return arrays["image"]


@dataclass(frozen=True)
class Program:
    command: Command
    format: str
    timeout: float | None
    arrays: Sequence[str]  # the keywords that go into its file
    reads: Reads

    def _wait(self, child: Child) -> None:
        deadline = time.monotonic() + (self.timeout or float("inf"))
        while child.process.poll() is None:
            if self.timeout and time.monotonic() >= deadline:
                raise child.stopped(self.command.name, self.timeout)
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(min(_SECONDS_BETWEEN_LOOKS, deadline - time.monotonic()))
            child.pass_on_output()
        child.pass_on_output()
        if child.process.returncode:
            raise child.error(f"{self.command.name} {child.ending()}")

    def _run(self, child: Child, words: list[str]) -> None:
        files = (path for path in self.command.files_in(words[1:]) if not path.startswith(str(child.folder)))
        named = [Line("named", path, stamp(path), time.time()) for path in (self.command.program, *files)]
        try:
            child.start([self.command.program, *words[1:]], self.command.folder)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.command.name} cannot be started: {getattr(error, 'strerror', error)}."
            ) from None
        try:
            self._wait(child)
        except BaseException:
            child.kill()
            raise
        finally:
            self.reads.take(named)

    def __call__(self, sinogram: xr.DataArray, attenuation: xr.DataArray | None, /, **keywords: Any) -> Any:
        """As a function is called. What is None is left out of the file, which cannot hold it."""
        arrays: dict[str, object] = {"sinogram": sinogram, "attenuation": attenuation, "seed": seeds.latest()}
        arrays |= {name: sinogram[name] for name in ("theta", "rho", "slice") if name in sinogram.dims}
        arrays |= {name: keywords[name] for name in self.arrays}
        if "collimator" in self.arrays and keywords["collimator"]:
            blur = blur_of(keywords["collimator"], check_sinogram(sinogram))
            arrays |= {"collimator": [blur.sigma0, blur.slope, blur.intrinsic], "radius": blur.radius[0]}
        stated = {name: one for name, one in arrays.items() if one is not None}
        child = Child()
        try:
            files = {name: f"{child.folder}/{name}.{self.format}" for name in FILES}
            _write(Path(files["input"]), stated)
            self._run(child, self.command.filled(keywords | {"seed": arrays["seed"]} | files))
            try:
                return _read(Path(files["output"]), self.command.name)
            except InputError as error:
                raise child.error(str(error)) from None
        finally:
            child.remove_files()
