"""The trainings that a sweep's learned methods need: one for each condition that changes what they learn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from recon.phantoms.catalogue import Definition
from recon.provenance.checksums import TRAINED, output_checksum
from recon.studies.plan.cell import GIVEN_SETTINGS
from recon.studies.plan.sweep import STAGES, Labels, Stated, Sweep
from recon.studies.plan.trials import trials
from recon.studies.user.entries import Trained, UserFunction

_NO_METHOD = "none"


@dataclass(frozen=True)
class Training:
    function: UserFunction  # with its arguments
    scans: Sweep  # without methods
    resources: dict[str, int]
    has_own_seed: bool = field(compare=False)  # other than that of the judged scans

    def described(self, brief: bool) -> object:
        """What it asks of a cluster changes no number."""
        scans = {"modality": self.scans.modality, "phantoms": list(self.scans.phantoms.values())}
        return {"function": self.function, **scans, **self.scans.base}


def scans_of(
    modality: str, phantoms: dict[str, Definition], settings: Stated, vary: dict[str, list[object]]
) -> Sweep:
    """A sweep that only simulates. Its one method is never called, and is told what a user's would be."""
    return Sweep(
        study="training",
        name="data",
        modality=modality,
        dims={"phantom": list(phantoms), "method": [_NO_METHOD], **vary},
        stages=[STAGES[0]],
        base={"modality": modality}
        | {name: settings[name] for name in GIVEN_SETTINGS[1:] if name in settings},
        presets={},
        functions={},
        phantoms=phantoms,
        split=[],
        figures={},
        measures=[],
        measure_functions={},
        keep=["sinograms"],
    )


def _training(sweep: Sweep, labels: Labels) -> Training:
    trainer, cell = (
        sweep.trainers[labels["method"]],
        sweep.cell({**labels, "phantom": sweep.dims["phantom"][0]}),
    )
    scans = scans_of(sweep.modality, trainer.phantoms, cell.settings() | trainer.settings, {})
    function = trainer.function.given(sweep.for_training_at(labels))
    return Training(function, scans, trainer.resources, scans.base["seed"] != cell.noise.seed)


def trainings(sweep: Sweep) -> dict[str, Training]:
    """By name. A tuned method needs those of all its trials."""
    found: dict[str, Training] = {}
    for method in (method for method in sweep.dims["method"] if method in sweep.trainers):
        tried = trials(sweep).get(method, sweep)
        for labels in (labels for labels in tried.conditions() if labels["method"] == method):
            if (name := tried.training_at(labels)) not in found:
                found[name] = _training(tried, labels)
    return found


class Folders:
    """Where the sweeps' trainings lie. Equal ones run once, in the first sweep that needs them."""

    def __init__(self, sweeps: Iterable[Sweep]) -> None:
        self.trainings: dict[str, Training] = {}  # by folder, from that of all sweeps
        self._folders: dict[tuple[str, str, str], str] = {}
        for sweep in sweeps:
            for name, training in trainings(sweep).items():
                same = (folder for folder, other in self.trainings.items() if other == training)
                folder = next(same, f"{sweep.study}/{sweep.name}/{name}{TRAINED}")
                self.trainings[folder], self._folders[sweep.study, sweep.name, name] = training, folder

    def of(self, sweep: Sweep) -> list[str]:
        """For a sweep, a part or a trial, in the order of its `trainings`."""
        return [self._folders[sweep.study, sweep.name, name] for name in trainings(sweep)]


def as_trained_in(sweep: Sweep, folders: Sequence[str | Path]) -> Sweep:
    """The folders are in the order of its `trainings`."""
    trained = [Trained(str(folder), output_checksum(Path(folder)) or "") for folder in folders]
    return replace(sweep, trained=dict(zip(trainings(sweep), trained, strict=True)))
