"""Interfile 3.3 as cameras, STIR and SIMIND write it: SPECT projections, PET sinograms and images."""

from pathlib import Path

import numpy as np
import scipy
import xarray as xr

from recon.core import doubts, patient
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import require_finite
from recon.core.units import inverted_length
from recon.formats.interfile import spect
from recon.formats.interfile.header import PIXEL, Header
from recon.formats.reading import Options, noted, projections, require_limits, volume
from recon.formats.writing import as_stack, in_millimetres

_OFFSET = "first pixel offset (mm)"
_ORIGIN = "patient origin (left, posterior, superior, mm)"


def read(path: Path, options: Options) -> xr.DataArray:
    header = Header(path)
    kind = header.word("type of data", "tomographic")
    if kind not in ("tomographic", "gspect", "pet", "other"):
        raise InputError(f"{path} is a {kind} image, not tomographic: it has no views to reconstruct from.")
    if _is_image(header):
        return _in_patients_axes(_image(header), header)
    array = _pet(header) if kind == "pet" or header.texts("PET data type") else spect.read(header, options)
    if "transmission" in (header.word("PET data type"), header.word("exam type")):
        array.attrs["content"] = "transmission"
    if corrected := [effect for effect in ("attenuation", "scatter") if _is_corrected(header, effect)]:
        array.attrs["corrected_for"] = " and ".join(corrected)
    return _in_patients_axes(array, header)


def _is_image(header: Header) -> bool:
    """GATE's voxel phantoms say so only by having slices in place of views."""
    has_views = any(map(header.texts, ("process status", "number of projections", "matrix axis label [1]")))
    has_slices = any(map(header.texts, ("number of slices", "slice thickness (pixels)", PIXEL.format(3))))
    return (
        header.word("process status") == "reconstructed"
        or header.word("PET data type") == "image"
        or header.word("matrix axis label [1]") == "x"
        or (has_slices and not has_views)
    )


def _is_corrected(header: Header, effect: str) -> bool:
    return effect in header.word("applied corrections") or header.word(f"{effect} corrected") in ("y", "yes")


def _in_patients_axes(array: xr.DataArray, header: Header) -> xr.DataArray:
    """Interfile's axes are the gantry's. MedCon's are DICOM's, and so the patient's already."""
    entry, rotation = header.word("patient orientation"), header.word("patient rotation")
    array.attrs["posture"] = "unstated"
    if not (entry or rotation) or "medcon" in header.word("conversion program"):
        return array
    if rotation in ("left", "right"):
        doubts.report(
            Doubt.NOT_MODELLED,
            f"The patient lay on their {rotation} side, and the image is in the gantry's axes, not theirs.",
        )
    posture = ["feet first"] * (entry == "feetin") + ["prone"] * (rotation == "prone")
    array = patient.from_gantry(array, "feet first" in posture, "prone" in posture)
    notes = [f"the patient lay {' and '.join(posture)}; the axes were turned to theirs"] if posture else []
    return noted(array.assign_attrs(posture=", ".join(posture) or "head first, supine"), *notes)


def _arc_corrected(values: np.ndarray, header: Header) -> tuple[np.ndarray, float]:
    """On a ring of N detectors, bin k from the middle lies at R sin(k pi / N). And the even bins' width."""
    detectors, diameter = (
        header.number(key, 0) for key in ("number of detectors per ring", "inner ring diameter (cm)")
    )
    shape, bins = (
        header.word("Scanner geometry (BlocksOnCylindrical/Cylindrical/Generic)", "cylindrical"),
        values.shape[-1],
    )
    if not (4 <= bins <= detectors and diameter > 0 and shape == "cylindrical"):
        raise InputError(
            f"{header.path} is not arc-corrected, and does not describe a round ring by its 'number of "
            "detectors per ring' and its 'inner ring diameter (cm)'. Apply the arc correction first."
        )
    require_finite(values, "sinogram")
    radius = 5 * diameter + 10 * header.number("average depth of interaction (cm)", 0)
    places, spacing = (
        radius * np.sin((np.arange(bins) - bins // 2) * np.pi / detectors),
        radius * np.pi / detectors,
    )
    even = np.arange(-(half := int(places[-1] / spacing)), half + 1) * spacing
    found = scipy.interpolate.CubicSpline(places, values, axis=-1)(even)
    return found.astype(np.result_type(values, np.float32)), spacing


def _pet(header: Header) -> xr.DataArray:
    path = header.path
    lowest, highest = (
        header.number(f"{end} ring difference per segment", 0) for end in ("minimum", "maximum")
    )
    if header.count("matrix size [4]", 1) > 1 or lowest != -highest:
        raise InputError(f"{path} has oblique segments. Rebin it to one direct segment first (SSRB or FORE).")
    if header.count("matrix size [5]", 1) > 1:
        raise InputError(f"{path} has time-of-flight bins. Sum them first.")
    labels = [header.word(f"matrix axis label [{k}]") for k in (3, 2)]
    if sorted(labels) != ["axialcoordinate", "view"]:
        raise InputError(f"In {path}, the axes [2] and [3] must be labelled 'view' and 'axial coordinate'.")
    sizes = [header.count(f"matrix size [{k}]") for k in (3, 2, 1)]
    require_limits(path, views=sizes[labels.index("view")], bins=sizes[2])
    data = header.data(*sizes)
    values = data.swapaxes(0, 1) if labels[0] == "view" else data
    views = values.shape[1]
    if "arccorrect" in header.word("applied corrections", "arc correction"):
        default_bin = header.number("default bin size (cm)", 0) or None
        spacing, notes = 10 * header.positive("effective central bin size (cm)", default_bin), []
        if not header.texts("applied corrections"):
            notes = ["the header names no corrections, so as in STIR its bins were taken to be arc-corrected"]
    else:
        values, spacing = _arc_corrected(values, header)
        notes = [f"the ring's uneven bins were resampled to even ones of {spacing:.4g} mm"]
    # Merged ring differences put a plane between each pair of rings.
    thickness = 10 * header.positive("distance between rings (cm)", spacing / 10) / (2 if highest else 1)
    # STIR's y points down, so its angles run clockwise.
    angles = np.arange(views) * 180 / views + header.number("view offset (degrees)", 0)
    # A mashed view is the sum of neighbouring ones, and lies in their middle.
    unmashed = header.number("number of detectors per ring", 0) / 2
    if unmashed > views and unmashed % views == 0:
        angles += (unmashed / views - 1) / 2 * 180 / unmashed
    rho = (values.shape[-1] // 2 - np.arange(values.shape[-1])) * spacing
    return noted(projections(values, 90 - angles, rho, thickness, "pet"), *notes)


def _image(header: Header) -> xr.DataArray:
    planes = next(
        (
            header.count(key)
            for key in ("matrix size [3]", "number of slices", "total number of images")
            if header.texts(key)
        ),
        1,
    )
    sizes = [header.count("matrix size [1]"), header.count("matrix size [2]"), planes]
    steps = [header.positive(PIXEL.format(k)) for k in (1, 2)]
    separation = header.number(
        "centre-centre slice separation (pixels)", header.number("slice thickness (pixels)", 1)
    )
    steps.append(header.positive(PIXEL.format(3), separation * steps[0]))
    values, notes = header.data(*sizes[::-1]), []
    # Without offsets, STIR puts the axis on pixel N // 2, and other programs in the middle.
    stir = header.word("matrix axis label [1]") == "x"
    middles = [size // 2 if stir else (size - 1) / 2 for size in sizes[:2]] + [0]
    x, y, z = (
        header.number(
            f"true {_OFFSET} [{k + 1}]", header.number(f"{_OFFSET} [{k + 1}]", -middles[k] * steps[k])
        )
        + np.arange(sizes[k]) * steps[k]
        for k in range(3)
    )
    ours = bool(header.texts("units of data (ECT)"))
    spect = header.word("type of data") != "pet" and header.word("imaging modality") not in ("pt", "pet")
    for points, step in ((x, steps[0]), (y, steps[1])):
        if stir and spect and not ours and abs(points.mean() / step + 0.5) < 0.01:
            points -= points.mean()
            notes = ["STIR's SPECT has the axis in the middle of an even size, whatever the offset says"]
    units = next(iter(header.texts("units of data (ECT)")), "")
    units = units or next(filter(inverted_length, header.texts("quantification units")), "")
    if (plane := header.word("slice orientation", "transverse")) in ("coronal", "sagittal"):
        doubts.report(
            Doubt.PLACE_UNKNOWN, f"The image's slices are {plane}, not transverse. Export it again."
        )
    if units.lower() == "mu":
        units = "1/cm"
    elif "simind" in header.word("originating system") and header.texts("name of data file")[
        0
    ].lower().endswith(".ict"):
        values, units = values / 1000, "g/cm3"
        notes.append("SIMIND's values were read as density x 1000")
    array = volume(values, z, -y, x, steps[2], units or "a.u.")
    return noted(patient.placed(array, header.numbers(_ORIGIN) or None), *notes)


def data_file(path: Path) -> Path:
    return path.with_suffix(".i33" if path.suffix.lower() == ".h33" else ".v")


def write(array: xr.DataArray, path: Path) -> None:
    if set(path.name) & set(";\n\r") or path.name != path.name.lstrip():
        raise InputError("An Interfile header cannot name a data file with a semicolon or a leading space.")
    stack, first, steps = in_millimetres(as_stack(array, "Interfile"), "Interfile")
    first[1] = -(first[1] + steps[1] * (stack.shape[1] - 1))
    pet = array.attrs.get("modality") == "pet"
    lines = [
        "!INTERFILE :=",
        f"!imaging modality := {'PT' if pet else 'nucmed'}",
        "!version of keys := 3.3",
        f"name of data file := {data_file(path).name}",
        "!GENERAL DATA :=",
        "!GENERAL IMAGE DATA :=",
        f"!type of data := {'PET' if pet else 'Tomographic'}",
        "imagedata byte order := LITTLEENDIAN",
        *(["!PET STUDY (General) :=", "!PET data type := Image"] if pet else ["!SPECT STUDY (General) :="]),
        "process status := Reconstructed",
        "patient orientation := head_in",
        "patient rotation := supine",
        "!number format := float",
        "!number of bytes per pixel := 4",
        "number of dimensions := 3",
    ]
    for k, label in enumerate("xyz", 1):
        lines += [
            f"matrix axis label [{k}] := {label}",
            f"!matrix size [{k}] := {stack.shape[-k]}",
            f"{PIXEL.format(k)} := {steps[-k]:.10g}",
        ]
    for k in (1, 2, 3):
        # STIR's SPECT has the axis in the middle of an even size, but wants it stated on pixel N / 2.
        size, step = stack.shape[-k], steps[-k]
        moved = k < 3 and not pet and size % 2 == 0 and abs(first[-k] / step + (size - 1) / 2) < 1e-3
        lines += [f"{_OFFSET} [{k}] := {first[-k] - moved * step / 2:.10g}"]
        lines += [f";# true {_OFFSET} [{k}] := {first[-k]:.10g}"] * bool(moved)
    units = " ".join(str(array.attrs.get("units", "a.u.")).split())
    if (origin := patient.origin_of(array)) is not None:
        lines += [f";# {_ORIGIN} := {{{', '.join(f'{at:.10g}' for at in origin)}}}"]
    lines += ["number of time frames := 1", f";# Units of data (ECT) := {units}", "!END OF INTERFILE :=", ""]
    data_file(path).write_bytes(stack.values[:, ::-1].astype("<f4").tobytes())
    path.write_text("\n".join(lines), encoding="utf-8")
