"""Randomly drawn chests, for judging a method on phantoms that it was not tuned on."""

import functools
from typing import Any

import numpy as np

from recon.phantoms.shapes import Shape

_BUMPS = 60


def _as_bump(lesion: dict[str, Any]) -> dict[str, Any]:
    return lesion | {"kind": "bump", "semi_axes": [1.2 * x + 1.5 for x in lesion["semi_axes"]]}


@functools.lru_cache(maxsize=1024)
def drawn_chest(seed: int) -> dict[str, Any]:
    """The definition of an activity with its attenuation: a body, two lungs and hot lesions."""
    rng = np.random.default_rng(seed)

    def ellipse(centre: Any, semi_axes: Any, angle: float, region: str) -> dict[str, Any]:
        place = {"centre": [float(x) for x in centre], "semi_axes": [float(x) for x in semi_axes]}
        return {"kind": "ellipse", **place, "angle": float(angle), "region": region}

    centre, axes = rng.uniform(-0.5, 0.5, 2), rng.uniform([12.5, 9], [15, 11.5])
    body = ellipse(centre, axes, rng.uniform(-8, 8), "body")
    lungs = [
        ellipse(
            centre + axes * [side * rng.uniform(0.48, 0.54), rng.uniform(-0.1, 0.1)],
            axes * rng.uniform([0.18, 0.35], [0.27, 0.52]),
            rng.uniform(-15, 15),
            "lungs",
        )
        for side in (-1, 1)
    ]
    lung_mu, lung_activity = rng.uniform(0.02, 0.05), rng.uniform(0, 0.5)
    mu = [{**body, "value": 0.15}] + [{**lung, "value": lung_mu - 0.15} for lung in lungs]
    activity = [{**body, "value": 1.0}] + [{**lung, "value": lung_activity - 1} for lung in lungs]
    for number in range(rng.integers(2, 6)):
        turn = rng.uniform(0, 2 * np.pi)
        place = centre + axes * 0.62 * np.sqrt(rng.uniform()) * np.array([np.cos(turn), np.sin(turn)])
        lesion = ellipse(place, rng.uniform(0.8, 2.8, 2), rng.uniform(0, 180), f"lesion_{number + 1}")
        if rng.uniform() < 0.3:
            lesion = _as_bump(lesion)
        activity.append({**lesion, "value": float(rng.uniform(1, 7))})
    attenuation = {"name": f"drawn_{seed}_attenuation", "field_radius": 16, "units": "1/cm", "shapes": mu}
    return {"name": f"drawn_{seed}", "field_radius": 16, "shapes": activity, "attenuation": attenuation}


@functools.lru_cache(maxsize=1024)
def textured_chest(seed: int) -> dict[str, Any]:
    """A random chest whose activity varies smoothly, by about 40% in a centimetre or two. So do its lesions.

    The texture is a sum of bumps of either sign, so the data stay exact.
    """
    chest, rng = drawn_chest(seed), np.random.default_rng([seed, 1])
    points = np.linspace(-16, 16, 81)
    x1, x2 = np.meshgrid(points, points)
    shapes = [Shape(**shape) for shape in chest["shapes"]]
    level = sum(shape.at(x1, x2) for shape in shapes[:3])
    # Between the points of this raster, too, the activity must stay positive.
    room = np.min([np.roll(level, (down, across), (0, 1)) for down in (-1, 0, 1) for across in (-1, 0, 1)], 0)
    left, bumps = room.copy(), list[dict[str, Any]]()
    while len(bumps) < _BUMPS:
        centre, axes = rng.uniform(-14, 14, 2).tolist(), rng.uniform(2, 4.5, 2).tolist()
        place = {"kind": "bump", "centre": centre, "semi_axes": axes, "angle": float(rng.uniform(0, 180))}
        bump: dict[str, Any] = place | {"value": float((-0.75, 1.3)[rng.integers(2)] * rng.uniform(0.5, 1))}
        shape = Shape(**bump)
        near = shape.window(points)
        values, radius = shape.at(x1[near], x2[near]), chest["field_radius"]
        # Only the faint rim of a bump may leave the body, and none of it the field.
        fits = room[near][np.abs(values) > 0.02].all() and (left[near] + values >= 0.2 * room[near]).all()
        if fits and (shape.is_well_within(radius) or shape.reach <= radius):
            left[near] += values
            bumps.append(bump)
    organs, lesions = chest["shapes"][:3], chest["shapes"][3:]
    lesions = [one if one["kind"] == "bump" else _as_bump(one) for one in lesions]
    # The texture comes first, so that it takes no pixel from a region.
    return chest | {"name": f"textured_{seed}", "shapes": bumps + organs + lesions}
