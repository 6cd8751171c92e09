"""Run one sweep in this process, by the steps that the workflow's rules take."""

import functools
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from recon.core import doubts, progress
from recon.core.errors import ConfigError, InputError
from recon.core.torch_compiler import not_traced
from recon.provenance.checksums import FILES
from recon.runs.config.keywords import NAME, STUDY, Keywords
from recon.runs.config.model import Config
from recon.runs.config.resolve import resolve
from recon.studies.analyse import datasets, labels, tuned
from recon.studies.compute import measuring, training
from recon.studies.compute.cells import Cells
from recon.studies.measures import DIVERGED
from recon.studies.plan import limits
from recon.studies.plan.cell import INPUT_SETTINGS
from recon.studies.plan.remarks import remarks
from recon.studies.plan.sweep import Sweep
from recon.studies.plan.trainings import as_trained_in, scans_of, trainings
from recon.studies.plan.trials import trials
from recon.studies.user import in_memory, process, reads, seeds

_OF_DATA = ("modality", "phantoms", "fixed", "vary", "keep")
_OF_THE_REPORT = {"figures", "caption", "question", "answer", "group"}
# A sweep seeds the global random generators, so two at once would change each other's numbers.
_TURN = threading.RLock()


@not_traced
def sweep(**keys: Any) -> xr.Dataset:
    """Run methods on simulated scans, and measure their images. Without methods, simulate a training set.

    It runs in this process, and keeps no file. `plot` draws its results. Sweeps in several threads take
    turns.

    Args:
        keys: those of a sweep in a config, such as `modality`, `phantoms`, `methods`, `vary` and `fixed`.
            `methods`, `measures` and `phantoms` may each be a dict, from a name to what a config would
            define under it. A function stands for itself, a method of ours for its name, and an
            array for the file of a phantom.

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
    with _TURN, tempfile.TemporaryDirectory(prefix="recon-") as folder:
        keywords = Keywords(keys, Path(folder))
        try:
            with in_memory.lent(keywords.functions), seeds.restored(), process.closing():
                return _run(resolve(keywords.config), has_methods, Path(folder))
        except ConfigError as error:  # The caller has written no config.
            words = error.sentence("the sweep", skipped=3 if error.key_path[:1] == ("studies",) else 0)
            raise InputError(f"In {STUDY}.{NAME}, {words.replace(f'{folder}/', '')}") from None
        finally:
            reads.forget()


def _run(config: Config, has_methods: bool, folder: Path) -> xr.Dataset:
    planned = config.sweeps[STUDY, NAME]
    _check_the_plan(planned, config)
    with progress.bar("Planning") as show:
        if has_methods:
            results = _measured(_tuned(_trained(planned, folder, show), config, show), show)
            return results.assign_attrs(labels.wording_of(config, planned).attrs)
        limits.require_room_for_data(config, config.studies[STUDY][NAME], len(planned.phantoms), {})
        vary = {dim: planned.dims[dim] for dim in planned.vary}
        scans = scans_of(planned.modality, planned.phantoms, planned.base, vary)
        return training.dataset_of(scans, functools.partial(show, "Scans"))


def _require_data_alone(keys: Mapping[str, Any]) -> None:
    if others := [key for key in keys if key not in _OF_DATA]:
        raise InputError(f"Without `methods`, a sweep takes only {', '.join(_OF_DATA)}, and not {others[0]}.")
    if keys.get("keep", "sinograms") not in ("sinograms", ["sinograms"], ("sinograms",)):
        raise InputError('Without `methods`, a sweep has no images, and `keep` can only be "sinograms".')
    for name in keys["vary"] if isinstance(keys.get("vary"), Mapping) else ():
        if name not in INPUT_SETTINGS:
            raise InputError(
                f"Without `methods`, a sweep can vary only settings of the scan, and not {name}."
            )


def _check_the_plan(planned: Sweep, config: Config) -> None:
    for _, entry in config.code_entries():
        if entry.options.timeout and in_memory.function_at(entry.code.reference) is not None:
            raise InputError(
                f"{entry.code.name} runs in this process, where no timeout can stop it. "
                "Leave that key out, or name the function by its file, as in own.py:name."
            )
    stated = config.studies[STUDY][NAME]
    for key in filter(stated.as_stated().get, sorted(_OF_THE_REPORT)):
        doubts.warn(f"`{key}` is for the workflow's report. From Python, draw with recon.plot.")
    for line in remarks(planned, stated):
        doubts.warn(line)


def _trained(planned: Sweep, top: Path, show: progress.Show) -> Sweep:
    folders = {top / one.folder_name: (name, one) for name, one in trainings(planned).items()}
    for folder, (name, one) in folders.items():
        try:
            training.train(one, folder / FILES, functools.partial(show, f"Training {name}"))
        except InputError as error:
            raise InputError(f"Training {name}: {error}") from error.__cause__
    return as_trained_in(planned, list(folders))


def _tuned(planned: Sweep, config: Config, show: progress.Show) -> Sweep:
    measured = {
        method: measuring.measures_of(
            trial, Cells(functools.partial(show, f"Tuning {method}")), may_fail=True
        )
        for method, trial in trials(planned).items()
    }
    chosen = tuned.choose(planned, measured) if measured else planned
    for line in tuned.limits_of_tuning(chosen, labels.wording_of(config, chosen)):
        doubts.warn(line)
    return chosen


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
