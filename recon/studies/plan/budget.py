"""An uncertainty budget: Saltelli's design for some uncertain settings, and Sobol's indices from it."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from recon.core.frozen import FrozenMap
from recon.core.settings import Allowed, number
from recon.studies.plan.cell import SETTINGS
from recon.studies.user.function import name_of

SAMPLE = "sample"  # the dim along the rows of the design
_RESAMPLES = 499


def allowed_for(setting: str | None) -> Allowed:
    """The values of one of our settings. None stands for a user's argument, which takes any number."""
    return SETTINGS[setting].allowed if setting else number()


def _value(allowed: Allowed, drawn: float) -> float:
    return round(drawn) if allowed.kind is int else float(drawn)


class Indices(NamedTuple):
    """Each is [estimate or low or high, output, factor]."""

    first_order: np.ndarray
    total_order: np.ndarray


@dataclass(frozen=True)
class Budget:
    factors: FrozenMap  # by name: {"normal": [mean, deviation]} or {"uniform": [from, to]}
    samples: int
    seed: int
    user_arguments: tuple[str, ...] = ()  # the factors that set nothing of ours

    def allowed(self, factor: str) -> Allowed:
        return allowed_for(None if factor in self.user_arguments else name_of(factor))

    @property
    def rows(self) -> int:
        """For each sample: A, B, and then A with each factor in turn taken from B."""
        return self.samples * (len(self.factors) + 2)

    def is_independent(self, rows: np.ndarray) -> np.ndarray:
        return rows % (len(self.factors) + 2) < 2

    def extremes(self) -> list[dict[str, float]]:
        """All factors low, and all high. They stand for the design where a run is only planned."""

        def ends(name: str, law: dict[str, list[float]]) -> np.ndarray:
            low, high = law.get("uniform") or law["normal"][0] + np.array([-3, 3]) * law["normal"][1]
            return np.clip([low, high], *self.allowed(name).limits or ())

        found = {name: ends(name, law) for name, law in self.factors.items()}
        return [
            {name: _value(self.allowed(name), pair[side]) for name, pair in found.items()} for side in (0, 1)
        ]

    def settings(self, row: int) -> dict[str, float]:
        return {
            name: _value(self.allowed(name), drawn)
            for name, drawn in zip(self.factors, _design(self)[row], strict=True)
        }

    def indices(self, outputs: np.ndarray) -> Indices:
        """From [output, row], with 95% intervals by the bootstrap."""
        values = outputs.reshape(len(outputs), self.samples, -1).transpose(2, 0, 1)

        def estimates(chosen: np.ndarray) -> np.ndarray:
            # SciPy fails on one factor with one output, so the first output is given twice.
            a, b, *mixed = values[:, [0, *range(len(outputs))]][..., chosen]
            with np.errstate(invalid="ignore", divide="ignore"):
                found = scipy.stats.sobol_indices(
                    func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=self.samples
                )
            return np.reshape([found.first_order, found.total_order], (2, len(outputs) + 1, -1))[:, 1:]

        # SciPy's own bootstrap of these takes no seed.
        draws = np.random.default_rng(self.seed).integers(self.samples, size=(_RESAMPLES, self.samples))
        ends = np.quantile([estimates(chosen) for chosen in draws], [0.025, 0.975], axis=0)
        return Indices(*np.stack([estimates(np.arange(self.samples)), *ends], axis=1))


def _quantiles(allowed: Allowed, law: dict[str, list[float]], shares: np.ndarray) -> np.ndarray:
    if "uniform" in law:
        margin = 0.5 - 1e-9 if allowed.kind is int else 0  # so that the ends are as likely
        return np.interp(shares, [0, 1], np.add(law["uniform"], [-margin, margin]))
    mean, deviation = law["normal"]
    low, high = ((bound - mean) / deviation for bound in allowed.limits or ())
    return scipy.stats.truncnorm.ppf(shares.clip(1e-12, 1 - 1e-12), low, high, mean, deviation)


@functools.cache
def _design(budget: Budget) -> np.ndarray:
    """[row, factor]"""
    count = len(budget.factors)
    shares = scipy.stats.qmc.Sobol(2 * count, rng=budget.seed).random(budget.samples).reshape(-1, 2, count)
    drawn = [
        _quantiles(budget.allowed(name), law, shares[..., k])
        for k, (name, law) in enumerate(budget.factors.items())
    ]
    a, b = np.stack(drawn, axis=-1).transpose(1, 0, 2)
    mixed = np.where(np.eye(count, dtype=bool), b[:, None], a[:, None])
    return np.concatenate([a[:, None], b[:, None], mixed], axis=1).reshape(-1, count)
