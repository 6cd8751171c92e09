"""The collimators that are known by name."""

# The holes' diameter and length in mm, and the energy in keV that each is made for.
NAMED = {
    "siemens-lehr": (1.11, 24.05, 140),
    "siemens-me": (2.94, 40.64, 208),
    "siemens-he": (4.0, 59.7, 364),
    "ge-lehr": (1.5, 35.0, 140),
    "ge-me": (3.0, 58.0, 208),
    "ge-he": (4.0, 66.0, 364),
}
