"""Run one sweep in this process, by the steps that the workflow's rules take."""

import contextlib
import functools
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from recon.core import doubts, progress
from recon.core.errors import InputError
from recon.core.torch_compiler import not_traced
from recon.provenance.checksums import TRAINED
from recon.runs.config.keywords import NAME, STUDY, Keywords
from recon.runs.config.resolve import resolve
from recon.studies.analyse import datasets, labels, population, tuned
from recon.studies.compute import measuring, training
from recon.studies.compute.cells import Cells
from recon.studies.measures import DIVERGED
from recon.studies.plan.cell import GIVEN_SETTINGS
from recon.studies.plan.from_config import sweeps
from recon.studies.plan.remarks import remarks
from recon.studies.plan.sweep import Sweep
from recon.studies.plan.trainings import Folders, as_trained_in, scans_of
from recon.studies.plan.trials import trials
from recon.studies.user import in_memory, process, reads, seeds

_OF_DATA = ("modality", "phantoms", "fixed", "vary", "keep")
_OF_THE_REPORT = ("figures", "caption", "question", "group")


@not_traced
def sweep(**keys: Any) -> xr.Dataset:
    """Run methods on simulated scans, and measure their images. Without methods, simulate a training set.

    It runs in this process, keeps no file, and draws no figure.

    Args:
        keys: those of a sweep in a config, such as `modality`, `phantoms`, `methods`, `vary` and `fixed`.
            `methods`, `measures` and `phantoms` may each be a dict, from a name to what a config would
            define under it. A function stands for itself, and a method of ours for its name.

    Returns:
        The dataset that the workflow would store: each measure along `phantom`, `method`, the varied
        settings, `stage` and `realisation`. Without methods it has the `sinogram`, the `truth`, and all
        that a method is given: `attenuation`, `method_attenuation_map`, `scatter` and `value_per_count`.

    Raises:
        InputError: for a mistake in the keys, or if a function fails. Its exception is then the cause.

    Example:
        >>> import recon
        >>> def mine(sinogram, attenuation):
        ...     return recon.reconstruct_spect(sinogram, attenuation, denoise=1.5)
        >>> scan = {"modality": "spect", "phantoms": "drawn_0..2", "fixed": {"angles": 48, "bins": 49}}
        >>> results = recon.sweep(**scan, methods={"mine": mine, "osem": "osem"}, vary={"counts": [1e5, 1e6]})
        >>> results["relative_l2"].dims
        ('phantom', 'method', 'counts', 'stage', 'realisation')
        >>> recon.sweep(**scan)["sinogram"].shape
        (3, 1, 48, 49)
    """
    keys = {key: value for key, value in keys.items() if value is not None}
    has_methods = "methods" in keys
    if not has_methods:
        _require_data_alone(keys)
        keys |= {"methods": {"data": lambda sinogram, mu: None}, "measures": "relative_l2"}
    keywords = Keywords(keys)
    with _session(keywords):
        config = resolve(keywords.config)
        planned = sweeps(config)[STUDY, NAME]
        _warn_of_the_plan(planned, config)
        with progress.bar("Planning") as show:
            if not has_methods:
                vary = {dim: planned.dims[dim] for dim in planned.vary}
                scans = scans_of(planned.modality, planned.phantoms, planned.base, vary)
                return training.dataset_of(scans, functools.partial(show, "Scans"))
            with _trained(planned, show) as trained:
                return _measured(_tuned(trained, config, show), show)


def _require_data_alone(keys: Mapping[str, Any]) -> None:
    if others := [key for key in keys if key not in _OF_DATA]:
        raise InputError(f"Without `methods`, a sweep takes only {', '.join(_OF_DATA)}, and not {others[0]}.")
    if keys.get("keep", "sinograms") not in ("sinograms", ["sinograms"], ("sinograms",)):
        raise InputError('Without `methods`, a sweep has no images, and `keep` can only be "sinograms".')
    for name in keys["vary"] if isinstance(keys.get("vary"), Mapping) else ():
        if name not in GIVEN_SETTINGS:
            raise InputError(
                f"Without `methods`, a sweep can vary only settings of the scan, and not {name}."
            )


@contextlib.contextmanager
def _session(keywords: Keywords) -> Iterator[None]:
    """It leaves the process as it was, and words errors for a caller who has written no config."""
    try:
        with in_memory.lent(keywords.functions), seeds.restored(), process.closing():
            yield
    except InputError as error:
        message = str(error).replace(f"In the config, studies.{STUDY}.{NAME} ", "The sweep ")
        for start in (f"In the config, studies.{STUDY}.{NAME}.", "In the config, "):
            message = message.replace(start, f"In {STUDY}.{NAME}, ")
        raise InputError(message) from error.__cause__
    finally:
        reads.forget()


def _warn_of_the_plan(planned: Sweep, config: Mapping[str, Any]) -> None:
    trainers = (trainer.function for trainer in planned.trainers.values())
    for one in (*planned.functions.values(), *planned.measure_functions.values(), *trainers):
        if one.timeout and in_memory.function_at(one.reference) is not None:
            raise InputError(
                f"{one.name} runs in this process, where no timeout can stop it. "
                "Leave that key out, or name the function by its file, as in own.py:name."
            )
    for key in (key for key in _OF_THE_REPORT if config["studies"][STUDY][NAME].get(key)):
        doubts.warn(f"`{key}` is for the workflow's report. From Python, a sweep draws nothing.")
    for line in (*planned.caveats.values(), *remarks(config, planned)):
        doubts.warn(line)


@contextlib.contextmanager
def _trained(planned: Sweep, show: progress.Show) -> Iterator[Sweep]:
    if not planned.trainers:
        yield planned
        return
    folders = Folders([planned])
    with tempfile.TemporaryDirectory(prefix="recon-") as top:
        for folder, one in folders.trainings.items():
            what = f"Training {Path(folder).name.removesuffix(TRAINED)}"
            try:
                training.train(one, Path(top, folder), functools.partial(show, what))
            except InputError as error:
                raise InputError(f"{what}: {error}") from error.__cause__
        yield as_trained_in(planned, [Path(top, folder) for folder in folders.of(planned)])


def _tuned(planned: Sweep, config: Mapping[str, Any], show: progress.Show) -> Sweep:
    if not planned.tuning:
        return planned
    measured = {}
    for method, trial in trials(planned).items():
        cells = Cells(functools.partial(show, f"Tuning {method}"))
        measured[method] = measuring.measures_of(trial, cells, may_fail=True)
        if cells.failures:
            doubts.warn(
                f"In tuning, {method} failed with some settings, which therefore lose: {cells.failures[0]}"
            )
    chosen, lost = tuned.choose(planned, measured)
    found = tuned.with_choices(planned, chosen)
    for line in (*lost, *population.limits_of_tuning(found, labels.given_by(config, found))):
        doubts.warn(line)
    return found


def _measured(planned: Sweep, show: progress.Show) -> xr.Dataset:
    cells = Cells(functools.partial(show, "Cells"))
    measures = measuring.measures_of(planned, cells)
    for line in datasets.on_divergence(measures):
        doubts.warn(line)
    for message, places in datasets.warnings_in(measures).items():
        methods = dict.fromkeys(planned.dims["method"][place[1]] for place in places)
        if message != DIVERGED:
            doubts.warn(f"In cells of {labels.listed(methods)}: {message}")
    return measuring.with_arrays(measures, planned, cells, functools.partial(show, "Arrays"))
