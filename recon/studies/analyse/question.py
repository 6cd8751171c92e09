"""A sweep's results as its answer needs them, and the table that every kind of answer has.

A *case* is one combination of the dims that an answer does not compare. A few phantoms are cases of their
own, and the realisations tell the noise. Many are a population: each family is a case, and its phantoms tell
it.
"""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies.analyse import labels, population
from recon.studies.analyse.summary import View

REPEAT = "realisation"
_MOST_ROWS, _MOST_COLUMNS = 40, 4
_NOUNS = {"counts": "count level", "angles": "number of views", "bins": "number of bins"}


class Answer(NamedTuple):
    sentence: str
    table: pd.DataFrame
    title: str  # of the table


class Question(View):
    """What a figure asks of a sweep. The variables that answers add start with a line, as no dim can."""

    @property
    def measure(self) -> str:
        return self.measures[0]

    @property
    def is_population(self) -> bool:
        return self.sweep.is_population or (self.spec.kind == "summary" and len(self.sweep.phantoms) > 1)

    @property
    def is_tested(self) -> bool:
        """Whether there are repeats that tell a difference from the noise."""
        is_random = self.sweep.is_noisy or bool(self.sweep.budget)
        return self.is_population or (is_random and self.dataset.sizes[REPEAT] > 1)

    @property
    def held(self) -> dict[str, object]:
        """What the figure holds, but never a phantom; and the stage that the varied settings act on."""
        filters = settings_of(Filters).keys() & map(self.sweep.setting_of, self.sweep.vary)
        at = {dim: one for dim, one in self.spec.at.items() if dim != "phantom"}
        return {"stage": (min if filters else max)(self.sweep.stages)} | at

    @functools.cached_property
    def groups(self) -> dict[str, list[str]]:
        """The phantoms that are judged together, by their label. Their order in the config has no effect."""
        names = sorted(self.sweep.phantoms)
        return (
            population.families(names)
            if self.is_population
            else {labels.phantom(one): [one] for one in names}
        )

    def by_group(self, values: xr.Dataset, work: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
        """Do the work on each group's values, which have a dim of repeats.

        The result has the dim `phantom`.
        """
        values, found = values.isel(self.sweep.held_at(self.held)), []
        for names in self.groups.values():
            part = values.sel(phantom=names)
            if self.is_population:
                part = part.mean(REPEAT, skipna=False).drop_vars("phantom").rename(phantom=REPEAT)
            found.append(work(part if self.is_population else part.isel(phantom=0, drop=True)))
        return xr.concat(found, pd.Index(list(self.groups), name="phantom", dtype=object), join="outer")

    @property
    def means(self) -> xr.DataArray:
        """Of the measure over the repeats."""
        return self.by_group(self.dataset[[self.measure]], lambda part: part.mean(REPEAT, skipna=False))[
            self.measure
        ]

    def brief(self, name: str) -> str:
        """The label of a setting or a measure, without its unit."""
        return labels.brief(name, self.wording)

    def heading(self, dim: str, at: Any) -> str:
        """One value of a dim, as a table has it."""
        if dim == "method":
            return self.method_label(at)
        if dim == "factor":
            return labels.factor(at, self.wording)
        return at if dim in ("phantom", "_level") else labels.place(dim, at, self.wording)

    def phrase(self, dim: str, at: object) -> str:
        """The same within a sentence."""
        name = self.heading(dim, at)
        if dim == "phantom":
            return f"on {name}" if re.search(r" (\d+|[A-Z])$|Logan", name) else f"on the {name}"
        if dim in ("method", "factor"):
            return f"for {labels.quoted(name)}" if dim == "method" else f"for the {name}"
        return name if name.startswith("with") else f"with {name}" if name == "no noise" else f"at {name}"

    def each(self, dims: Iterable[str], article: str = "each") -> str:
        """Such as "each phantom and each count level", for the cases that differ in these dims."""
        nouns = _NOUNS | ({"phantom": "family of phantoms"} if self.is_population else {})
        return labels.listed(f"{article} {nouns.get(dim) or self.brief(dim)}" for dim in dims)

    def answer(
        self, sentence: str, title: str, rows: pd.DataFrame, compared: str, texts: Iterable[str]
    ) -> Answer:
        """With a table of these texts, one for each row: a case at one value of the `compared` dim."""
        dims = case_dims(rows, compared)
        cases = [", ".join(self.heading(dim, row[dim]) for dim in dims) for row in rows.to_dict("records")]
        names = [self.heading(compared, at) for at in rows[compared].tolist()]
        cells = pd.DataFrame(
            {"case": cases if dims else self.brief(self.measure), "name": names, "text": list(texts)}
        )
        # The longer side runs down the page.
        is_wide = cells["case"].nunique() > max(cells["name"].nunique(), _MOST_COLUMNS)
        down, across = ("case", "name") if is_wide else ("name", "case")
        table = cells.pivot_table("text", down, across, "first", sort=False).fillna("")
        table = table.rename_axis(
            index="case" if is_wide else self.brief(compared), columns=None
        ).reset_index()
        held = [self.phrase(dim, at) for dim, at in self.held.items() if dim != "stage"]
        held += [self.phrase("phantom", name) for name in self.groups if len(self.groups) == 1]
        if len(self.sweep.stages) > 1:
            held.append(f"{'after' if self.held['stage'] == 'filtered' else 'before'} the paper's filters")
        title += f" All are {labels.listed(held)}." if held else ""
        title += f" These are the first {_MOST_ROWS} of {len(table)} rows." if len(table) > _MOST_ROWS else ""
        return Answer(sentence, table.head(_MOST_ROWS), title)


def as_rows(found: xr.Dataset) -> pd.DataFrame:
    """A row for each combination of its dims, which are in the order of the sweep's."""
    order = sorted(map(str, found.dims), key=lambda dim: dim != "phantom")
    return found.to_dataframe(order).reset_index()


def case_dims(rows: pd.DataFrame, compared: str) -> list[str]:
    """The dims in which the cases differ."""
    dims = (name for name in rows if name != compared and (name == "_level" or not name.startswith("_")))
    return [dim for dim in dims if rows[dim].nunique() > 1 or dim == "_level"]
