"""Back-project with a weight that depends on the attenuation before and behind each pixel.

With t and t' the transmissions from a pixel to the detector and to the opposite side, the weight is
t / (t^2 + t'^2), or Novikov's sqrt(t' / t). Rays lie one pixel apart along the rows that they cross,
so each pixel takes a plain interpolation between two of them.
"""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import kernel
from recon.kernels.projector import ray_path
from recon.kernels.simd import exp, load, store, zero
from recon.kernels.tables import cubic_weights, weighted


class Tables(NamedTuple):
    """Filtered views [view, point], which reach beyond the disc."""

    values: np.ndarray
    theta: np.ndarray
    centre: float  # the position of rho = 0
    pitch: float  # a pixel, in points
    reach: float  # of the image, in pixels


@kernel
def spread(
    image: np.ndarray, mu: np.ndarray, tables: Tables, novikov: bool, transpose: bool, depths: np.ndarray
) -> None:
    """Add the views to `image`; or with `transpose`, add the adjoint of that to the views."""
    values, theta, centre, pitch, reach = tables
    for view in range(theta.size):
        apart = max(abs(np.cos(theta[view])), abs(np.sin(theta[view])))
        for ray in range(-int(reach / apart), int(reach / apart) + 1):
            steps, first, start, drift, along, across, length = ray_path(
                theta[view], ray * apart, image.shape[0], reach
            )
            index, position, depth = first, start, zero(image)
            for step in range(steps):
                whole = int(position)
                near, far = load(mu, index + whole * across), load(mu, index + (whole + 1) * across)
                half = (near + (far - near) * (position - whole)) * (length / 2)
                store(depths, step, depth + half)
                index, position, depth = index + along, position + drift, depth + half * 2

            place = centre + ray * apart * pitch
            tap, taps = view * values.shape[1] + int(place) - 1, cubic_weights(place - int(place))
            gain = zero(image) + 1 if novikov else exp(depth * 0.5)
            value, total = weighted(values, tap, 1, taps) * gain, zero(image)
            index, position = first, start
            for step in range(steps):
                weight = exp(load(depths, step) - depth * 0.5)  # sqrt(t' / t)
                if not novikov:
                    weight = weight / (weight * weight * (weight * weight) + 1)
                whole = int(position)
                fraction = position - whole
                here, there = index + whole * across, index + (whole + 1) * across
                one, other = load(image, here), load(image, there)
                if transpose:
                    total = total + (one + (other - one) * fraction) * weight
                else:
                    share = value * weight
                    store(image, here, one + (share - share * fraction))
                    store(image, there, other + share * fraction)
                index, position = index + along, position + drift
            if transpose:
                for k in range(4):
                    store(values, tap + k, load(values, tap + k) + total * gain * taps[k])
