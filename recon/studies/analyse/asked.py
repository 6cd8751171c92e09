"""A sweep's results as an answer needs them: for all its phantoms, with what lies within the noise.

A *case* is one combination of the dims that an answer does not run along. A few phantoms are cases of their
own, and the realisations tell the noise. Many are a population, and the phantoms tell it.
"""

import functools
import itertools
import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from recon.core.settings import settings_of
from recon.smoothing.filter_settings import Filters
from recon.studies.analyse import datasets, labels, population, statistics, summary
from recon.studies.plan.figure_kinds import FigureSpec
from recon.studies.plan.sweep import Sweep

REPEAT = "realisation"
_SAME = 1e-3  # Values that differ by less than this share are the same, whatever a test says.
_MOST_COLUMNS = 8


class Answer(NamedTuple):
    sentence: str
    table: pd.DataFrame
    title: str  # of the table


def quoted(text: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"


def in_all(count: int) -> str:
    return {1: "", 2: " in both cases"}.get(count, f" in all {count} cases")


def _steady(found: xr.Dataset, dim: str) -> int | None:
    """The candidate that is best, or as good, in every case. Of several, the one that wins most."""
    tied, best = (
        found[name].transpose(dim, ...).values.reshape(found.sizes[dim], -1) for name in ("_tied", "_is_best")
    )
    always = tied[:, best.any(axis=0)].all(axis=1)
    return int(np.argmax(always * (1 + best.sum(axis=1)))) if always.any() and best.any() else None


@dataclass(frozen=True)
class Asked:
    whole: xr.Dataset  # with a budget's samples
    spec: FigureSpec
    wording: labels.Wording

    @functools.cached_property
    def dataset(self) -> xr.Dataset:
        return datasets.as_repeats(self.whole)

    @property
    def sweep(self) -> Sweep:
        return datasets.sweep_of(self.dataset)

    @property
    def x(self) -> str:
        return summary.x_of(self.sweep, self.spec)

    @property
    def measure(self) -> str:
        return summary.measures_of(self.dataset, self.spec)[0]

    @property
    def what(self) -> str:
        return labels.brief(self.measure, self.wording)

    @property
    def ideal(self) -> float:
        return self.sweep.ideal(self.measure)

    @property
    def best(self) -> str:
        if self.ideal == math.inf:
            return "highest"
        is_lowest = self.ideal == -math.inf or (
            self.ideal == 0 and not (self.dataset[self.measure] < 0).any()
        )
        return "lowest" if is_lowest else f"nearest to {self.ideal:g}"

    @property
    def is_population(self) -> bool:
        return self.sweep.is_population or (self.spec.kind == "summary" and len(self.sweep.phantoms) > 1)

    @property
    def is_noisy(self) -> bool:
        stated = [self.sweep.base, *self.sweep.presets.values()]
        return bool(
            "counts" in self.sweep.vary or self.sweep.budget or any(one.get("counts") for one in stated)
        )

    @property
    def _held(self) -> dict[str, object]:
        """What the figure holds, but never a phantom; and the stage that the varied settings act on."""
        filters = set(self.sweep.vary) & set(settings_of(Filters))
        stage = (min if filters else max)(self.sweep.stages)
        return {"stage": stage} | {dim: one for dim, one in self.spec.at.items() if dim != "phantom"}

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
        """`work` gets each group's values with a dim of repeats. Its results have the dim `phantom`."""
        values, found = values.isel(self.sweep.held_at(self._held)), []
        for names in self.groups.values():
            part = values.sel(phantom=names)
            if self.is_population:
                part = part.mean(REPEAT, skipna=False).drop_vars("phantom").rename(phantom=REPEAT)
            found.append(work(part if self.is_population else part.isel(phantom=0, drop=True)))
        return xr.concat(found, pd.Index(list(self.groups), name="phantom", dtype=object), join="outer")

    @property
    def values(self) -> xr.Dataset:
        """Names of ours begin with a line, as a user's argument cannot."""
        found = {"_value": self.dataset[self.measure]}
        if (error := f"{self.measure}_se") in self.dataset and not self.is_population:
            found["_error"] = self.dataset[error]
        if across := summary.x_measure(self.sweep, self.spec):
            found["_across"] = self.dataset[across]
        return xr.Dataset(found)

    @property
    def means(self) -> xr.DataArray:
        return self.by_group(self.values, lambda part: part.mean(REPEAT, skipna=False))["_value"]

    def contest(self, part: xr.Dataset, dim: str) -> xr.Dataset:
        """With `_tied` for the best along `dim`, and for those that cannot be told from it."""
        found = population.paired_test_along(part["_value"], dim, REPEAT, self.ideal)
        gap, is_noise = abs(found["_difference"]), found["_p"] >= statistics.LEVEL
        if "_error" in part:
            error = found["_margin"] = 1.96 * part["_error"].mean(REPEAT)
            is_noise = gap < np.hypot(error, error.where(found["_is_best"]).max(dim))
        return found.assign(_tied=found["_is_best"] | is_noise | (gap <= _SAME * abs(found["_mean"])))

    def name(self, dim: str, at: object) -> str:
        """One value of a dim, as a heading has it."""
        if dim == "method":
            return summary.method_label(str(at), self.sweep, self.spec, self.wording)
        if dim == "factor":
            return labels.factor(str(at), self.wording)
        return str(at) if dim == "phantom" else labels.place(dim, at, self.wording)

    def where(self, dim: str, at: object) -> str:
        """The same within a sentence."""
        name = self.name(dim, at)
        if dim == "phantom":
            return f"on {name}" if re.search(r" (\d+|[A-Z])$", name) else f"on the {name}"
        if dim in ("method", "factor"):
            return f"for {quoted(name)}" if dim == "method" else f"for the {name}"
        return name if name.startswith("with") else f"with {name}" if name == "no noise" else f"at {name}"

    def leaders(self, found: xr.Dataset, dim: str) -> str:
        """Which value of `dim` wins the contests, in words that follow "is lowest"."""
        values = found[dim].values.tolist()
        names, others = [self.where(dim, at) for at in values], [str(one) for one in found.dims if one != dim]
        wins, ties = (found[name].sum(others).values for name in ("_is_best", "_tied"))
        count, close = int(wins.sum()), int((found["_tied"].sum(dim) > 1).sum())
        is_tested = self.is_population or (self.is_noisy and self.dataset.sizes[REPEAT] > 1)
        near = "within the noise" if is_tested else "under 0.1%"
        some = f"in {close} of them" if close < count else "in all of them"
        doubt = f"; {some} the lead is {near}" if close else ""
        if (first := _steady(found, dim)) is not None:
            rivals = [name for k, name in enumerate(names) if ties[k] and k != first]
            if count == 1 and rivals:
                rival = f"that {labels.listed(rivals)}" if len(rivals) <= 2 else f"{len(rivals)} others"
                return f"{names[first]}, but the difference from {rival} is {near}"
            if wins[first] < count:
                return (
                    f"{names[first]} in {wins[first]} of {count} cases; in the rest its gap to the "
                    f"best is {near}"
                )
            return f"{names[first]}{in_all(count)}{doubt}"
        doubt = f"; some of the leads are {near}" if close else ""
        for other in (one for one in others if one != "_level" and 1 < found.sizes[one] <= 3):
            each = [_steady(found.isel({other: k}), dim) for k in range(found.sizes[other])]
            if None not in each:
                places = np.array([self.where(other, at) for at in found[other].values.tolist()])
                won = {k or 0: labels.listed(places[np.array(each) == k]) for k in each}
                return ", and ".join(f"{names[k]} {where}" for k, where in won.items()) + doubt
        if found[dim].dtype.kind in "fi":
            low, high = (pick(at for at, won in zip(values, wins, strict=True) if won) for pick in (min, max))
            return (
                f"at a {labels.brief(dim, self.wording)} that depends on the case, from {labels.value(low)} "
                f"to {labels.with_unit(dim, high, self.wording)}{doubt}"
            )
        one, two, *rest = (k for k in np.argsort(-wins, kind="stable") if wins[k])
        parts = [f"{names[one]} in {wins[one]} of {count} cases", f"{names[two]} in {wins[two]}"]
        parts += [f"{'for others' if rest[1:] else names[rest[0]]} in {wins[rest].sum()}"] if rest else []
        return labels.listed(parts) + doubt

    def table(
        self,
        found: xr.Dataset,
        cell: Callable[[xr.Dataset], str],
        title: str,
        first: str = "",
        rows: str = "method",
        inner: tuple[str, ...] = (),
    ) -> tuple[pd.DataFrame, str]:
        """A column for each case, while they fit. An entry covers all the cases that are left."""
        dims = [str(dim) for dim in found.dims if dim not in (rows, *inner) and found.sizes[dim] > 1]
        columns: dict[str, np.ndarray] = {}
        is_crowded = len(dims) > 1 and len(self.groups) > 2 and first != "phantom"
        for dim in sorted(
            dims, key=lambda dim: (dim != first, dim != "phantom" or not self.is_population, dim == "phantom")
        ):
            if dim == "phantom" and is_crowded:
                continue
            if math.prod(map(len, columns.values())) * found.sizes[dim] <= _MOST_COLUMNS:
                columns[dim] = np.arange(found.sizes[dim])
            elif not columns:
                columns[dim] = np.linspace(0, found.sizes[dim] - 1, _MOST_COLUMNS).round().astype(int)
                title += f" {_MOST_COLUMNS} of the {found.sizes[dim]} values are shown."
        cells: dict[Hashable, list[str]] = {rows: [self.name(rows, at) for at in found[rows].values.tolist()]}
        for place in itertools.product(*columns.values()):
            part = found.isel(dict(zip(columns, place, strict=True)))
            heading = ", ".join(self.name(dim, part[dim].item()) for dim in columns) or self.what
            cells[heading + " " * (heading in cells)] = [
                cell(part.isel({rows: k})) for k in range(part.sizes[rows])
            ]
        if ranged := [labels.brief(dim, self.wording) for dim in dims if dim not in columns]:
            title += f" Each entry covers every {labels.listed(ranged)}."
        held = [self.where(dim, at) for dim, at in self._held.items() if dim != "stage"]
        held += [self.where("phantom", name) for name in self.groups if len(self.groups) == 1]
        if len(self.sweep.stages) > 1:
            held.append(f"{'after' if self._held['stage'] == 'filtered' else 'before'} the paper's filters")
        return pd.DataFrame(cells), title + (f" All are {labels.listed(held)}." if held else "")
