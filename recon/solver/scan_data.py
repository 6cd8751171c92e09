"""The arrays that a reconstruction is given, checked against one another."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from recon.core import inputs
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import Sinogram
from recon.methods.problem import Problem
from recon.operators.attenuation import Attenuation, check_attenuation
from recon.operators.collimator import Blur, blur_of

Array = xr.DataArray | np.ndarray


@dataclass(frozen=True, eq=False)
class ScanData:
    modality: str
    sinogram: Sinogram
    attenuation: Attenuation | None = None
    scatter: np.ndarray | None = None  # in the order of the sinogram's values
    blur: Blur | None = None
    thickness: float | None = None  # of its slices, if the method joins them

    @property
    def is_one_volume(self) -> bool:
        """Whether its slices cannot be taken apart."""
        return bool(self.thickness or (self.blur and self.blur.thickness))

    @property
    def max_line_integral(self) -> float:
        return self.attenuation.extremes()[1] if self.attenuation else 0

    def sample(self, count: int) -> slice:
        """At most so many items of the batch, spread over all of it."""
        step = -(-len(self.sinogram.values) // count)
        return slice(min(step // 2, len(self.sinogram.values) - 1), None, step)

    def problem(self, items: slice | np.ndarray, grid: Grid | None = None, degree: int = 3) -> Problem:
        """For these items of the batch, by default at one pixel a bin."""
        sinogram, dtype = self.sinogram, self.sinogram.dtype
        return Problem(
            self.modality,
            sinogram.values[items].astype(dtype, copy=False),
            self.attenuation and self.attenuation.select(items, dtype),
            sinogram.geometry,
            grid or sinogram.geometry.native_grid,
            degree,
            self.blur,
            None if self.scatter is None else self.scatter[items].astype(dtype),
            thickness=self.thickness,
        )

    def with_views(self, views: np.ndarray) -> "ScanData":
        """With only the views that this mask chooses."""
        sinogram, geometry = self.sinogram, self.sinogram.geometry
        return ScanData(
            self.modality,
            Sinogram(
                sinogram.array.isel(theta=views),
                sinogram.values[:, views],
                geometry.with_views(geometry.theta[views]),
            ),
            self.attenuation and self.attenuation.with_views(views),
            None if self.scatter is None else self.scatter[:, views],
            self.blur and replace(self.blur, radius=self.blur.radius[views]),
        )


def like_sinogram(array: xr.DataArray, sinogram: Sinogram, name: str) -> np.ndarray:
    """In the order of its values, by the labels. The array is shared along the dims that it lacks."""
    whole = sinogram.array
    variable = inputs.matched(array, whole, whole.dims, name).variable
    return variable.set_dims(dict(whole.sizes)).transpose(*whole.dims).values.reshape(sinogram.values.shape)


def _scatter(scatter: Array, data: object, sinogram: Sinogram) -> np.ndarray:
    given = inputs.labelled(data, "sinogram")
    stated = scatter if isinstance(scatter, xr.DataArray) else inputs.bare(scatter, "scatter")
    try:
        if not isinstance(stated, xr.DataArray):
            stated = given.copy(data=np.broadcast_to(stated, given.shape))
        inputs.coordinate(stated, "rho", "scatter")
        values = like_sinogram(stated, sinogram, "scatter")
    except ValueError as error:
        cause = f" {error}" if isinstance(error, InputError) else ""
        raise InputError(
            f"scatter must be the expected scattered counts, on the sinogram's axes {dict(given.sizes)}."
            + cause
        ) from None
    inputs.require_finite(values, "scatter")
    if values.min() < 0 or values.sum(dtype=float) > sinogram.values.sum(dtype=float):
        raise InputError(
            "scatter must be nowhere negative, and less in all than the sinogram, in whose unit it is."
        )
    return values


def checked_scan(
    modality: str, data: object, attenuation: object, scatter: Array | None = None, collimator: object = None
) -> ScanData:
    """Without `scatter`, the sinogram's coordinate of that name is taken, if it has one."""
    sinogram = inputs.check_sinogram(data)
    scatter = sinogram.array.coords.get("scatter") if scatter is None else scatter
    return ScanData(
        modality,
        sinogram,
        None if attenuation is None else check_attenuation(attenuation, sinogram),
        None if scatter is None else _scatter(scatter, data, sinogram),
        None if collimator is None else blur_of(collimator, sinogram),
    )
