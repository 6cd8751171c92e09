"""Randomly drawn chests, for judging a method on phantoms that it was not tuned on."""

from typing import Any

import numpy as np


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
            lesion |= {"kind": "bump", "semi_axes": [1.2 * x + 1.5 for x in lesion["semi_axes"]]}
        activity.append({**lesion, "value": float(rng.uniform(1, 7))})
    attenuation = {"name": f"drawn_{seed}_attenuation", "field_radius": 16, "units": "1/cm", "shapes": mu}
    return {"name": f"drawn_{seed}", "field_radius": 16, "shapes": activity, "attenuation": attenuation}
