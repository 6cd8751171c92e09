import json
import re

from recon.runs.config.resolve import resolve
from recon.storage import tables
from recon.studies.analyse import labels
from tests.running import ROOT

REFERENCE = ROOT / "results" / "reference"


def test_the_leagues_numbers_in_the_manual_and_the_readme_are_the_references():
    stated = set()
    for name in ("spect", "pet"):
        rows = tables.read_csv(REFERENCE / f"sweeps/league/{name}.summary.csv").query(
            "measure == 'relative_l2'"
        )
        for rounding in (-5e-7, 5e-7):  # of the file's six digits
            stated |= set(map(labels.with_margin, rows["mean"] + rounding, rows["high_95"] - rows["mean"]))
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8").split("## The league")[1].split("\n## ")[0]
    shown = re.findall(r"[\d.]+ ± [\d.]+", page)
    assert len(shown) > 70 and set(shown) <= stated
    in_readme = re.findall(r"(?<=[ *])0\.\d+(?=\** \|)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert len(in_readme) >= 16 and set(in_readme) <= {entry.split()[0] for entry in shown}


def test_the_reference_is_that_of_the_default_config():
    assert json.loads((REFERENCE / "config.json").read_text()) == resolve({}).scientific()
