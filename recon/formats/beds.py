"""Join the beds of a scan, each [..., row, view, bin], along the patient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Beds:
    starts: np.ndarray  # each one's first row, counted from the first bed's
    live: np.ndarray  # which rows of the detector measure

    @classmethod
    def of(
        cls, counts: Sequence[np.ndarray], starts: np.ndarray, live: np.ndarray, notes: list[str]
    ) -> "Beds":
        """Makers differ on the sign of the table's position, so an overlap decides it."""

        def mismatch(step: int) -> float:
            rows = np.flatnonzero(live)
            rows = rows[np.isin(rows - step, rows)]
            one, other = counts[0][..., rows, :, :].astype(float), counts[1][..., rows - step, :, :]
            return float(np.abs(one - other).sum() / ((one + other).sum() or np.nan))

        if len(counts) == 1:
            return cls(starts, live)
        reverse = mismatch(-starts[1]) < 0.7 * mismatch(starts[1])
        way = "head, as their overlap shows" if reverse else "feet"
        notes.append(
            f"{len(counts)} beds were joined, to the nearest row; a larger table position lies towards "
            f"the {way}"
        )
        return cls(-starts if reverse else starts, live)

    @property
    def _sources(self) -> np.ndarray:
        """For each row of the whole, the bed whose measured rows have their middle nearest to it."""
        rows = np.arange(np.ptp(self.starts) + len(self.live)) + self.starts.min()
        return np.abs(self.starts + np.flatnonzero(self.live).mean() - rows[:, None]).argmin(axis=1)

    def joined(self, beds: Sequence[np.ndarray]) -> np.ndarray:
        if len(beds) == 1:
            return beds[0]
        shape = beds[0].shape
        whole = np.zeros((*shape[:-3], len(self._sources), *shape[-2:]), np.result_type(*beds))
        for row, bed in enumerate(self._sources):
            if 0 <= (own := row + self.starts.min() - self.starts[bed]) < len(self.live):
                whole[..., row, :, :] = beds[bed][..., own, :, :]
        return whole

    def by_view(self, numbers: Sequence[np.ndarray]) -> tuple[tuple[str, ...], np.ndarray]:
        """A coordinate from each bed's number for each view: along `slice` too, if those differ."""
        if all(np.array_equal(one, numbers[0]) for one in numbers):
            return ("theta",), numbers[0]
        return ("slice", "theta"), np.array(numbers)[self._sources]
