"""One step of total-variation denoising, by its dual (Chambolle, 2004). Arrays are [x2, x1, slice]."""

import numpy as np

from recon.kernels.compiler import kernel


@kernel
def dual_step(
    image: np.ndarray, steps: np.ndarray, weights: np.ndarray, flux: np.ndarray, out: np.ndarray
) -> None:
    """Move the flux [direction, ...] along the gradient of `out`, cap it at the weights, and renew `out`.

    Rows are taken flat, so that the loops vectorise whatever the number of slices.
    """
    rows, count = image.shape[0], image.shape[2]
    width, length = image.shape[1] * count, image.size
    x, s, w, u = image.reshape(-1), steps.reshape(-1), weights.reshape(-1), out.reshape(-1)
    down, across = flux[0].reshape(-1), flux[1].reshape(-1)
    tiny, zero, eight = s.dtype.type(1e-18), s.dtype.type(0), s.dtype.type(8)
    for renew in range(2):
        # The first and last rows and columns lie outside the disc, where the steps are zero.
        a, b, c, d, e, f, g = (
            x[width:],
            s[width:],
            down[width:],
            down,
            across[width:],
            across[width - count :],
            u[width:],
        )
        for k in range(length - width):
            g[k] = max(a[k] + b[k] * (c[k] - d[k] + e[k] - f[k]), zero)
        if renew:
            break
        below, beside, step_below, step_beside = u[width:], u[count:], s[width:], s[count:]
        for k in range((rows - 1) * width):
            rate = eight * max(s[k], max(step_below[k], step_beside[k])) + tiny
            p, q = down[k] + (below[k] - u[k]) / rate, across[k] + (beside[k] - u[k]) / rate
            cap = w[k] / max(np.sqrt(p * p + q * q), w[k] + tiny)
            down[k], across[k] = p * cap, q * cap
