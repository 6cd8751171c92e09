"""The stamp: a small file that each run writes anew, and that every job has as an input.

Snakemake runs a job whose input is newer than its outputs. So a stale job gets the stamp as it is, and
a current one gets it marked as `ancient`. The stamp also tells the jobs which run they belong to.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from recon.provenance.records import FOLDER, read_json
from recon.storage.atomic import write_text

# It has a folder of its own, which Snakemake cannot have listed before the stamp is written.
STAMP = f"{FOLDER}/stamp/run.json"


class Stamp(NamedTuple):
    run: str = ""
    session: str = ""  # Snakemake passes over a newer input unless its content is new too.
    forces_all: bool = False
    forced: tuple[str, ...] = ()  # rules and files

    @classmethod
    def of(cls, results: Path) -> "Stamp":
        stated = read_json(results / STAMP)
        return cls(**{name: stated[name] for name in cls._fields if name in stated})

    def write(self, results: Path) -> None:
        write_text(results / STAMP, json.dumps(self._asdict()))

    def forces(self, rule: str, outputs: Iterable[str]) -> bool:
        if self.forces_all or rule in self.forced:
            return True
        files = {Path(name).absolute() for name in self.forced}
        return any(Path(path).absolute() in files for path in outputs)
