import pandas as pd
import pytest

from recon.studies.verdicts import judged, verdicts


@pytest.mark.parametrize(
    ("name", "measured", "expected"),
    [
        ("ten_angles", [1.0, 1.05, 1.1], "holds"),
        ("ten_angles", [1.0, 1.5, 1.0], "holds up to weak; not for middling"),
        ("ten_angles", [1.2, 1.0, 1.0], "fails"),
        ("spectral", [6, 5, 1], "holds up to middling; not for real"),
        ("spectral", [float("nan"), 5, 5], "fails"),
    ],
)
def test_a_verdict_follows_from_the_numbers(name, measured, expected):
    cases = pd.DataFrame({"name": name, "case": ["weak", "middling", "real"], "measured": measured})
    assert verdicts(judged(cases, {"error_ratio": 1.1, "spectral_order": 4}))["verdict"].tolist() == [
        expected
    ]
