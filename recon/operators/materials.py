"""Attenuation coefficients at a photon's energy: the tables of Elam, Ravel and Sieber (2002) in xraydb."""

import functools
import warnings

import numpy as np

# Shares by mass, and the density in g/cm3. The bone is cortical, as in ICRU Report 44.
_MATERIALS = {
    "water": ({"H": 0.1119, "O": 0.8881}, 1.0),
    "bone": (
        {
            "H": 0.034,
            "C": 0.155,
            "N": 0.042,
            "O": 0.435,
            "Na": 0.001,
            "Mg": 0.002,
            "P": 0.103,
            "S": 0.003,
            "Ca": 0.225,
        },
        1.92,
    ),
    "lead": ({"Pb": 1.0}, 11.35),
}


@functools.cache
def coefficient(material: str, kev: float) -> float:
    """Per cm."""
    with warnings.catch_warnings():  # importing it overrides the program's own warning filters
        import xraydb  # slow to import

    shares, density = _MATERIALS[material]
    return density * sum(
        share * float(xraydb.mu_elam(element, 1e3 * kev)) for element, share in shares.items()
    )


def from_hounsfield(numbers: np.ndarray, kev: float, kvp: float) -> np.ndarray:
    """Per cm, in two straight pieces: air to water, and water to bone."""
    effective = 20 + 0.4 * kvp  # keV, of a filtered beam within the body
    water, bone = coefficient("water", kev), coefficient("bone", kev)
    bone_number = 1000 * (coefficient("bone", effective) / coefficient("water", effective) - 1)
    slope = np.where(numbers > 0, np.float32((bone - water) / bone_number), np.float32(water / 1000))
    return np.maximum(water + numbers * slope, 0)
