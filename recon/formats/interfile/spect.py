"""SPECT projections in Interfile, whose dialects disagree on where the angle 0 lies."""

from pathlib import Path, PureWindowsPath

import numpy as np
import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.nuclides import nuclide_named
from recon.formats import camera, windows
from recon.formats.interfile.header import PIXEL, Header
from recon.formats.reading import Options, noted, require_limits
from recon.storage.decoding import read_text

_ANGLE_ZERO = {
    "stir": "STIR's dialect, with the angle 0 below the patient (else --dialect standard)",
    "standard": "the standard's dialect, with the angle 0 above the patient (else --dialect stir)",
    "simind": "SIMIND's own dialect, with the angle 0 above the patient (else --dialect stir)",
}
_NUCLIDE_KEYS = ("isotope name", "isotope", "radionuclide", "radionuclide name [1]", "isotope name [1]")


def dialect_of(header: Header) -> str:
    """By the keys that only STIR writes, then by those that it never does, and then by the extension."""
    system, suffix = header.word("originating system"), header.path.suffix.lower()
    stirs_keys = (
        "stir" in system + header.word("version of keys") + header.word("conversion program")
        or header.word("number format") == "float"
        or header.texts("matrix axis label [1]")
    )
    if "simind" in system:  # STIR's converter keeps that line, and adds 180 degrees
        return "stir" if suffix != ".h00" and (stirs_keys or suffix == ".hs") else "simind"
    standard = header.texts("total number of images") or header.texts("conversion program")
    if suffix == ".hs":
        return "standard" if system and standard and not stirs_keys else "stir"
    named = system and "stir" not in system
    return "standard" if named or ((standard or suffix == ".h33") and not stirs_keys) else "stir"


def _camera_angles(header: Header, heads: int, views: int, dialect: str, notes: list[str]) -> np.ndarray:
    """Of each frame: 0 is below the table, and the angle grows anticlockwise."""
    starts, extents = header.numbers("start angle"), header.numbers("extent of rotation")
    directions = [text.upper() for text in header.texts("direction of rotation")]
    if set(directions) - {"CW", "CCW"}:
        raise InputError(f"In {header.path}, 'direction of rotation' must be CW or CCW.")
    header.positive("extent of rotation")
    if not directions:
        notes.append("the header gives no direction of rotation; CW was taken, as the standard says")
    if not starts:
        notes.append("the header gives no start angle; 0 was taken")
    if heads > max(len(starts), 1):
        raise InputError(f"{header.path} has {heads} detector heads, but not a 'start angle' for each.")
    angles = []
    for head in range(heads):
        start, extent, direction = (
            values[min(head, len(values) - 1)] for values in (starts or [0.0], extents, directions or ["CW"])
        )
        turned = np.arange(views) * float(extent) / views * (1 if direction == "CCW" else -1)
        angles.append((float(start) if dialect == "stir" else 180 - float(start)) + turned)
    return np.concatenate(angles)


def _offsets(header: Header, heads: int, views: int, notes: list[str]) -> np.ndarray:
    how, offsets = header.word("Centre_of_rotation"), header.numbers("X_offset")
    if not any(offsets) or how == "corrected":
        return np.zeros(heads * views)
    if len(offsets) not in (1, heads, heads * views) or (how == "foreveryangle" and len(offsets) < views):
        doubts.report(
            Doubt.NOT_MODELLED, "The header's X_offset cannot be matched to its views, and was ignored."
        )
        return np.zeros(heads * views)
    notes.append("the header's X_offset, of the axis towards the higher bins, was applied")
    return np.repeat(offsets, heads * views // len(offsets))


def orbit_file(header: Header) -> Path | None:
    """SIMIND's, with a line for each view that starts with its radius in cm."""
    names = header.texts("Non-Uniform Orbit File")
    return header.path.parent / PureWindowsPath(names[0]).name if names else None


def _radii(header: Header, count: int, dialect: str) -> np.ndarray:
    radii = np.array(header.numbers_if_any("radii") or header.numbers_if_any("radius") or [np.nan])
    if file := orbit_file(header):
        try:
            lines = read_text(file, 1e6).split("\n")
            return 10 * np.array([line.split()[0] for line in lines if line.strip()], float).reshape(count)
        except (InputError, OSError, ValueError):
            doubts.report(
                Doubt.NOT_MODELLED, "The header's orbit file is missing, or lacks a radius for each view."
            )
    if radii.size not in (1, count) and count % radii.size:
        doubts.report(
            Doubt.NOT_MODELLED,
            f"The header's {radii.size} radii cannot be matched to its {count} views, and were ignored.",
        )
    radii *= 10 if dialect == "simind" and radii.max() < 100 else 1  # SIMIND's are in cm
    return np.repeat(radii, count // radii.size) if count % radii.size == 0 else np.full(count, np.nan)


def _limits(header: Header, index: int, count: int) -> list[tuple[float, float]]:
    def level(end: str) -> float:
        key = f"energy window {end} level"
        return next(
            iter(header.numbers_if_any(f"{key} [{index + 1}]") + header.numbers_if_any(key) * (count == 1)), 0
        )

    return [(level("lower"), level("upper"))] if level("upper") > level("lower") else []


def read(header: Header, options: Options) -> xr.DataArray:
    bins, rows, views = (
        header.count(key) for key in ("matrix size [1]", "matrix size [2]", "number of projections")
    )
    spacing, dialect = header.positive(PIXEL.format(1)), options.dialect or dialect_of(header)
    energies, heads = header.count("number of energy windows", 1), header.count("number of detector heads", 1)
    gated = header.word("type of data") == "gspect"
    gates = header.count("number of images in time window") if gated else 1
    if views * gates in (
        *header.numbers("number of images/energy window"),
        header.number("total number of images", 0) / energies,
    ):
        heads = 1  # the projections of all heads are counted as one orbit
    notes, count = [f"Interfile was read in {_ANGLE_ZERO[dialect]}"], heads * views
    require_limits(header.path, views=count, bins=bins)
    values = header.data(energies * gates * count, rows, bins, notes=notes)
    if header.word("Gated SPECT nesting outer level") == "spect":
        window, view, gate = np.indices((energies, count, gates)).reshape(3, -1)
    else:
        window, head, gate, view = np.indices((energies, heads, gates, views)).reshape(4, -1)
        view = head * views + view
    whole = header.numbers_if_any("image duration (sec) [1]") or header.numbers_if_any("image duration (sec)")
    each = header.numbers_if_any("time per projection (sec)") or [time / views for time in whole if not gated]
    seconds = np.full(view.size, each[0] if each else np.nan)
    frames = camera.Frames(
        values,
        _camera_angles(header, heads, views, dialect, notes)[view],
        view // views,
        window,
        gate,
        np.zeros(view.size),
        seconds,
        np.full(view.size, header.positive("% R-R cycles acquired this window", 100) / 100),
        seconds * (view % views),
        view % views,
        _radii(header, count, dialect)[view],
        _offsets(header, heads, views, notes)[view],
    )
    names = [text for key in _NUCLIDE_KEYS for text in header.texts(key)]
    spectrum = windows.Spectrum(
        [_limits(header, k, energies) for k in range(energies)],
        list(dict.fromkeys(filter(None, map(nuclide_named, names)))),
        next((kev for kev in header.numbers_if_any("SIMIND: Photon Energy") if kev > 0), None),
    )
    pixel = header.positive(PIXEL.format(2), spacing), spacing
    array = camera.assembled(frames, spectrum, pixel, options, header.path)[0]
    lives = header.numbers_if_any("isotope gamma halflife (sec)") + header.numbers_if_any(
        "radionuclide halflife (sec) [1]"
    )
    if lives and lives[0] > 0:
        array.attrs["half_life_seconds"] = lives[0]
    if header.word("decay corrected") in ("y", "yes"):
        array.attrs["decay_corrected"] = True
    return noted(array, *notes)
