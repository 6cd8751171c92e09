"""SPECT's common nuclides."""

import re
from typing import NamedTuple

_HOUR = 3600.0


class Nuclide(NamedTuple):
    element: str
    half_life: float  # seconds
    lines: dict[float, float]  # those that are imaged, the strongest first: keV, and photons a decay


NUCLIDES = {
    "Tc-99m": Nuclide("technetium", 6.007 * _HOUR, {140.5: 0.89}),
    "I-123": Nuclide("iodine", 13.22 * _HOUR, {159.0: 0.83}),
    "I-131": Nuclide("iodine", 8.025 * 24 * _HOUR, {364.5: 0.81}),
    "In-111": Nuclide("indium", 2.805 * 24 * _HOUR, {245.4: 0.94, 171.3: 0.91}),
    "Lu-177": Nuclide("lutetium", 6.644 * 24 * _HOUR, {208.4: 0.104, 112.9: 0.062}),
    "Tl-201": Nuclide("thallium", 73.0 * _HOUR, {70.1: 0.74, 80.5: 0.20, 167.4: 0.10}),  # mostly X-rays
    "Ga-67": Nuclide("gallium", 78.28 * _HOUR, {93.3: 0.39, 184.6: 0.21, 300.2: 0.17, 393.5: 0.046}),
    "Y-90": Nuclide("yttrium", 64.05 * _HOUR, {}),  # only bremsstrahlung
    "Ho-166": Nuclide("holmium", 26.8 * _HOUR, {80.6: 0.066}),
}


def nuclide_named(text: str) -> str | None:
    """Tc-99m for "^99m^Technetium", "99mTc", "Tc99m" or "Technetium Tc^99m^ pertechnetate"."""
    masses = re.findall(r"\d+", text)
    words = re.findall("[a-z]+", re.sub(r"\d+m(?=[^a-z]|tc|te|$)", " ", text.lower()))
    for name, nuclide in NUCLIDES.items():
        symbol, number = name.lower().rstrip("m").split("-")
        if number in masses and {symbol, nuclide.element} & set(words):
            return name
    return None
