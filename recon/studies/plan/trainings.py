"""The trainings that a sweep's learned methods need: one for each condition that changes what they learn."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from recon.phantoms.catalogue import Definition
from recon.provenance.checksums import TRAINED, output_checksum
from recon.provenance.identity import plain
from recon.studies.plan.cell import INPUT_SETTINGS
from recon.studies.plan.sweep import Coordinates, Sweep, Values, key_of, meant
from recon.studies.plan.trials import trials
from recon.studies.user.function import Trained, UserFunction


@dataclass(frozen=True)
class Training:
    function: UserFunction  # with its arguments
    scans: Sweep  # without methods
    resources: dict[str, int]

    def described(self, brief: bool) -> object:
        """What decides its result, which its resources do not."""
        return {"function": self.function, "phantoms": list(self.scans.phantoms.values()), **self.scans.base}

    @property
    def folder_name(self) -> str:
        """Its function's name and its key.

        That leaves out the code, so an edit trains into the same folder.
        """
        key = key_of(plain(replace(self, function=replace(self.function, checksum=""))))
        return f"{re.sub('[^A-Za-z0-9_]', '_', self.function.name.rpartition(':')[2])[:60]}-{key}{TRAINED}"


def scans_of(
    modality: str, phantoms: dict[str, Definition], settings: Values, vary: dict[str, list[object]]
) -> Sweep:
    """A sweep that only simulates. Its one method is never called, and has the inputs that a user's would."""
    return Sweep(
        study="training",
        name="data",
        modality=modality,
        dims={"phantom": list(phantoms), "method": ["none"], **vary},
        phantoms=phantoms,
        base={"modality": modality}
        | meant({name: settings[name] for name in INPUT_SETTINGS if name in settings}),
        keep=["sinograms"],
    )


def _training(sweep: Sweep, condition: Coordinates) -> Training:
    trainer, cell = (
        sweep.trainers[condition["method"]],
        sweep.cell({**condition, "phantom": sweep.dims["phantom"][0]}),
    )
    scans = scans_of(sweep.modality, trainer.phantoms, cell.settings() | trainer.settings, {})
    function = trainer.function.with_values(sweep.training_values_at(condition))
    return Training(function, scans, trainer.resources)


def trainings(sweep: Sweep) -> dict[str, Training]:
    """By their names within the sweep. A tuned method needs those of all its trials."""
    found: dict[str, Training] = {}
    for method in filter(sweep.trainers.__contains__, sweep.dims["method"]):
        tried = trials(sweep).get(method, sweep)
        for condition in (one for one in tried.conditions() if one["method"] == method):
            if (name := tried.training_at(condition)) not in found:
                found[name] = _training(tried, condition)
    return found


def as_trained_in(sweep: Sweep, folders: Sequence[str | Path]) -> Sweep:
    """The sweep with the folders that its trainings have filled, which are among these."""
    by_name = {Path(one).name: Trained(str(one), output_checksum(Path(one)) or "") for one in folders}
    return replace(sweep, trained={name: by_name[one.folder_name] for name, one in trainings(sweep).items()})
