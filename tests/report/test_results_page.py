import json

from recon.report.results_page import results_page
from recon.runs.config.resolve import resolve
from tests.running import ROOT

REFERENCE = ROOT / "results" / "reference"


def test_the_results_page_is_what_the_reference_tables_give():
    assert (ROOT / "docs/results.md").read_text(encoding="utf-8") == results_page(REFERENCE)


def test_the_reference_is_that_of_the_default_config():
    assert json.loads((REFERENCE / "config.json").read_text()) == resolve({}).scientific()
