"""Write the manual's tables from their homes in the code: `python docs/tables.py`.

They stand in the Markdown, between two comments, so that the pages can be read without being built.
"""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from recon import methods
from recon.core.doubts import Doubt
from recon.core.models import Model
from recon.core.settings import Setting
from recon.formats.options import METHODS_OPTIONS, TASKS, flag
from recon.formats.registry import FORMATS
from recon.runs.config.model import Config
from recon.scans.request import FLAGS
from recon.studies import measures
from recon.studies.plan.cell import CELL_SETTINGS
from recon.studies.plan.entries import Options, SweepEntry
from recon.studies.plan.figure_kinds import KINDS, FigureKind, FigureSpec

SCHEMA = Path(__file__).parents[1] / "workflow/schemas/config.schema.yaml"


def _table(heading: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    return "".join(
        f"| {line} |\n" for line in (heading, " | ".join(["---"] * len(heading.split("|"))), *lines)
    )


def _setting(name: str, one: Setting) -> tuple[str, ...]:
    default = (one.allowed.word_for_none or "") if one.default is None else str(one.default).lower()
    only = f" {one.modality.upper()} only." if one.modality and one.modality.upper() not in one.help else ""
    return f"`{name}`", default, one.allowed.description, one.help + only


def _keys(model: type[Model]) -> str:
    fields = model.model_fields.items()
    return _table(
        "key | meaning",
        ((f"`{key}`", " ".join(one.description.split())) for key, one in fields if one.description),
    )


def _as_typed(rule: Any) -> Any:
    """A user's config holds only what differs, null takes a key away, and one value stands for a list."""
    if isinstance(rule, list):
        return list(map(_as_typed, rule))
    if not isinstance(rule, dict):
        return rule
    kept = {
        "anyOf" if key == "oneOf" else key: _as_typed(one)
        for key, one in rule.items()
        if key not in ("required", "title")
    }
    if "type" not in kept or not isinstance(kept["type"], str):
        return kept
    others = [kept["items"]] if kept["type"] == "array" else []
    return {"anyOf": [kept, *others, {"type": "null"}]} if others else kept | {"type": [kept["type"], "null"]}


def schema() -> str:
    """The config's JSON Schema, for editors."""
    heading = "# `make docs` writes this from the models that start in recon/runs/config/model.py.\n"
    plain = json.loads(json.dumps(_as_typed(Config.model_json_schema())))
    return heading + yaml.safe_dump(plain, default_flow_style=None, sort_keys=False, width=110)


def _needs(kind: FigureKind) -> str:
    needs = [f"`{key}`" for key in kind.varied]
    if kind.x_among:
        needs = ["`x`: " + " or ".join(f"`{name}`" for name in kind.x_among)]
    if kind.measures_from:
        needs.append(f"`{kind.measures_from}` measures")
    if kind.needs_budget:
        needs.append("`uncertain`")
    if kind.over_phantoms:
        needs.append("several `phantoms`")
    if kind.least_realisations > 1:
        needs.append("several `realisations`")
    return ", ".join(needs)


def _flags() -> Iterator[str]:
    for task in (task for task in TASKS if task != METHODS_OPTIONS):
        rows = [
            (f"`{f'{flag(name)} {one.metavar}'.strip()}`", one.help)
            for name, one in FLAGS.items()
            if one.task == task
        ]
        yield f"### {task}\n\n{_table('flag | meaning', rows)}"


def tables() -> dict[str, str]:
    named = [(name, measures.named(name)) for name in (*measures.MEASURES, f"{measures.RECOVERY}NAME")]
    options = [
        (
            ", ".join(key for key, method in methods.METHODS.items() if name in method.settings),
            *_setting(name, one),
        )
        for name, one in methods.OPTIONS.items()
    ]
    return {
        "config keys": _keys(Config),
        "sweep keys": _keys(SweepEntry),
        "entry keys": _keys(Options),
        "figure keys": _keys(FigureSpec),
        "figure kinds": _table(
            "`kind` | needs | shows", ((f"`{name}`", _needs(one), one.shows) for name, one in KINDS.items())
        ),
        "settings": _table(
            "setting | default | allowed | meaning", (_setting(*one) for one in CELL_SETTINGS.items())
        ),
        "options": _table("method | option | default | allowed | meaning", options),
        "measures": _table(
            "measure | usual | definition",
            (
                (f"`{name}`", "yes" if name in measures.USUAL else "", one.definition)
                for name, one in named
                if one
            ),
        ),
        "formats": _table(
            "format | extensions | reads | writes",
            (
                (one.title, one.read_endings or one.written_endings, one.reads, one.writes)
                for one in FORMATS.values()
            ),
        ),
        "doubts": _table("if | we", ((one.description, one.response) for one in Doubt)),
        "flags": "\n".join(_flags()),
    }


def filled(page: str) -> str:
    return re.sub(
        r"(?s)(<!-- table: (.*?) -->).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n\n{tables()[found[2]]}\n{found[3]}",
        page,
    )


if __name__ == "__main__":
    SCHEMA.write_text(schema(), encoding="utf-8")
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
