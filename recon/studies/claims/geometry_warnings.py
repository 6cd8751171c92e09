"""How often the geometry check finds a simulated mistake, and how often it cries wolf."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from recon import simulate
from recon.core.geometry import paper_axes
from recon.formats.adjust import flipped
from recon.phantoms.catalogue import phantom
from recon.solver.examination import geometry_verdict
from recon.solver.scan_data import checked_scan

FIRST_SEED = 200  # of the random chests


def _cases(
    data: xr.DataArray, mu: xr.DataArray
) -> Iterator[tuple[str, str | None, xr.DataArray, xr.DataArray]]:
    """A description, the kind of mistake that should be named, and the scan and map that have it."""
    rho = data["rho"]
    yield "none", None, data, mu
    yield "none, with the map 10% low", None, data, mu.copy(data=mu.values * 0.9)
    for kind, name in (("side", "detector side"), ("direction", "direction"), ("bins", "bin order")):
        yield f"{name} reversed", kind, flipped(data, kind), mu
    for bins in (1, 2):
        moved = ("rho", rho.values + bins * float(rho[1] - rho[0]), rho.attrs)
        yield f"centre off by {bins} of its bins", "centre", data.assign_coords(rho=moved), mu
    yield "map mirrored left to right", "map-x1", data, mu.copy(data=mu.values[:, ::-1])
    yield "map mirrored top to bottom", "map-x2", data, mu.copy(data=mu.values[::-1])
    yield "map turned by 90 degrees", "map-turn", data, mu.copy(data=np.rot90(mu.values))
    yield "start angle off by 180 degrees", "map-turn", data.assign_coords(theta=data["theta"] + np.pi), mu
    yield (
        "map shifted by 2 cm",
        "map-shift",
        data,
        mu.assign_coords(x1=mu["x1"].copy(data=mu["x1"].values + 2)),
    )
    yield "map ten times too small", "map-scale", data, mu.copy(data=mu.values / 10)


def trials(seeds: range, counts: float, angles: int, bins: int, seed: int) -> pd.DataFrame:
    """For each mistake: in how many random chests a warning came, and in how many it named the remedy."""
    rows = []
    for chest in (phantom(f"drawn_{FIRST_SEED + number}") for number in seeds):
        assert chest.attenuation
        clean = simulate.sinogram(
            chest, *paper_axes(angles, bins, chest.field_radius), chest.attenuation, True
        )
        data = simulate.add_noise(clean, counts, seed=seed).astype(np.float32)
        for name, kind, scan, mu in _cases(data, simulate.image(chest.attenuation, bins)):
            remedies, fits, _ = geometry_verdict(checked_scan("spect", scan, mu))
            rows.append(
                (
                    name,
                    counts,
                    1,
                    bool(remedies) or not fits,
                    any(one.kind == kind for one, *more in remedies if not more),
                )
            )
    return summed([pd.DataFrame(rows, columns=["mistake", "counts", "trials", "warned", "named"])])


def summed(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).groupby(["mistake", "counts"], sort=False, as_index=False).sum()
