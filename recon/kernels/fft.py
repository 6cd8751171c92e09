"""Circular convolution of all lanes at once, inside a kernel, where no FFT library can be called.

A signal is a run of (real, imaginary) vectors whose length is a power of two. Spectra stay in
bit-reversed order, which a convolution never has to undo. Each pass does two radix-2 stages.
"""

import functools
from typing import Any

import numpy as np

from recon.kernels.compiler import helper, inline
from recon.kernels.simd import load, store


@functools.lru_cache(maxsize=8)
def twiddles(length: int, dtype: np.dtype) -> np.ndarray:
    angle = -2 * np.pi * np.arange(length) / length
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1).astype(dtype)


def spectra(filters: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Filters along the last axis, in the form that `convolve` takes."""
    length = filters.shape[-1]
    order = np.zeros(1, int)
    while order.size < length:
        order = np.concatenate([2 * order, 2 * order + 1])
    spectrum = np.fft.fft(filters)[..., order] / length
    return np.ascontiguousarray(np.stack([spectrum.real, spectrum.imag], axis=-1), dtype)


@inline
def _times(signal: np.ndarray, k: int, c: float, s: float) -> tuple[Any, Any]:
    real, imaginary = load(signal, 2 * k), load(signal, 2 * k + 1)
    return real * c - imaginary * s, real * s + imaginary * c


@inline
def _put(signal: np.ndarray, k: int, real: Any, imaginary: Any) -> None:
    store(signal, 2 * k, real)
    store(signal, 2 * k + 1, imaginary)


@inline
def _put_times(signal: np.ndarray, k: int, real: Any, imaginary: Any, c: float, s: float) -> None:
    _put(signal, k, real * c - imaginary * s, real * s + imaginary * c)


@inline
def _sum_and_difference(signal: np.ndarray, a: int, b: int) -> tuple[Any, Any, Any, Any]:
    ar, ai, br, bi = (
        load(signal, 2 * a),
        load(signal, 2 * a + 1),
        load(signal, 2 * b),
        load(signal, 2 * b + 1),
    )
    return ar + br, ai + bi, ar - br, ai - bi


@helper
def transform(signal: np.ndarray, twiddle: np.ndarray) -> None:
    """Replace a signal by its spectrum."""
    length = twiddle.shape[0]
    quarter, stride = length // 4, 1
    while quarter >= 1:
        for block in range(stride):
            for k in range(quarter):
                a, w = 4 * quarter * block + k, np.uint64(k * stride)
                pr, pi, qr, qi = _sum_and_difference(signal, a, a + 2 * quarter)
                rr, ri, sr, si = _sum_and_difference(signal, a + quarter, a + 3 * quarter)
                _put(signal, a, pr + rr, pi + ri)
                _put_times(signal, a + quarter, pr - rr, pi - ri, twiddle[w + w, 0], twiddle[w + w, 1])
                _put_times(signal, a + 2 * quarter, qr + si, qi - sr, twiddle[w, 0], twiddle[w, 1])
                _put_times(
                    signal, a + 3 * quarter, qr - si, qi + sr, twiddle[w + w + w, 0], twiddle[w + w + w, 1]
                )
        quarter, stride = quarter // 4, stride * 4
    if stride < length:
        for a in range(0, length, 2):
            pr, pi, qr, qi = _sum_and_difference(signal, a, a + 1)
            _put(signal, a, pr, pi)
            _put(signal, a + 1, qr, qi)


@helper
def convolve(spectrum: np.ndarray, response: np.ndarray, twiddle: np.ndarray, out: np.ndarray) -> None:
    """Multiply two spectra and transform back."""
    length = twiddle.shape[0]
    odd = length & 0x55555555 == 0  # an odd number of stages
    for a in range(0, length, 2):
        ar, ai = _times(spectrum, a, response[a, 0], response[a, 1])
        br, bi = _times(spectrum, a + 1, response[a + 1, 0], response[a + 1, 1])
        if odd:
            ar, ai, br, bi = ar + br, ai + bi, ar - br, ai - bi
        _put(out, a, ar, ai)
        _put(out, a + 1, br, bi)
    quarter = 2 if odd else 1
    while quarter < length:
        stride = length // (4 * quarter)
        for block in range(stride):
            for k in range(quarter):
                a, w = 4 * quarter * block + k, np.uint64(k * stride)
                ar, ai = load(out, 2 * a), load(out, 2 * a + 1)
                br, bi = _times(out, a + quarter, twiddle[w + w, 0], -twiddle[w + w, 1])
                cr, ci = _times(out, a + 2 * quarter, twiddle[w, 0], -twiddle[w, 1])
                dr, di = _times(out, a + 3 * quarter, twiddle[w + w + w, 0], -twiddle[w + w + w, 1])
                _put(out, a, (ar + br) + (cr + dr), (ai + bi) + (ci + di))
                _put(out, a + quarter, (ar - br) - (ci - di), (ai - bi) + (cr - dr))
                _put(out, a + 2 * quarter, (ar + br) - (cr + dr), (ai + bi) - (ci + di))
                _put(out, a + 3 * quarter, (ar - br) + (ci - di), (ai - bi) - (cr - dr))
        quarter *= 4
