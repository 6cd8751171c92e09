"""How far an image is from the truth. The package lists what is offered in studies."""

import functools
import math

import numpy as np
import scipy

from recon.core import doubts
from recon.core.geometry import Grid
from recon.phantoms import raster
from recon.phantoms.voxels import AnyPhantom

_MARGIN = 1 / 16  # of the field's radius: how far a region's pixels lie from its edge
_NO_BACKGROUND = "the image is zero in the background"


def undefined(reason: str) -> float:
    """The value of a measure that has none. A study collects the reason, in words that follow "because"."""
    doubts.warn(reason)
    return math.nan


def relative_l2(images: np.ndarray, truths: np.ndarray, disc: np.ndarray) -> float:
    return math.sqrt(np.mean((images - truths)[..., disc] ** 2) / np.mean(truths[..., disc] ** 2))


def ssim(image: np.ndarray, truth: np.ndarray, span: float) -> np.ndarray:
    """The map of structural similarity (Wang et al., 2004), in a Gaussian window of 1.5 pixels."""

    def mean(values: np.ndarray) -> np.ndarray:
        return scipy.ndimage.gaussian_filter(values, 1.5, truncate=3.5, axes=(-2, -1))

    a, b, c1, c2 = mean(image), mean(truth), (0.01 * span) ** 2, (0.03 * span) ** 2
    variances, covariance = mean(image**2 + truth**2) - a * a - b * b, mean(image * truth) - a * b
    return (2 * a * b + c1) / (a * a + b * b + c1) * (2 * covariance + c2) / (variances + c2)


class GroundTruth:
    """Measures images or stacks against one truth, within the disc."""

    def __init__(self, phantom: AnyPhantom, truth: np.ndarray, radius: float | None = None) -> None:
        grid = self.grid = Grid.across(radius or phantom.field_radius, truth.shape[-1])
        self.truth, self.disc = truth, np.broadcast_to(grid.disc, truth.shape)
        self._owners = raster.owners(phantom, grid.points)
        cores = raster.cores(*self._owners, grid.points, _MARGIN * phantom.field_radius)
        self.regions = {name: mask & self.disc for name, mask in cores.items() if (mask & self.disc).any()}
        window = max(2 * round(_MARGIN * (truth.shape[-1] - 1) / 2) + 1, 3)
        self.flat = self.disc & (
            scipy.ndimage.morphological_gradient(truth, (1,) * (truth.ndim - 2) + (window,) * 2)
            < 1e-9 * np.ptp(truth)
        )
        self.levels = {name: float(truth[mask].mean()) for name, mask in self.regions.items()}
        active = [name for name, level in self.levels.items() if abs(level) > 1e-3 * np.abs(truth).max()]
        self.background = max(active, key=lambda name: self.regions[name].sum(), default="")
        self._quiet = self.regions[self.background] if self.background else truth > truth[self.disc].mean()

    @functools.cached_property
    def quiet_pixel(self) -> tuple[int, int]:
        """The row and column that lie deepest in the background, in the middle slice."""
        plane = (
            self._quiet[len(self._quiet) // 2] if self._quiet.ndim == 3 else self._quiet
        ) & self.grid.disc
        depth = scipy.ndimage.distance_transform_edt(plane if plane.any() else self.grid.disc)
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        return int(row), int(column)

    def pixel_noise(self, images: np.ndarray) -> float:
        """The background pixels' standard deviation from one realisation to the next, over their mean."""
        if len(images) < 2:
            return undefined("it needs two realisations or more")
        if not (level := abs(float(images[:, self._quiet].mean()))):
            return undefined(_NO_BACKGROUND)
        return math.sqrt(images[:, self._quiet].var(axis=0, ddof=1).mean()) / level

    def bias_and_sd(self, images: np.ndarray) -> tuple[float, float]:
        """Norms over the truth's. The mean of n images keeps 1 / n of their variance, which is no bias."""
        values, truth = images[:, self.disc].astype(float), self.truth[self.disc]
        variance, energy = values.var(axis=0, ddof=int(len(values) > 1)).sum(), (truth**2).sum()
        squares = ((values.mean(axis=0) - truth) ** 2).sum() - variance / len(images)
        return math.sqrt(max(squares, 0) / energy), math.sqrt(variance / energy)

    @functools.cached_property
    def whole_regions(self) -> dict[str, np.ndarray]:
        """Each one's pixels within the disc, its edge included."""
        names, owner = self._owners
        return {name: (owner == k) & self.disc for k, name in enumerate(names)}

    def relative_l2(self, image: np.ndarray) -> float:
        return relative_l2(image.astype(float), self.truth, self.disc)

    def max_error(self, image: np.ndarray) -> float:
        return float(np.abs(image - self.truth)[self.disc].max())

    def psnr(self, image: np.ndarray) -> float:
        if not (peak := float(np.ptp(self.truth))):
            return undefined("the truth is flat")
        mean_square = float(np.mean((image - self.truth)[self.disc] ** 2))
        return 10 * math.log10(peak**2 / mean_square) if mean_square else math.inf

    def ssim(self, image: np.ndarray) -> float:
        return float(ssim(image.astype(float), self.truth, float(np.ptp(self.truth)))[self.disc].mean())

    def errors(self, image: np.ndarray) -> dict[str, float]:
        return {one.__name__: one(image) for one in (self.relative_l2, self.max_error, self.psnr, self.ssim)}

    def total(self, image: np.ndarray) -> float:
        return float(image[self.disc].sum(dtype=float) / self.truth[self.disc].sum())

    def recovery(self, image: np.ndarray, region: str) -> float:
        """The mean over the whole region, edge and all, over the truth's."""
        mask = self.whole_regions.get(region, np.zeros_like(self.disc))
        return float(image[mask].sum() / self.truth[mask].sum()) if self.truth[mask].any() else math.nan

    def ringing(self, image: np.ndarray) -> float:
        """The root-mean-square error far from any edge, over the truth's root mean square."""
        error = (image - self.truth)[self.flat]
        return math.sqrt(np.mean(error**2) / np.mean(self.truth[self.disc] ** 2)) if error.size else math.nan

    def biases(self, image: np.ndarray) -> dict[str, float]:
        """Each region's mean error over its true mean; for an empty region, over the background's."""
        fallback = self.levels[self.background] if self.background else math.nan
        return {
            name: float(image[self.regions[name]].mean() - level)
            / (level if abs(level) > 0.02 * abs(fallback) else fallback)
            for name, level in self.levels.items()
        }

    def without_background(self) -> float:
        """The value of the measures below, which need a background, if there is none."""
        # That a phantom has no regions at all is said as the run is planned.
        names, _ = self._owners
        return undefined("no region has activity in pixels clear of its edge") if any(names) else math.nan

    def bias(self, image: np.ndarray) -> float:
        return float(image[self.regions[self.background]].mean()) / self.levels[self.background] - 1

    def region_error(self, image: np.ndarray) -> float:
        return float(np.abs(list(self.biases(image).values())).max())

    def roughness(self, image: np.ndarray) -> float:
        return float((image - self.truth)[self.regions[self.background]].std()) / self.levels[self.background]

    def contrast(self, image: np.ndarray, hottest: bool) -> float:
        """The share of the hottest or coldest region's contrast with the background that the image keeps."""
        name = (max if hottest else min)(self.levels, key=self.levels.__getitem__)
        inside, around = (float(image[self.regions[one]].mean()) for one in (name, self.background))
        true_ratio = self.levels[name] / self.levels[self.background]
        if math.isclose(true_ratio, 1, rel_tol=1e-3):
            return math.nan
        if not around:
            return undefined(_NO_BACKGROUND)
        return (inside / around - 1) / (true_ratio - 1)
