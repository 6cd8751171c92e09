"""A patient whose scan has a closed form, in DICOM's coordinates (left, posterior, superior; mm).

An elliptic cylinder of water, off the axis, holds a uniform activity and one Gaussian spot.
"""

import re

import nibabel as nib
import numpy as np
from pydicom import uid
from pydicom.dataset import FileMetaDataset
from scipy import ndimage

from tests import cameras
from tests.cameras import item

BINS, ROWS, PIXEL = 56, 16, 6.0
MIDDLE, SEMI_AXES, MU = np.array([8.0, 5.0]), np.array([130.0, 92.0]), 0.01536  # water at 140 keV, in 1/mm
SPOT, WIDTH, BODY, PEAK = np.array([-51.0, 33.0, 15.0]), 11.0, 20.0, 220.0
VIEWS = np.arange(60) * 6.0
FRAME = "2.25.7731"


def centred(count, step=PIXEL):
    return (np.arange(count) - (count - 1) / 2) * step


def airy_below(height):
    return np.where(height < -6, 0.35, 1.0)


def frames(degrees=VIEWS, spot=SPOT, density=np.ones_like, axis=0.0, body=BODY, sigma=None):
    """[view, row, bin], upright. `axis` is where the axis falls, in mm from the middle of the frame."""
    angle = np.radians(degrees)[:, None, None]
    to_head, along = (
        np.stack(pair, -1) for pair in ((np.sin(angle), np.cos(angle)), (-np.cos(angle), np.sin(angle)))
    )
    across, height = centred(BINS) - axis, -centred(ROWS)[:, None]
    mu = MU * density(height)

    def chord(offset):
        start, step = (offset[..., None] * along - MIDDLE) / SEMI_AXES, to_head / SEMI_AXES
        a, b, c = (step**2).sum(-1), (start * step).sum(-1), (start**2).sum(-1) - 1
        half = np.sqrt(np.maximum(b**2 - a * c, 0)) / a
        return 2 * half, half - b / a

    uniform = np.mean([-np.expm1(-mu * chord(across + part)[0]) / mu for part in centred(6, 1.0)], 0)
    depth = to_head @ spot[:2]
    shadow = np.exp(-((across - along @ spot[:2]) ** 2 + (height - spot[2]) ** 2) / (2 * WIDTH**2))
    survives = np.exp(-mu * (chord(across)[1] - depth) + (mu * WIDTH) ** 2 / 2)
    hot = (PEAK - BODY) * np.sqrt(2 * np.pi) * WIDTH * shadow * survives
    if sigma:  # of the collimator's blur in each view, from how far the spot lies towards the head
        widths = sigma(depth).ravel() / PIXEL
        hot = np.array([ndimage.gaussian_filter(*pair) for pair in zip(hot, widths, strict=True)])
    return body * uniform + hot


def water(count=BINS, pixel=PIXEL, parts=4):
    """The share of each pixel [posterior, left] that is inside the body."""
    x, y = ((centred(count * parts, pixel / parts) - MIDDLE[k]) / SEMI_AXES[k] for k in (0, 1))
    return (np.hypot(x, y[:, None]) < 1).reshape(count, parts, count, parts).mean((1, 3))


def mu_map(density=np.ones_like):
    """[slice from the head, posterior, left] in 1/cm."""
    return (10 * MU * density(-centred(ROWS))[:, None, None] * water()).astype("f4")


def nifti(values=None, origin=(0, 0, 0), name="mu.nii"):
    values = mu_map() if values is None else values
    affine = np.diag([-PIXEL, -PIXEL, -PIXEL, 1])
    affine[:3, 3] = np.array(origin) * [-1, -1, 1] + (np.array(values.shape[::-1]) - 1) / 2 * PIXEL
    image = nib.Nifti1Image(np.ascontiguousarray(values.T), affine)
    image.set_sform(affine, "scanner")
    image.header.set_xyzt_units("mm")
    image.to_filename(name)
    return name


def _with_pixels(dataset, pixels, dtype="<u2"):
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.set_pixel_data(np.ascontiguousarray(np.rint(pixels), dtype), "MONOCHROME2", 16)
    return dataset


def scan(
    pixels=None,
    starts=(0,),
    views=60,
    arc=360,
    direction="CC",
    origin=(0, 0, 0),
    tables=(0,),
    windows=((126, 154),),
):
    """An NM TOMO dataset whose field has its middle at `origin`."""
    turned = np.arange(views) * arc / views * (1 if direction == "CC" else -1)
    if pixels is None:
        pixels = frames(np.concatenate([start + turned for start in starts]))
    counts = {
        "EnergyWindow": len(windows),
        "Detector": len(starts),
        "Rotation": len(tables),
        "AngularView": views,
    }
    heads = []
    for start in np.radians(starts):
        along = np.round([-np.cos(start), np.sin(start), 0], 6)
        corner = np.round(origin + along * centred(BINS)[0] + [0, 0, centred(ROWS)[-1]], 3)
        heads.append(
            item(
                StartAngle=round(np.degrees(start), 4),
                ImageOrientationPatient=[*along, 0, 0, -1],
                ImagePositionPatient=list(corner),
            )
        )
    turn = {
        "StartAngle": starts[0],
        "AngularStep": round(arc / views, 4),
        "ScanArc": arc,
        "RotationDirection": direction,
    }
    turn |= {"NumberOfFramesInRotation": views, "ActualFrameDuration": 15000, "RadialPosition": [240] * views}
    dataset = item(
        **cameras.IDENTIFIERS,
        **{
            f"{name}Vector": (index.ravel() + 1).tolist()
            for name, index in zip(counts, np.indices(list(counts.values())), strict=True)
        },
        **{f"NumberOf{name}s": count for name, count in list(counts.items())[:3]},
        SOPClassUID=uid.NuclearMedicineImageStorage,
        StudyInstanceUID=FRAME + ".2",
        FrameOfReferenceUID=FRAME,
        FrameIncrementPointer=[0x540010, 0x540020, 0x540050, 0x540090],
        Modality="NM",
        ImageType=["ORIGINAL", "PRIMARY", "TOMO", "EMISSION"],
        PixelSpacing=[PIXEL, PIXEL],
        DetectorInformationSequence=heads,
        RotationInformationSequence=[item(**turn, TableTraverse=table) for table in tables],
        EnergyWindowInformationSequence=[
            item(EnergyWindowRangeSequence=[item(EnergyWindowLowerLimit=low, EnergyWindowUpperLimit=high)])
            for low, high in windows
        ],
    )
    return _with_pixels(dataset, pixels)


def saved(dataset, name="scan.dcm"):
    dataset.save_as(name, enforce_file_format=True)
    return name


def ct_series(folder, origin=(0, 0, 0), count=128, frame=FRAME, number=2, density=np.ones_like):
    """Pixels of 3 mm, in files whose names are in no order."""
    folder.mkdir(exist_ok=True)
    heights, share = centred(ROWS * 2 + 4, 3.0), water(count, 3.0)
    for name, height in zip(np.random.default_rng(number).permutation(heights.size), heights, strict=True):
        dataset = item(
            SOPClassUID=uid.CTImageStorage,
            SeriesInstanceUID=f"{FRAME}.3.{number}",
            SeriesNumber=number,
            FrameOfReferenceUID=frame,
            Modality="CT",
            KVP=120,
            PixelSpacing=[3, 3],
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            ImagePositionPatient=list(np.array(origin) + np.array([*[centred(count, 3.0)[0]] * 2, height])),
            RescaleSlope=1,
            RescaleIntercept=-1024,
        )
        saved(_with_pixels(dataset, 24 + 1000 * share * density(height)), folder / f"{number}-{name}")
    return folder


def interfile(path, data=None, dtype="<f4", start=0, direction="CCW", **changes):
    sizes = {"!matrix size [1]": BINS, "!matrix size [2]": ROWS}
    sizes |= {f"!scaling factor (mm/pixel) [{axis}]": PIXEL for axis in (1, 2)}
    cameras.interfile(path, start, direction, dtype=dtype, **sizes | changes)
    np.asarray(frames() if data is None else data).astype(dtype).tofile(path.with_suffix(".s"))
    return path


def spot_in(name="out.nii"):
    """The spot's place in the patient, and its height."""
    image = nib.load(name)
    values = image.get_fdata()
    weights = np.maximum(values - values.max() / 2, 0).ravel()
    index = np.indices(values.shape).reshape(3, -1) @ weights / weights.sum()
    return nib.affines.apply_affine(image.affine, index) * [-1, -1, 1], values.max()


def assert_right(name="out.nii", place=SPOT, within=0.04):
    found, peak = spot_in(name)
    np.testing.assert_allclose(found[: len(place)], place, atol=1.5)
    np.testing.assert_allclose(peak, PEAK, rtol=within)


def advice(text):
    """The options that the warnings name in brackets, as lists of words."""
    said = " ".join(line for line in text.splitlines() if line.startswith(("Warning", "Error")))
    return [words.split() for words in re.findall(r"\((--[^)]+)\)", said)]
