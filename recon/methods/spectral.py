"""The exact formulas with band-limited interpolation, in the line of Kunyansky (2001).

    f = 1 / (4 pi) * integral of d/d rho (e^E Q) d theta
    Q = Re e^(-iB) H(e^(R mu / 2 + iB) g),    B = H R mu / 2

E is the attenuation from the pixel to the detector, less half of the whole line's. At one pixel, E + iB has
only positive harmonics in theta. So E follows from B by an FFT along theta, and no ray is traced.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from recon import kernels
from recon.core.geometry import Geometry
from recon.core.threads import in_order
from recon.methods import exact, ramp_window
from recon.methods.declaration import Angles, Method
from recon.methods.problem import Problem
from recon.operators.fine_tables import FineTables, invert_radon_finely
from recon.operators.ramp import Window
from recon.operators.toeplitz import Toeplitz


@dataclass(frozen=True)
class Options(ramp_window.Options, exact.Options):
    """A window, and the interpolation of views."""


METHOD = Method(
    label="spectral",
    angles={"pet": Angles.EVEN, "spect": Angles.EVEN_FULL_TURN},
    cost=lambda work, options: exact.interpolated(work, options).cost(
        50 if work.modality == "spect" else 6, 3000
    ),
    options=Options,
    views_needed=exact.views_needed,
    max_line_integral=6,
    auto_denoising="weighted",
    look=("#000000", "*"),
)


@functools.lru_cache(maxsize=2)
def _on_bins(window: Window, bins: int) -> Toeplitz:
    """The Hilbert transform at the bins themselves."""
    return Toeplitz(window.hilbert(np.array([1.0 - bins]), 2 * bins - 1)[0], bins)


def _line_integrals(maps: np.ndarray, x2: np.ndarray, x1: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Of band-limited maps, by the Fourier slice theorem. Their errors would be exponentiated."""
    rho, down, across = geometry.rho, x2[1] - x2[0], x1[1] - x1[0]
    period = math.hypot(np.abs(x2).max(), np.abs(x1).max()) + np.abs(rho).max() + geometry.spacing
    waves = np.arange(math.ceil(period / geometry.spacing / 2)) * (2 * math.pi / period)
    to_bins = np.exp(1j * np.outer(waves, rho)) * np.where(waves, 2, 1)[:, None] * (down * across / period)

    def powers(points: np.ndarray, step: float) -> np.ndarray:
        """exp(-i k step x) [k, x], by products: there are too many for the exponential."""
        found = np.ones((waves.size, points.size), complex)
        found[1:] = np.exp(-1j * waves[1] * step * points)
        return np.cumprod(found, axis=0)

    def view(theta: float) -> np.ndarray:
        cos, sin = math.cos(theta), math.sin(theta)
        along_x1 = (maps @ np.ascontiguousarray(powers(x1, -sin).T).view(float)).view(complex)
        spectra = np.einsum("kx,sxk->sk", powers(x2, cos), along_x1)
        is_held = (waves * abs(cos) * down < math.pi) & (waves * abs(sin) * across < math.pi)
        return ((spectra * is_held) @ to_bins).real

    return np.stack(list(in_order(view, geometry.theta.tolist())), axis=1)


def _attenuation(problem: Problem) -> np.ndarray:
    mu = problem.attenuation
    if mu is None or not mu.axes:
        return problem.line_integrals().astype(float)
    return _line_integrals(mu.values.astype(float), *mu.axes, problem.geometry)[mu.index]


def _attenuated_inverse(
    tables: FineTables, window: Window, data: np.ndarray, integrals: np.ndarray
) -> np.ndarray:
    views, bins = data.shape
    both = (window.hilbert, window.ramp)
    phase, phase_slope = (tables.filtered(integrals / 2, one) for one in both)
    raised = data * np.exp(integrals / 2 + 1j * _on_bins(window, bins).forward(integrals / 2))
    value, slope = (
        tables.filtered(raised.real, one) + 1j * tables.filtered(raised.imag, one) for one in both
    )
    back = np.exp(-1j * phase)
    q, q_slope = (back * value).real.copy(), (back * (slope - 1j * phase_slope * value)).real.copy()
    harmonics = scipy.fft.fftfreq(views)
    to_exponent = (1j * np.sign(harmonics) * (np.abs(harmonics) < 0.5))[:, None]

    def add(places: "kernels.fine_tables.Places", image: np.ndarray) -> None:
        # The same filter takes B to E, and B's slope in rho to E's, so they go through it as one number.
        along = np.empty((views, image.size), complex)
        kernels.fine_tables.sample(phase, phase_slope, places, along)
        along = scipy.fft.fft(along, axis=0, overwrite_x=True)
        along *= to_exponent
        exponents = scipy.fft.ifft(along, axis=0, overwrite_x=True)
        kernels.fine_tables.add_weighted(q, q_slope, places, exponents, image)

    return tables.summed(add)


def reconstruct(problem: Problem, options: Options) -> np.ndarray:
    problem, window = exact.prepared(problem, options), ramp_window.window_of(options)
    data, integrals = problem.data.astype(float), _attenuation(problem)
    if problem.modality == "pet":
        images = invert_radon_finely(data * np.exp(integrals), problem.geometry, problem.grid, window.ramp)
    else:
        invert = functools.partial(_attenuated_inverse, FineTables(problem.geometry, problem.grid), window)
        images = np.array(list(map(invert, data, integrals)))
    return images.astype(problem.data.dtype, copy=False)
