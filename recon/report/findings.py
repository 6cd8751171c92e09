"""The main findings in plain words. Each number, and each word that judges, follows from the run."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from recon.core.paths import DEFAULT_CONFIG
from recon.report.contents import Contents
from recon.runs.config.files import read_config
from recon.studies.analyse import labels
from recon.studies.analyse.labels import span

_CHIEF = (("league", "spect"), ("league", "pet"), ("convergence", "orders_spect"), ("convergence", "spect"))
_MOST = 6  # They fill one screen.


class Finding(NamedTuple):
    headline: str
    text: str
    table: pd.DataFrame  # against which it can be checked
    title: str  # of the table
    anchor: str


def errors_of(
    run: Contents, group: str, method: str = "paper", stage: str = "filtered", column: str = "relative_l2"
) -> list[float]:
    """For each phantom of a group of the paper's settings: pet, spect or chest."""
    table = run.table("paper_errors")
    assert table is not None
    rows = table.set_index(["modality", "method", "stage", "phantom"])[column]
    modality = "pet" if group == "pet" else "spect"
    return [rows[modality, method, stage, name] for name in run.config.paper.groups[group]]


def _verdict(errors: list[float], limit: float) -> str:
    return "accurate" if max(errors) <= limit else "not accurate"


def _reproduction(run: Contents) -> Iterator[Finding]:
    limit, paper, cases = run.config.claims.accurate_error, run.config.paper, run.table("claim_cases")
    scan = f"SPECT without noise, at {paper.other_keys['angles']} views and {paper.other_keys['bins']} bins"
    title = f"Errors after the paper's filters. {scan}. We call an error of up to {limit:g} accurate."

    def table(group: str, **more: list[float]) -> pd.DataFrame:
        columns = {
            "largest line integral of the attenuation": errors_of(run, group, column="line_integrals"),
            "the paper's method": errors_of(run, group),
        } | {name.replace("_", " "): values for name, values in more.items()}
        names = pd.Index(map(labels.phantom, paper.groups[group]), name="phantom")
        return pd.DataFrame(columns, names).map(labels.measured).reset_index()

    weak, more = errors_of(run, "spect"), {}
    text = f"Their error is {span(weak)}."
    if cases is not None:
        none = cases.query("name == 'spect_accuracy' and conditions == 'paper'")["without_correction"]
        more["no_attenuation_correction"] = none.tolist()
        text += f" With no attenuation correction it is {span(none)}"
        text += ", so that shows little." if max(none) <= limit else "."
    headline = f"At the weak attenuation that we infer, the paper's SPECT images are {_verdict(weak, limit)}."
    yield Finding(headline, text, table("spect", **more), title, "figures")
    theirs, ours = errors_of(run, "chest"), errors_of(run, "chest", "spline")
    yield Finding(
        f"In a real chest the paper's method {'fails' if max(theirs) > limit else 'is accurate'}. "
        f"Without its numerical shortcuts, its formula is {_verdict(ours, limit)}.",
        f"The errors are {span(theirs)} by the paper's method, and {span(ours)} by our spline method.",
        table("chest", our_spline_method=ours),
        title,
        "chest",
    )


def main_findings(run: Contents) -> list[Finding]:
    """The user's own sweeps come before ours."""
    shipped = read_config(DEFAULT_CONFIG)["studies"] if run.config.shipped else {}
    own = [(study, name) for study, name in run.sweeps if name not in shipped.get(study, ())]
    found = list(_reproduction(run)) if run.has("paper") else []
    for one in (run.sweeps[key] for key in dict.fromkeys([*own, *_CHIEF]) if key in run.sweeps):
        sentence, table, title = one.answer
        found.append(
            Finding(one.question, " ".join([sentence, *one.caveats]), table, f"{title} {one.scan}", one.stem)
        )
    return found[:_MOST]
