"""Circular convolution of all lanes at once, inside a kernel, where no FFT library can be called.

A signal is a run of (real, imaginary) vectors whose length is a power of two. Spectra stay in
bit-reversed order, which a convolution never has to undo.
"""

import numpy as np

from recon.kernels.compiler import helper
from recon.kernels.simd import load, store


def twiddles(length: int, dtype: np.dtype) -> np.ndarray:
    angle = -2 * np.pi * np.arange(length // 2) / length
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1).astype(dtype)


def spectra(filters: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Filters along the last axis, in the form that `convolve` takes."""
    length = filters.shape[-1]
    order = np.zeros(1, int)
    while order.size < length:
        order = np.concatenate([2 * order, 2 * order + 1])
    spectrum = np.fft.fft(filters)[..., order] / length
    return np.ascontiguousarray(np.stack([spectrum.real, spectrum.imag], axis=-1), dtype)


@helper
def transform(signal: np.ndarray, twiddle: np.ndarray) -> None:
    """Replace a signal by its spectrum."""
    length = 2 * twiddle.shape[0]
    half, stride = length // 2, 1
    while half >= 1:
        for k in range(half):
            c, s = twiddle[k * stride, 0], twiddle[k * stride, 1]
            for block in range(stride):
                a = 2 * (k + 2 * half * block)
                b = a + 2 * half
                ar, ai, br, bi = load(signal, a), load(signal, a + 1), load(signal, b), load(signal, b + 1)
                store(signal, a, ar + br)
                store(signal, a + 1, ai + bi)
                store(signal, b, (ar - br) * c - (ai - bi) * s)
                store(signal, b + 1, (ar - br) * s + (ai - bi) * c)
        half, stride = half // 2, stride * 2


@helper
def convolve(spectrum: np.ndarray, response: np.ndarray, twiddle: np.ndarray, out: np.ndarray) -> None:
    """Multiply two spectra and transform back."""
    length = 2 * twiddle.shape[0]
    for k in range(0, length, 2):
        ar, ai = load(spectrum, 2 * k), load(spectrum, 2 * k + 1)
        br, bi = load(spectrum, 2 * k + 2), load(spectrum, 2 * k + 3)
        ar, ai = ar * response[k, 0] - ai * response[k, 1], ar * response[k, 1] + ai * response[k, 0]
        c, s = response[k + 1, 0], response[k + 1, 1]
        br, bi = br * c - bi * s, br * s + bi * c
        store(out, 2 * k, ar + br)
        store(out, 2 * k + 1, ai + bi)
        store(out, 2 * k + 2, ar - br)
        store(out, 2 * k + 3, ai - bi)
    half, stride = 2, length // 4
    while stride >= 1:
        for block in range(stride):
            for k in range(half):
                c, s = twiddle[k * stride, 0], twiddle[k * stride, 1]
                a = 2 * (k + 2 * half * block)
                b = a + 2 * half
                ar, ai, br, bi = load(out, a), load(out, a + 1), load(out, b), load(out, b + 1)
                br, bi = br * c + bi * s, bi * c - br * s
                store(out, a, ar + br)
                store(out, a + 1, ai + bi)
                store(out, b, ar - br)
                store(out, b + 1, ai - bi)
        half, stride = half * 2, stride // 2
