"""The main findings in plain words. Each number, and each word that judges, follows from the run."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from recon.report.contents import Contents
from recon.report.short_tables import is_mistake
from recon.studies.analyse import labels
from recon.studies.analyse.labels import span
from recon.studies.plan.sweep import Sweep

_CHIEF = (("convergence", "orders"), ("convergence", "spect"))


class Finding(NamedTuple):
    headline: str
    text: str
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


def _without_correction(run: Contents, limit: float) -> str:
    if (cases := run.table("claim_cases")) is None:
        return ""
    errors = cases[(cases["name"] == "spect_accuracy") & (cases["conditions"] == "paper")][
        "without_correction"
    ]
    verdict = ", so that shows little" if errors.max() <= limit else ""
    return f" With no attenuation correction at all it is {span(errors)}{verdict}."


def _reproduction(run: Contents) -> Iterator[Finding]:
    if not run.has("paper"):
        return
    spect, limit = errors_of(run, "spect"), run.config.claims.accurate_error
    accurate = max(spect) <= limit
    yield Finding(
        "At the attenuation that we infer, the paper's SPECT images are "
        f"{'' if accurate else 'not '}accurate.",
        f"By its own method and filters, their error is {span(spect)}, and we call up to {limit:g} accurate."
        + _without_correction(run, limit),
        "figures",
    )
    chest, ours = errors_of(run, "chest"), errors_of(run, "chest", "spline")
    text = (
        f"With line integrals of {span(errors_of(run, 'chest', column='line_integrals'))}, its error is "
        f"{span(chest)}."
    )
    if (claims := run.table("claims")) is not None:
        panel, angles = claims.set_index("name")["chest_worst_value"][["one_panel", "ten_angles"]]
        text += (
            f" Of its shortcuts, one Gauss panel multiplies the error by up to {labels.measured(panel)}, and "
            f"ten angles for the attenuation by up to {labels.measured(angles)}."
        )
    fails = max(chest) > limit
    yield Finding(f"In a real chest the paper's method {'fails' if fails else 'is accurate'}.", text, "chest")
    yield Finding(
        f"Without the shortcuts, the formula is {'' if max(ours) <= limit else 'not '}accurate there.",
        f"Our spline method, which integrates the attenuation along whole rays, has an error of {span(ours)} "
        "on the same data, with the same filters.",
        "chest",
    )


def _of_sweep(run: Contents, sweep: Sweep) -> Finding:
    text = " ".join([run.answer(sweep).sentence, *sweep.caveats.values()])
    return Finding(question(run, sweep.study, sweep.name), text, f"study.{sweep.study}.{sweep.name}")


def _chief_sweeps(run: Contents) -> Iterator[Finding]:
    """Those whose rivals were tuned come first."""
    yield from (_of_sweep(run, sweep) for sweep in run.sweeps.values() if sweep.tuning)
    yield from (_of_sweep(run, run.sweeps[key]) for key in _CHIEF if key in run.sweeps)


def _geometry(run: Contents) -> Iterator[Finding]:
    if (checks := run.table("geometry_checks")) is not None:
        made, clean = checks[is_mistake(checks)].sum(), checks[~is_mistake(checks)].sum()
        yield Finding(
            f"A warning named {made['named']} of {made['trials']} simulated mistakes in a scan's geometry.",
            f"There were {clean['warned']} false positives in {clean['trials']} scans without one.",
            "geometry",
        )


def _other_sweeps(run: Contents) -> Iterator[Finding]:
    for key, sweep in run.sweeps.items():
        if not sweep.tuning and key not in _CHIEF:
            yield _of_sweep(run, sweep)


def question(run: Contents, study: str, name: str) -> str:
    """The sweep's heading: its own, or one that names what it varies."""
    sweep = run.sweeps[study, name]
    varied = " and ".join(labels.brief(dim, run.wording(sweep)) for dim in sweep.vary) or "phantom"
    usual = "Which uncertainty matters?" if sweep.budget else f"How do the methods do, by {varied}?"
    return run.config.studies[study][name].question or usual


_BY_WEIGHT: tuple[Callable[[Contents], Iterator[Finding]], ...] = (
    _reproduction,
    _chief_sweeps,
    _geometry,
    _other_sweeps,
)


def main_findings(run: Contents, count: int = 6) -> list[Finding]:
    return list(islice((finding for source in _BY_WEIGHT for finding in source(run)), count))
