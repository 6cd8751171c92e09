"""The scans that are timed: float32, exact, and a different random chest in each slice."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from recon import simulate
from recon.core.geometry import Grid, paper_axes
from recon.phantoms.catalogue import build, definition, phantom
from recon.studies.measures.ground_truth import relative_l2


@dataclass(frozen=True)
class Work:
    data: xr.DataArray  # [slice, theta, rho]
    truth: xr.DataArray
    mu: xr.DataArray | None = None
    collimator: dict[str, float] | None = None

    def first(self, count: int) -> "Work":
        mu = None if self.mu is None else self.mu[:count]
        return replace(self, data=self.data[:count], truth=self.truth[:count], mu=mu)

    @property
    def spacing(self) -> float:
        return float(self.data["rho"][1] - self.data["rho"][0])

    def error(self, images: np.ndarray) -> float:
        """Relative L2 in the disc, less its rim, where the peers' masks differ."""
        size = self.truth.shape[-1]
        # We take a blurred object to go on beyond the end slices, and PyTomography takes it to stop.
        inner = slice(5, -5) if self.collimator else slice(None)
        return relative_l2(images[inner], self.truth.values[inner], Grid(size, 1, size / 2 - 3).disc)


def _stack(slices: list[xr.DataArray]) -> xr.DataArray:
    return xr.concat(slices, "slice").astype(np.float32)


def pet(names: list[str], views: int = 360, bins: int = 512) -> Work:
    """Over half a turn, from the angle that the peers call zero."""
    theta, rho = paper_axes(views, bins, 16)
    phantoms = [phantom(name) for name in names]
    data = [simulate.sinogram(one, theta / 2 + np.pi / 2, rho) for one in phantoms]
    return Work(_stack(data), _stack([simulate.image(one, bins) for one in phantoms]))


def noisy(work: Work, counts: float) -> Work:
    """At so many counts a slice."""
    return replace(work, data=simulate.add_noise(work.data, counts * len(work.data)))


def pet_at(bins: int, slices: int) -> tuple[Work, Work]:
    """Chests, and the smooth phantom, with as many views as bins."""
    return pet(chests(slices), bins, bins), pet(["smooth"], bins, bins)


def spect(names: list[str], counts: float | None, views: int = 120, bins: int = 128) -> Work:
    phantoms = [phantom(name) for name in names]
    data = [simulate.sinogram(one, *paper_axes(views, bins, 16), one.attenuation) for one in phantoms]
    if counts:
        data = [simulate.add_noise(clean, counts, seed=seed) for seed, clean in enumerate(data)]
    maps = [simulate.image(one.attenuation, bins) for one in phantoms if one.attenuation]
    return Work(_stack(data), _stack([simulate.image(one, bins) for one in phantoms]), _stack(maps))


def through_a_collimator(counts: float | None, slices: int) -> Work:
    """The NEMA body, with slices as thick as a bin is wide."""
    theta, rho = paper_axes(120, 128, 16)
    stack, collimator = {"count": slices, "spacing": rho[1] - rho[0]}, {"sigma0": 0.15, "slope": 0.016}
    body = build(definition("nema_iec") | {"slices": stack})
    assert body.attenuation
    data = simulate.sinogram(body, theta, rho, body.attenuation, collimator=collimator, radius=20)
    data = simulate.add_noise(data, counts * slices) if counts else data
    truth, mu = (simulate.image(one, 128).astype(np.float32) for one in (body, body.attenuation))
    return Work(data.astype(np.float32), truth, mu, collimator)


def chests(count: int) -> list[str]:
    return [f"drawn_{300 + number}" for number in range(count)]
