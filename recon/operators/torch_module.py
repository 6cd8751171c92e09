"""A linear map and its adjoint as a module of PyTorch's. Each is the other's gradient, to any order."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from recon.core.errors import InputError
from recon.core.torch_compiler import not_traced

Apply = Callable[[np.ndarray], np.ndarray]


class _Linear(torch.autograd.Function):
    @staticmethod
    def forward(values: torch.Tensor, apply: Apply, adjoint: Apply) -> torch.Tensor:
        return torch.from_numpy(apply(values.numpy(force=True)))

    @staticmethod
    def setup_context(context: Any, inputs: tuple[torch.Tensor, Apply, Apply], output: torch.Tensor) -> None:
        _, context.map, context.adjoint = inputs

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        return _Linear.apply(gradient, context.adjoint, context.map), None, None

    @staticmethod
    def jvp(context: Any, tangent: torch.Tensor, *_: None) -> torch.Tensor:
        return _Linear.apply(tangent, context.map, context.adjoint)

    @staticmethod
    def vmap(
        info: object, dims: tuple[int, None, None], values: torch.Tensor, apply: Apply, adjoint: Apply
    ) -> tuple[torch.Tensor, int]:
        """The mapped dim joins the first one, which is a batch already."""
        values = values.movedim(dims[0], 0)
        return _Linear.apply(values.flatten(0, 1), apply, adjoint).unflatten(0, values.shape[:2]), 0


class TorchProjector(torch.nn.Module):
    """`samples` is the shape of the batch along which the map changes. It is empty if all share one."""

    def __init__(self, forward: Apply, adjoint: Apply, samples: Sequence[int]) -> None:
        super().__init__()
        self._forward, self._adjoint, self._samples = forward, adjoint, tuple(samples)

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """From [..., x2, x1] to [..., theta, rho]."""
        return self._applied(images, self._forward, self._adjoint)

    def adjoint(self, data: torch.Tensor) -> torch.Tensor:
        """From [..., theta, rho] to [..., x2, x1]."""
        return self._applied(data, self._adjoint, self._forward)

    def _batch_of(self, values: torch.Tensor) -> tuple[int, ...]:
        """Dims of length one, such as a network's channel, may stand anywhere in it."""
        batch = tuple(values.shape[:-2])
        given, needed = ([count for count in shape if count != 1] for shape in (batch, self._samples))
        if needed and given[-len(needed) :] != needed:
            raise InputError(
                f"Each of the projector's {self._samples} samples has a map of its own, so the batch dims "
                f"must end in those, but they are {batch}."
            )
        return batch

    @not_traced
    def _applied(self, values: torch.Tensor, apply: Apply, adjoint: Apply) -> torch.Tensor:
        if not isinstance(values, torch.Tensor):
            raise InputError(f"This module takes tensors, not a {type(values).__name__}.")
        if values.is_meta:
            raise InputError(
                "The projector works on the CPU, and the device meta has no values to carry there."
            )
        if values.is_complex() or values.ndim < 2:
            raise InputError(
                f"The projector takes real numbers with two dims or more, not {values.dtype} of shape "
                f"{tuple(values.shape)}."
            )
        if values.ndim == 2 and math.prod(self._samples) > 1:  # All samples share it.
            values = values.expand(*self._samples, *values.shape)
        batch, dtype = self._batch_of(values), values.dtype
        dtype = dtype if dtype.is_floating_point else torch.get_default_dtype()
        stack = values.cpu().to(torch.promote_types(dtype, torch.float32))
        stack = stack.reshape(math.prod(batch) // math.prod(self._samples), *self._samples, *stack.shape[-2:])
        result = _Linear.apply(stack, apply, adjoint)
        return result.reshape(*batch, *result.shape[-2:]).to(dtype).to(values.device)
