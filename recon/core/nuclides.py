"""The half-lives of SPECT's common nuclides."""

import re

_HOUR = 3600.0
# name: (the element, and the half-life in seconds)
NUCLIDES = {
    "Tc-99m": ("technetium", 6.007 * _HOUR),
    "I-123": ("iodine", 13.22 * _HOUR),
    "I-131": ("iodine", 8.025 * 24 * _HOUR),
    "In-111": ("indium", 2.805 * 24 * _HOUR),
    "Lu-177": ("lutetium", 6.644 * 24 * _HOUR),
    "Tl-201": ("thallium", 73.0 * _HOUR),
    "Ga-67": ("gallium", 78.28 * _HOUR),
    "Y-90": ("yttrium", 64.05 * _HOUR),
    "Ho-166": ("holmium", 26.8 * _HOUR),
}


def nuclide_named(text: str) -> str | None:
    """Tc-99m for "^99m^Technetium", "99mTc" or "Tc99m"."""
    mass, letters = (
        "".join(re.findall(r"\d+", text)),
        re.sub(r"\d+m(?=[^a-z]|tc|te|$)|[^a-z]", "", text.lower()),
    )
    for name, (element, _) in NUCLIDES.items():
        symbol, number = name.lower().rstrip("m").split("-")
        if mass == number and letters in (symbol, element):
            return name
    return None
