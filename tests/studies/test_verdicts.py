import pandas as pd
import pytest

from recon.report.short_tables import verdicts as worded
from recon.storage import tables
from recon.studies.claims.verdicts import judged, verdicts
from tests.running import ROOT

NAN = float("nan")


@pytest.mark.parametrize(
    ("name", "measured", "paper", "chest"),
    [
        ("ten_angles", [1.05, 1, 9, 1.5, 4], "Yes: 1.05 at worst, for a", "No: 4.00 at worst, for e"),
        ("ten_angles", [1, 1.2, 0, 1, 1.1], "Partly, on 1 of 2 phantoms: 1.20 at worst, for b",
         "Yes: 1.10 at worst, for e"),
        ("spectral", [6, 5, 0, 1, 2], "Yes: 5.00 at worst, for b", "No: 1.00 at worst, for d"),
        ("spectral", [5, NAN, 5, 4, 5], "Partly, on 1 of 2 phantoms: no value at worst, for b",
         "Yes: 4.00 at worst, for d"),
    ],
)  # fmt: skip
def test_each_answer_has_the_value_of_the_case_that_it_names(name, measured, paper, chest):
    conditions = ["paper", "paper", "between", "chest", "chest"]
    cases = pd.DataFrame(
        {"name": name, "conditions": conditions, "case": list("abcde"), "measured": measured}
    )
    table = verdicts(
        judged(
            cases.assign(line_integrals=1, without_correction=NAN), {"error_ratio": 1.1, "spectral_order": 4}
        )
    )
    assert worded(table, "the paper").iloc[0].tolist()[1:3] == [paper, chest]


def test_a_verdict_says_where_no_correction_would_pass_too():
    cases = pd.DataFrame(
        {"name": "spect_accuracy", "conditions": ["paper", "paper", "chest"], "case": list("abc")}
    )
    cases = cases.assign(line_integrals=1, measured=0.1, without_correction=[0.15, 0.25, 0.8])
    (caveat,) = verdicts(judged(cases, {"accurate_error": 0.2})).caveat
    assert "conditions, an image with no attenuation correction passes too on 1 of 2 phantoms" in caveat
    assert "real chest" not in caveat and "inferred" in caveat


def test_our_reading_makes_the_papers_statements_true_and_a_real_chest_does_not():
    claims = tables.read_csv(ROOT / "results/reference/claims.csv").set_index("name")
    shortcuts = claims.loc[["one_panel", "ten_angles", "spect_accuracy"]]
    assert set(shortcuts.paper_answer) == {"yes"} and set(shortcuts.chest_answer) == {"no"}
    assert claims.section.notna().tolist() == (claims.made_by == "the paper").tolist()
