"""The groups in which the inversions' kernels take their arrays."""

from typing import NamedTuple

import numpy as np


class Views(NamedTuple):
    """Which view of which slice each lane holds, at each angle."""

    slices: np.ndarray  # [lane]
    views: np.ndarray  # [angle, side, lane]; -1 where there is none
    reverse: np.ndarray  # [angle, lane]: whether rho runs backwards
    angles: np.ndarray
    weights: np.ndarray


class Tables(NamedTuple):
    """How a view is filtered into a table, and where the pixels lie in that."""

    responses: np.ndarray  # spectra of the filters
    twiddle: np.ndarray
    centre: float  # the table position of rho = 0
    pitch: float  # a pixel, in table points
    spans: np.ndarray  # pixels outside the disc, at either end of each row
