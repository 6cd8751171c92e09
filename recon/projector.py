"""The projector that `osem` uses, on labelled arrays, for iterative methods of one's own."""

import copy
import functools
import importlib.util
import itertools
import math
import shlex
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import xarray as xr
from scipy.sparse.linalg import LinearOperator

from recon.core import doubts, inputs
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.geometry import Grid
from recon.core.inputs import IMAGE, SINOGRAM
from recon.core.limits import MAX_SIZE, MIN_SIZE
from recon.core.threads import run_all, without_blas_threads
from recon.core.torch_compiler import not_traced
from recon.core.units import length_ratio
from recon.methods.likelihood import projector_for
from recon.methods.problem import Problem
from recon.operators import projection
from recon.operators.attenuation import check_attenuation
from recon.operators.collimator import blur_of
from recon.operators.lanes import slice_blocks

if TYPE_CHECKING:
    from recon.operators.torch_module import TorchProjector

Array = TypeVar("Array", xr.DataArray, np.ndarray)


def _on_flat_array(
    apply: Callable[[np.ndarray], np.ndarray], shape: list[int], flat: np.ndarray
) -> np.ndarray:
    return apply(np.reshape(flat, shape)).ravel()


class Projector:
    """The linear map A from images to sinograms, with its exact adjoint.

    Pixels outside the disc that the detector covers count as zero.

    Args:
        sinogram: gives the views, the bins and any batch dims. Its values are not used.
        attenuation: line integrals (`theta`, `rho`) or a map (`x2`, `x1`), as for `reconstruct_spect`.
        modality: "spect" or "pet".
        size: pixels along a side of the images. By default one a bin, at which `osem` works.
        collimator: as for `reconstruct_spect`.

    Raises:
        InputError: naming what is wrong with the input.

    Example:
        >>> import numpy as np, recon
        >>> A = recon.Projector(np.zeros((60, 33)))
        >>> A.forward(np.ones((33, 33))).shape
        (60, 33)
    """

    @not_traced
    def __init__(
        self,
        sinogram: xr.DataArray | np.ndarray,
        attenuation: xr.DataArray | np.ndarray | None = None,
        *,
        modality: str = "spect",
        size: int | None = None,
        collimator: str | Mapping[str, float] | None = None,
    ) -> None:
        if modality not in ("pet", "spect"):
            raise InputError(f"modality must be 'pet' or 'spect', not {modality!r}.")
        if modality == "pet" and collimator is not None:
            raise InputError("A collimator is for SPECT only.")
        # The set-up waits for the first call, by when the caller may have changed its arrays.
        given, attenuation = inputs.labelled(sinogram, "sinogram"), copy.deepcopy(attenuation)
        given = given.assign_coords(given.coords.copy(deep=True))
        checked = self._sinogram = inputs.check_sinogram(given)
        bins = checked.geometry.bins
        size = inputs.whole_number(bins if size is None else size, "size", MIN_SIZE, MAX_SIZE)
        if size > bins:
            doubts.report(
                Doubt.POOR_METHOD,
                f"The projector's {size} pixels a side are finer than the {bins} bins, so some fall between "
                "the rays. Our iterative methods work at one pixel a bin, and then interpolate.",
            )
        self._modality, self._grid = modality, Grid.across(checked.geometry.radius, size)
        self._attenuation = None if attenuation is None else check_attenuation(attenuation, checked)
        self._blur = None if collimator is None else blur_of(collimator, checked)
        self._views: np.ndarray | None = None
        self._operators: dict[tuple[int, np.dtype], list[tuple[slice, projection.Projector]]] = {}

        # Data keep the order of dims and of bins that the sinogram came in.
        self._dims, order = given.dims, np.argsort(given["rho"].values)
        self._batch = [dim for dim in given.dims if dim not in SINOGRAM]
        self._bins = slice(None) if np.all(np.diff(order) > 0) else order
        unit = {"units": checked.length_unit} if checked.length_unit else {}
        self._axes = {dim: given[dim].variable for dim in SINOGRAM}
        self._axes |= {dim: xr.IndexVariable(dim, self._grid.points, unit) for dim in IMAGE}
        self._templates: dict[tuple[Hashable, ...], xr.DataArray] = {}
        # The batch dims along which A changes, or whose items it mixes.
        named = {*getattr(attenuation, "dims", ()), *["slice"] * bool(self._blur and self._blur.thickness)}
        self._own = {dim: count for dim, count in checked.batch.items() if dim in named}

    @not_traced
    def forward(self, image: Array) -> Array:
        """Project an image.

        Args:
            image: with dims `x2` and `x1`, or bare as [..., x2, x1]. Other dims are a batch.

        Returns:
            Its sinogram: labelled, or bare with its axes in the order of the projector's sinogram.

        Example:
            >>> import numpy as np, recon
            >>> A = recon.Projector(np.zeros((60, 33)))
            >>> round(float(A.forward(np.ones((33, 33)))[0, 16]))  # the disc's diameter
            2
        """
        return self._applied(image, IMAGE, SINOGRAM)

    @not_traced
    def adjoint(self, data: Array) -> Array:
        """Back-project data, by the exact transpose of `forward`.

        Args:
            data: with dims `theta` and `rho`, or bare like the projector's sinogram. Other dims are a batch.

        Returns:
            An image, labelled if the data are.

        Example:
            >>> import numpy as np, recon
            >>> A = recon.Projector(np.zeros((60, 33)))
            >>> A.adjoint(np.ones((60, 33))).shape
            (33, 33)
        """
        return self._applied(data, SINOGRAM, IMAGE)

    @not_traced
    def subset(self, views: Sequence[int] | np.ndarray | slice) -> "Projector":
        """Keep only some views, as OSEM does.

        Args:
            views: indices along `theta`.

        Returns:
            A projector that shares this one's set-up.

        Example:
            >>> import numpy as np, recon
            >>> A = recon.Projector(np.zeros((60, 33)))
            >>> A.subset(range(0, 60, 4)).forward(np.ones((33, 33))).shape
            (15, 33)
        """
        every = np.arange(self._axes["theta"].size)
        try:
            chosen = every[views if isinstance(views, slice) else np.asarray(views)].reshape(-1)
        except IndexError:
            chosen = every[:0]
        if not chosen.size:
            raise InputError(f"views must be indices along theta, from 0 to {every[-1]}, and at least one.")
        part = copy.copy(self)
        part._views = chosen if self._views is None else self._views[chosen]
        part._axes = self._axes | {"theta": self._axes["theta"][chosen]}
        part._templates = {}
        return part

    @not_traced
    def as_linear_operator(self) -> LinearOperator:
        """For `scipy.sparse.linalg` and PyLops.

        Returns:
            A `LinearOperator` from the flattened images to `sinogram.values.ravel()`.

        Example:
            >>> import numpy as np, recon
            >>> A = recon.Projector(np.zeros((60, 33)))
            >>> A.as_linear_operator().shape
            (1980, 1089)
        """
        sizes = self._sinogram.batch | {dim: axis.size for dim, axis in self._axes.items()}
        images = [sizes[dim] for dim in (*self._batch, *IMAGE)]
        data = [sizes[dim] for dim in self._dims]
        return LinearOperator(
            (math.prod(data), math.prod(images)),
            functools.partial(_on_flat_array, self.forward, images),
            functools.partial(_on_flat_array, self.adjoint, data),
            dtype=self._sinogram.dtype,
        )

    @not_traced
    def as_torch(self) -> "TorchProjector":
        """For PyTorch, which is the extra `torch`.

        Returns:
            A `torch.nn.Module` that is differentiable to any order. `A(images)` takes [..., x2, x1], and
            `A.adjoint(data)` [..., theta, rho]. Where each sample has a map of its own, the batch dims must
            end in the sinogram's, leaving aside any of length one.

        Example:
            >>> import numpy as np, recon, torch
            >>> A = recon.Projector(np.zeros((60, 33))).as_torch()
            >>> images = torch.ones(5, 1, 33, 33, requires_grad=True)
            >>> A(images).sum().backward()
            >>> images.grad.shape
            torch.Size([5, 1, 33, 33])
        """
        if importlib.util.find_spec("torch") is None:
            raise ModuleNotFoundError(
                "as_torch needs PyTorch. Install it with: "
                f"{shlex.quote(sys.executable)} -m pip install torch",
                name="torch",
            )
        from recon.operators.torch_module import TorchProjector

        samples = list(itertools.dropwhile(lambda dim: dim not in self._own, self._batch))
        # `_stack` takes the items in the order of the projector's own dims, which come last.
        order = [*(dim for dim in samples if dim not in self._own), *self._own]
        axes = (0, *(1 + samples.index(dim) for dim in order), len(samples) + 1, len(samples) + 2)
        forward, adjoint = (functools.partial(self._on_samples, axes, one) for one in (True, False))
        return TorchProjector(forward, adjoint, [self._sinogram.batch[dim] for dim in samples])

    @not_traced
    def _on_samples(self, axes: tuple[int, ...], forward: bool, values: np.ndarray) -> np.ndarray:
        """From [item, *samples, ., .] to the same. Labels would take longer than a small batch does."""
        needed = {dim: self._axes[dim].size for dim in (IMAGE if forward else SINOGRAM)}
        if values.shape[-2:] != tuple(needed.values()):
            raise InputError(f"The last two dims must have the sizes {needed}, not {values.shape[-2:]}.")
        ordered = values.transpose(axes)
        found = self._stack(ordered.reshape(-1, *ordered.shape[-2:]), forward)
        return found.reshape(*ordered.shape[:-2], *found.shape[-2:]).transpose(np.argsort(axes))

    def _bare_dims(self, shape: tuple[int, ...], core: tuple[str, str]) -> list[Hashable]:
        """The sinogram's batch dims count from the last; any before those have no name."""
        count = max(len(shape) - 2, 0)
        dims = [*range(count - len(self._batch)), *self._batch[max(len(self._batch) - count, 0) :]]
        return self._ordered(dims, core)

    def _ordered(self, batch: Sequence[Hashable], core: tuple[str, str]) -> list[Hashable]:
        if core == IMAGE:
            return [*batch, *IMAGE]
        known = [dim for dim in self._dims if dim in (*batch, *SINOGRAM)]
        return [*(dim for dim in batch if dim not in known), *known]

    def _variable(self, array: xr.DataArray | np.ndarray, core: tuple[str, str]) -> xr.Variable:
        name, needed = "image" if core == IMAGE else "data", {dim: self._axes[dim].size for dim in core}
        if isinstance(array, xr.DataArray):
            variable = array.variable
        else:
            if core == IMAGE and np.ma.is_masked(array) and array.shape[-2:] == self._grid.disc.shape:
                array = np.ma.where(self._grid.disc, array, 0)  # What lies outside the disc is not used.
            values = inputs.bare(array, name)
            variable = xr.Variable(self._bare_dims(values.shape, core)[: values.ndim], values)
        sizes = variable.sizes
        if any(sizes.get(dim) != count for dim, count in needed.items()) or any(
            sizes.get(dim, count) != count for dim, count in self._own.items()
        ):
            hint = " Give a subset only its own views." * (core == SINOGRAM and self._views is not None)
            raise InputError(f"The {name} must have the sizes {self._own | needed}, not {dict(sizes)}.{hint}")
        if variable.dtype.kind not in "fiub":
            raise InputError(f"The {name} must hold real numbers, not {variable.dtype}.")
        for dim in (dim for dim in core if dim in getattr(array, "coords", ())):
            theirs, ours = array.coords.variables[dim], self._axes[dim].values  # type: ignore[union-attr]
            units = theirs.attrs.get("units"), self._axes[dim].attrs.get("units")
            points = theirs.values * (1 if dim == "theta" else length_ratio(*units))
            if np.array_equal(points, ours):
                continue
            if np.abs(points - ours).max() > (near := 1e-5 * max(np.abs(ours).max(), 1e-3)):
                if np.abs(np.sort(points) - np.sort(ours)).max() > near:
                    raise InputError(
                        f"The {dim} of the {name} is not the projector's, which runs from "
                        f"{ours[0]:.4g} to {ours[-1]:.4g}. Interpolate or select first."
                    )
                variable = variable.isel({dim: np.argsort(points)[np.argsort(np.argsort(ours))]})
        return variable

    @without_blas_threads()
    def _operator(self, items: np.ndarray, dtype: np.dtype) -> projection.Projector:
        attenuation, geometry = self._attenuation, self._sinogram.geometry
        if attenuation:
            own = tuple(slice(None) if dim in self._own else 0 for dim in self._sinogram.batch)
            index = attenuation.index.reshape(tuple(self._sinogram.batch.values()))[own].ravel()
            attenuation = replace(attenuation, index=index[items % index.size]).select(slice(None), dtype)
        empty = np.broadcast_to(dtype.type(0), (items.size, geometry.theta.size, geometry.bins))
        problem = Problem(self._modality, empty, attenuation, geometry, self._grid, blur=self._blur)
        wide = problem.widened(attenuation.reach() if attenuation else 0, truncated=True)[0]
        return projector_for(wide, wide.grid)

    def _blocks(self, count: int, dtype: np.dtype) -> list[tuple[slice, projection.Projector]]:
        if (count, dtype) not in self._operators:
            blocks = slice_blocks(count, dtype)
            if self._blur and self._blur.thickness:
                blocks = [slice(k, k + self._own["slice"]) for k in range(0, count, self._own["slice"])]
            operators = [(block, self._operator(np.arange(count)[block], dtype)) for block in blocks]
            self._operators[count, dtype] = operators
        return self._operators[count, dtype]

    def _stack(self, values: np.ndarray, forward: bool) -> np.ndarray:
        views, size, disc = (
            projection.ALL if self._views is None else self._views,
            self._grid.size,
            self._grid.disc,
        )
        shape = [self._axes[dim].size for dim in (SINOGRAM if forward else IMAGE)]
        out = np.zeros((len(values), *shape), values.dtype)

        def work(task: tuple[slice, projection.Projector]) -> None:
            block, operator = task
            edge = (operator.grid.size - size) // 2  # a map may reach beyond the detector's field
            inside = (slice(None), *[slice(edge, edge + size)] * 2)
            if forward:
                images = np.zeros((len(values[block]), *[operator.grid.size] * 2), values.dtype)
                np.copyto(images[inside], values[block], where=disc)
                out[block, :, self._bins] = operator.forward(images, views)
            else:
                images = operator.adjoint(values[block, :, self._bins], views)
                np.copyto(out[block], images[inside], where=disc)

        run_all(work, self._blocks(len(values), values.dtype))
        return out

    def _applied(self, array: Array, source: tuple[str, str], target: tuple[str, str]) -> Array:
        if isinstance(array, xr.DataArray) and self._own:
            array = inputs.matched(
                array, self._sinogram.array, self._own, "image" if source == IMAGE else "data"
            )
        variable = self._variable(array, source)
        given: list[Hashable] = [dim for dim in variable.dims if dim not in source]
        batch: dict[Hashable, int] = {
            dim: variable.sizes[dim] for dim in given if dim not in self._own
        } | self._own
        stack = variable.set_dims(batch | {dim: variable.sizes[dim] for dim in source}).values
        stack = stack.astype(np.float32 if stack.dtype == np.float32 else np.float64, copy=False)
        values = self._stack(stack.reshape(-1, *stack.shape[-2:]), source == IMAGE)
        result = xr.Variable((*batch, *target), values.reshape(*batch.values(), *values.shape[1:]))
        result = result.transpose(
            *self._ordered([*(dim for dim in batch if dim not in given), *given], target)
        )
        if not isinstance(array, xr.DataArray):
            return result.values
        coords = {
            dim: self._sinogram.array[dim].variable for dim in self._own if dim in self._sinogram.array.coords
        }
        coords |= {name: one for name, one in array.coords.variables.items() if set(one.dims) <= set(given)}
        labelled = self._labelled(result, target)
        return labelled.assign_coords(coords) if coords else labelled

    def _labelled(self, result: xr.Variable, core: tuple[str, str]) -> xr.DataArray:
        """To make the coordinates anew would take a fifth of the time that one slice needs."""
        if (key := (result.dims, result.shape)) not in self._templates:
            empty = np.broadcast_to(0.0, result.shape)
            self._templates[key] = xr.DataArray(empty, {dim: self._axes[dim] for dim in core}, result.dims)
        return self._templates[key].copy(deep=False, data=result.values)
