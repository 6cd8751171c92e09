"""Section 3 of the paper transcribed as printed, on [-1, 1]. It shares no code with the library."""

import numpy as np
from scipy.interpolate import CubicSpline


class View:
    def __init__(self, values):
        self.knots, self.values = np.linspace(-1, 1, len(values)), values
        self.spline = CubicSpline(self.knots, values, bc_type="natural")
        second = self.spline(self.knots, 2)
        self.terms = self.knots[:-1], self.knots[1:], values[:-1], values[1:], second[:-1], second[1:]

    def __call__(self, rho):
        return np.where(np.abs(rho) < 1, self.spline(rho), 0)

    def newhp(self, rho):
        (a, b, fa, fb, sa, sb), r = self.terms, rho[..., None]
        plain = fa / (a - r) - fb / (b - r) - (a - 3 * b + 2 * r) * sa / 4 - (3 * a - b - 2 * r) * sb / 4
        factor = (fa - fb) / (a - b) - (a - b - 3 * (b - r) ** 2 / (a - b)) * sa / 6
        factor = factor + (a - b - 3 * (a - r) ** 2 / (a - b)) * sb / 6
        return (plain + factor * np.log(np.abs((b - r) / (a - r)))).sum(axis=-1)

    def newint1(self, r):
        a, b, fa, fb, sa, sb = self.terms
        first = (4 * a**2 - 5 * a * b - 5 * b**2 - 3 * (a - 5 * b) * r - 6 * r**2) * sa
        second = (5 * a**2 + 5 * a * b - 4 * b**2 - 3 * (5 * a - b) * r + 6 * r**2) * sb
        return fb - fa + (first + second) / 36

    def _bracket(self, r):
        a, b, fa, fb, sa, sb = self.terms
        curved = (a - r) * (b - r) * ((a - 2 * b + r) * sa + (2 * a - b - r) * sb) / 6
        return -((b - r) * fa - (a - r) * fb - curved) / (a - b)

    def newint2(self, rho):
        (a, b, *_), r = self.terms, rho[..., None]
        return (self.newint1(r) + np.log(np.abs((b - r) / (a - r))) * self._bracket(r)).sum(axis=-1)

    def newnewh(self):
        (a, b, *_), r = self.terms, self.knots[:, None]
        with np.errstate(all="ignore"):
            away = np.log(np.abs((b - r) / (a - r))) * (self._bracket(r) - self.values[:, None])
            first = self.values * np.log((1 - self.knots) / (1 + self.knots))
        first[[0, -1]] = 0
        return first + (self.newint1(r) + np.where((r == a) | (r == b), 0, away)).sum(axis=-1)


def finalf(views, theta, x1, x2):
    slopes = [view.newhp(x2 * np.cos(t) - x1 * np.sin(t)) for view, t in zip(views, theta, strict=True)]
    return -np.mean(slopes, axis=0) / (2 * np.pi)


def finalp(g_hat, f_hat, theta, x1, x2, step, f_every=1, panels=1):
    f = [View(row) for row in f_hat]

    def gauss(rho, t, start, stop):
        nodes = (np.arange(panels)[:, None] + 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6).ravel() / panels
        tau = start + (stop - start) * nodes[:, None]
        at = tau * np.cos(t) - rho * np.sin(t), tau * np.sin(t) + rho * np.cos(t)
        return finalf(f[::f_every], theta[::f_every], *at).mean(axis=0) * (stop - start)

    total = 0
    for view, emission, t in zip(f, g_hat, theta, strict=True):
        f_c, f_s = (
            View(np.exp(view.values / 2) * part(view.newnewh() / (2 * np.pi)) * emission)
            for part in (np.cos, np.sin)
        )

        def relg(x1, x2, t=t, view=view, f_c=f_c, f_s=f_s):
            rho, tau = x2 * np.cos(t) - x1 * np.sin(t), x1 * np.cos(t) + x2 * np.sin(t)
            edge, phase = np.sqrt(1 - rho**2), view.newint2(rho) / (2 * np.pi)
            depth = np.where(tau >= 0, gauss(rho, t, tau, edge), view(rho) - gauss(rho, t, -edge, tau))
            with_cos = np.cos(phase) * (f_c.newint2(rho) / np.pi + 2 * f_s(rho))
            with_sin = np.sin(phase) * (f_s.newint2(rho) / np.pi - 2 * f_c(rho))
            return np.exp(depth - view(rho) / 2) * (with_cos + with_sin)

        d1, d2, here = np.where(x1 < 0, step, -step), np.where(x2 < 0, step, -step), relg(x1, x2)
        r_x1 = (-3 * here + 4 * relg(x1 + d1, x2) - relg(x1 + 2 * d1, x2)) / (2 * d1)
        r_x2 = (-3 * here + 4 * relg(x1, x2 + d2) - relg(x1, x2 + 2 * d2)) / (2 * d2)
        total = total + r_x1 * np.sin(t) - r_x2 * np.cos(t)
    return total / (2 * len(theta))
