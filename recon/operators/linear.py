"""The type that all linear operators share."""

from abc import ABC, abstractmethod

import numpy as np


class Operator(ABC):
    """A linear map A between arrays, with its exact adjoint: <A x, y> = <x, A'y>."""

    @abstractmethod
    def forward(self, x: np.ndarray, /) -> np.ndarray: ...

    @abstractmethod
    def adjoint(self, y: np.ndarray, /) -> np.ndarray: ...
