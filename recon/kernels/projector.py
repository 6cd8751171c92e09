"""Joseph's projector, one slice a lane. Lengths are in pixels, and images have a border of zeros."""

from typing import NamedTuple

import numpy as np

from recon.kernels.compiler import inline, kernel
from recon.kernels.simd import exp, load, store, zero
from recon.kernels.tables import cubic_weights, weighted

BORDER = 4


class Rays(NamedTuple):
    theta: np.ndarray
    rho: np.ndarray
    reach: float  # from the centre; the image is zero beyond


@inline
def ray_path(
    theta: float, rho: float, width: int, reach: float
) -> tuple[int, int, float, float, int, int, float]:
    """A ray's path through an [x2, x1] image, from the detector's side, within `reach` of the centre.

    Returns the number of steps, the first index along the march and its stride, the position across
    it, that position's change and stride, and the length of a step.
    """
    cos, sin = np.cos(theta), np.sin(theta)
    middle = (width - 1) / 2
    if abs(cos) >= abs(sin):
        major, slope, cut, along, across = cos, sin / cos, rho / cos, 1, width
        foot = -rho * sin
    else:
        major, slope, cut, along, across = sin, cos / sin, -rho / sin, width, 1
        foot = rho * cos
    half = np.sqrt(max(reach * reach - rho * rho, 0.0)) * abs(major)
    low, high = max(middle + foot - half, BORDER - 0.5), min(middle + foot + half, width - BORDER - 0.5)
    # Stop where the ray leaves the image sideways, so that every tap stays inside the border.
    side = middle - BORDER + 1.5
    if abs(slope) > 1e-9:
        one, other = middle + (-side - cut) / slope, middle + (side - cut) / slope
        low, high = max(low, min(one, other)), min(high, max(one, other))
    elif abs(cut) > side:
        high = low - 1
    first, last = int(np.ceil(low)), int(np.floor(high))
    start, sign = (last, -1) if major > 0 else (first, 1)
    position = middle + cut + (start - middle) * slope
    return last - first + 1, start * along, position, sign * slope, sign * along, across, 1 / abs(major)


@kernel
def line_integrals(image: np.ndarray, rays: Rays, out: np.ndarray) -> None:
    """The Radon transform, interpolating with cubics."""
    theta, rho, reach = rays
    for view in range(theta.size):
        for k in range(rho.size):
            steps, index, position, drift, along, across, length = ray_path(
                theta[view], rho[k], image.shape[0], reach
            )
            total = zero(image)
            for _ in range(steps):
                whole = int(position)
                weights = cubic_weights(position - whole)
                total = total + weighted(image, index + (whole - 1) * across, across, weights)
                index, position = index + along, position + drift
            store(out, view * rho.size + k, total * length)


@kernel
def trace(image: np.ndarray, mu: np.ndarray, rays: Rays, adjoint: bool, sinogram: np.ndarray) -> None:
    """Project `image` to `sinogram`, or add the adjoint of `sinogram` to `image`.

    Both directions share this loop, and so their weights. These are linear, hence never negative.
    A map of one pixel stands for no attenuation.
    """
    (theta, rho, reach), attenuated = rays, mu.shape[0] > 1
    for view in range(theta.size):
        for k in range(rho.size):
            steps, index, position, drift, along, across, length = ray_path(
                theta[view], rho[k], image.shape[0], reach
            )
            total, depth = zero(image), zero(image)
            value = load(sinogram, view * rho.size + k)
            for _ in range(steps):
                whole = int(position)
                fraction = position - whole
                near, far = index + whole * across, index + (whole + 1) * across
                weight = zero(image) + length
                if attenuated:
                    half = (load(mu, near) + (load(mu, far) - load(mu, near)) * fraction) * (length / 2)
                    weight = weight * exp(depth - half)
                    depth = depth - half * 2
                one, other = load(image, near), load(image, far)
                if adjoint:
                    share = value * weight
                    store(image, near, one + (share - share * fraction))
                    store(image, far, other + share * fraction)
                else:
                    total = total + (one + (other - one) * fraction) * weight
                index, position = index + along, position + drift
            if not adjoint:
                store(sinogram, view * rho.size + k, total)
