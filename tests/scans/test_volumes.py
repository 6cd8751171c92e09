"""CTs at any tilt and in any layout, and labels wherever they lie."""

import shutil
from pathlib import Path

import nibabel as nib
import nrrd
import numpy as np
import pydicom
import pytest
from pydicom import uid
from scipy.spatial.transform import Rotation

import recon
from recon.core import patient
from recon.formats.dicom.ct import read_ct
from tests import patients
from tests.cameras import item
from tests.patients import MIDDLE, SEMI_AXES, SPOT, centred, saved, scan

WEIGHTED = ("--method", "weighted", "--denoise", "none", "--force")


def water(x, y, z):
    return 1000.0 * (np.hypot((x - MIDDLE[0]) / SEMI_AXES[0], (y - MIDDLE[1]) / SEMI_AXES[1]) < 1) - 1000


def series(numbers=water, degrees=0, count=44, prefix="a", **tags):
    """As a tilted gantry takes it: the slices lean, and follow one another along the table."""
    Path("ct").mkdir(exist_ok=True)
    row, column = np.array([[1, 0, 0], [0, np.cos(np.radians(degrees)), -np.sin(np.radians(degrees))]])
    for name, z in enumerate(centred(count, 4.0)):
        points = centred(120, 2.5)[:, None] * row + centred(120, 2.5)[:, None, None] * column + [0, 0, z]
        one = item(
            SOPClassUID=uid.CTImageStorage, SeriesInstanceUID="1.2", Modality="CT", PixelSpacing=[2.5, 2.5]
        )
        one.update({"ImageOrientationPatient": np.round([*row, *column], 7).tolist(), **tags})
        one.ImagePositionPatient = points[0, 0].round(3).tolist()
        saved(patients._with_pixels(one, numbers(*np.moveaxis(points, -1, 0)), "<i2"), f"ct/{prefix}{name}")
    return "ct"


def with_ct(cli, ct="ct", *more):
    return cli("spect", saved(scan()), "--ct", ct, *WEIGHTED, "-o", "out.nii", *more)


@pytest.mark.parametrize("degrees", [0.2, 20])
def test_a_tilted_ct(cli, degrees):
    assert "Warning" not in with_ct(cli, series(degrees=degrees))
    patients.assert_right(within=0.06)


def test_a_tilted_ct_that_misses_part_of_a_slice_is_noticed(cli):
    assert "does not cover slices 0-" in with_ct(cli, series(degrees=25, count=26), "--ignore-checks")


def test_any_affine_puts_a_point_where_it_is():
    affine = np.eye(4)
    affine[:3] = np.c_[
        Rotation.from_euler("xyz", [25, -40, 100], degrees=True).as_matrix() * [2, 3, 2.5], [5, -9, 30]
    ]
    places = nib.affines.apply_affine(affine, np.moveaxis(np.indices((30, 24, 26)), 0, -1))
    target = places[18, 9, 12] + 0.7
    nib.Nifti1Image(np.exp(-((places - target) ** 2).sum(-1) / 60), affine).to_filename("a.nii")
    found = recon.load("a.nii")
    middle = [float((found * found[dim]).sum() / found.sum()) * sign for dim, sign in patient.SIGNS.items()]
    np.testing.assert_allclose(middle, target * [-1, -1, 1], atol=0.1)


def test_stray_pictures_copies_and_second_passes(cli):
    series(degrees=90, count=1, prefix="0")
    shutil.copy(f"{series(AcquisitionNumber=1)}/a3", "ct/copy")
    assert "Warning" not in with_ct(cli)
    series(lambda *at: water(*at) * 1.4 + 400, prefix="b", AcquisitionNumber=2)
    assert "twice, and acquisition 1 was taken" in with_ct(cli)
    patients.assert_right(within=0.06)


def test_an_enhanced_ct_is_its_slices():
    def numbers(x, y, z):
        return water(x, y, z) + 2 * z

    singles = [pydicom.dcmread(f"{series(numbers, count=6)}/a{k}") for k in (3, 0, 5, 1, 4, 2)]
    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=[2.5, 2.5])],
        PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        PixelValueTransformationSequence=[item(RescaleSlope=0.5, RescaleIntercept=-1100)],
    )
    each = [
        item(PlanePositionSequence=[item(ImagePositionPatient=one.ImagePositionPatient)]) for one in singles
    ]
    whole = item(SOPClassUID=uid.EnhancedCTImageStorage, Modality="CT", PerFrameFunctionalGroupsSequence=each)
    whole.SharedFunctionalGroupsSequence = [shared]
    saved(patients._with_pixels(whole, [2 * (one.pixel_array + 1100) for one in singles]), "whole.dcm")
    assert read_ct(Path("whole.dcm"), None, None).equals(read_ct(Path("ct"), None, None))
    # As a file has them that was converted from single slices, and maps its values too.
    shared.RealWorldValueMappingSequence = [item(RealWorldValueSlope=0.5, RealWorldValueIntercept=-1100.0)]
    shared.UnassignedSharedConvertedAttributesSequence = [item(KVP=80)]
    whole.ContrastBolusAgentSequence = [item(CodeMeaning="Iohexol")]
    found = read_ct(Path(saved(whole, "whole.dcm")), None, None)
    assert found.equals(read_ct(Path("ct"), None, None)) and found.kvp == 80 and "contrast" in found.notes[1]


@pytest.mark.parametrize(("pixel", "shift"), [(3.5, 0), (2.5, 20)])
def test_a_second_pass_with_a_field_of_its_own_is_put_on_the_firsts_grid(pixel, shift):
    def numbers(x, y, z):
        return 3 * x - 2 * y + z

    right = read_ct(Path(series(numbers, count=10)), None, None)
    for k in range(6, 10):
        one = pydicom.dcmread(f"ct/a{k}")
        x, z = centred(120, pixel), float(one.ImagePositionPatient[2])
        one.update({"PixelSpacing": [pixel, pixel], "ImagePositionPatient": [x[0] + shift, x[0], z]})
        saved(patients._with_pixels(one, numbers(x + shift, x[:, None], z).round(), "<i2"), f"ct/a{k}")
    found = read_ct(Path("ct"), None, None)
    assert found.coords.equals(right.coords) and abs(found - right).sel(x1=slice(-125, None)).max() < 2


@pytest.mark.parametrize(
    ("fields", "x1"),
    [
        ("axis mins: 1 0 0\naxis maxs: 7 12 20\ncenters: node node node", [1, 3, 5, 7]),
        ("axismins: 0 0 0\naxismaxs: 8 10 12", [1, 3, 5, 7]),
        (
            'spacings: 0.2 2 2\naxis mins: 0.1 0 0\ncenterings: node node node\nunits: "cm" "mm" "mm"',
            [1, 3, 5, 7],
        ),
    ],
)
def test_an_nrrds_limits_place_its_samples(fields, x1):
    head = f"NRRD0005\ntype: uchar\ndimension: 3\nsizes: 4 5 6\nencoding: raw\n{fields}\n\n"
    Path("a.nrrd").write_bytes(head.encode() + bytes(range(120)))
    np.testing.assert_allclose(recon.load("a.nrrd").x1, x1)


def test_gates_header_of_voxels_is_an_image():
    np.arange(24, dtype="<u2").tofile("a.bin")
    keys = {"!INTERFILE": "", "!matrix size [1]": 4, "!matrix size [2]": 3, "!number of slices": 2}
    keys |= {"!name of data file": "a.bin", "!number of bytes per pixel": 2, "slice thickness (pixels)": 1}
    keys |= {f"scaling factor (mm/pixel) [{k}]": 4 for k in (1, 2)} | {"imagedata byte order": "LITTLEENDIAN"}
    Path("a.h33").write_text("".join(f"{key} := {value}\n" for key, value in keys.items()))
    assert recon.load("a.h33").max(["x1", "x2"]).values.tolist() == [11, 23]


@pytest.mark.parametrize("padding", [-3024, -1024, -1000, 0])
@pytest.mark.parametrize("radius", [85, 110, 149])
def test_a_ct_that_cuts_off_the_body_is_noticed_whatever_lies_outside(cli, padding, radius):
    series(lambda x, y, z: np.where(np.hypot(x, y) > radius, padding, water(x, y, z)), count=8)
    said = with_ct(cli, "ct", "--slices", "7-8")
    assert ("does not cover the body" in said) == (radius < 149) == ("Warning" in said)


def sphere(x, y, z):
    return (x - SPOT[0]) ** 2 + (y - SPOT[1]) ** 2 + (z - SPOT[2]) ** 2 < 14**2


def labels(name, axes, drawn=sphere):
    values = drawn(*np.meshgrid(*axes, indexing="ij")).astype("u1")
    steps, corner = [x[1] - x[0] if len(x) > 1 else 3 for x in axes], [x[0] for x in axes]
    affine = np.diag([-1, -1, 1, 1]) @ nib.affines.from_matvec(np.diag(steps), corner)
    if name.endswith("nii"):
        nib.Nifti1Image(values, affine).to_filename(name)
    else:
        space = {
            "space": "right-anterior-superior",
            "space directions": affine[:3, :3],
            "space origin": affine[:3, 3],
        }
        nrrd.write(name, values, space)
    return name


def table(cli, regions, *more, code=0):
    words = (
        "--attenuation",
        patients.nifti(),
        "--regions",
        regions,
        *WEIGHTED,
        "-o",
        "a.csv",
        *more,
        "--ignore-checks",
    )
    said = cli("spect", saved(scan()), *words, code=code)
    return said, None if code else np.genfromtxt(
        "a.csv", names=True, delimiter=",", usecols=range(4), ndmin=1
    )


WHOLE = [centred(168, 2.0), centred(168, 2.0), centred(49, 2.0)]


@pytest.mark.parametrize("name", ["a.nii", "a.seg.nrrd", "a.nhdr"])
@pytest.mark.parametrize(
    "cut",
    [np.s_[:, :, :], np.s_[50:70, 90:110, 24:41], np.s_[:, :, 31:32]],
    ids=["whole", "cropped", "one slice"],
)
def test_labels_are_zero_wherever_their_file_says_nothing(cli, name, cut):
    part = [x[chosen] for x, chosen in zip(WHOLE, cut, strict=True)]
    found = table(cli, labels(name, part))[1]
    grid = np.meshgrid(centred(56), centred(56), centred(16), indexing="ij")
    inside = sphere(*grid) & (np.abs(grid[2] - part[2].mean()) < np.ptp(part[2]) / 2 + 3)
    squares = sum((x - at) ** 2 for x, at in zip(grid, SPOT, strict=True))
    truth = patients.BODY + (patients.PEAK - patients.BODY) * np.exp(-squares / 2 / patients.WIDTH**2)
    assert (found["mean"], found["pixels"]) == pytest.approx((truth[inside].mean(), inside.sum()), rel=0.1)


def test_no_region_is_lost_in_silence(cli):
    two = labels("a.nii", WHOLE, lambda x, y, z: sphere(x, y, z) + 2 * sphere(x, y, z + 44))
    said, found = table(cli, two, "--slices", "0-5")
    assert "(s) 2 lie outside" in said and "(s) 1 reach beyond" in said and len(found) == 1
    thin = labels("a.nii", WHOLE, lambda x, y, z: sphere(x, y, z + 30) + 2 * sphere(x, y, z) * (z == 12))
    means = table(cli, thin)[1]["mean"]
    assert len(means) == 2 and means[1] > 2 * means[0]  # between two slices, in the hot spot
    dot = labels("a.nii", WHOLE, lambda x, y, z: sphere(x, y, z + 30) + 2 * ((x == 1) & (y == 1) & (z == 12)))
    assert "Region 2 holds none" in table(cli, dot, code=1)[0]


def test_a_scan_without_a_position_does_not_meet_its_ct_in_silence(cli):
    recon.save(patient.placed(recon.load(saved(scan())), None), "scan.zarr")
    words = ("spect", "scan.zarr", "--ct", series(), *WEIGHTED, "-o", "out.nii")
    assert "cannot be paired" in cli(*words, code=1)
    assert "cannot be paired" not in cli(*words, "--map-align", "centre")


@pytest.mark.parametrize(
    ("shift", "is_refused"),
    [((0, 0, -45), False), ((30, -20, -45), True), ((0, 0, -20), True)],
    ids=["alike", "across", "along"],
)
def test_a_scan_without_a_position_does_not_meet_its_labels_in_silence(cli, shift, is_refused):
    def measured(source, regions, *more, code=0):
        words = ("--mu", "0.15/cm", "--regions", regions, *WEIGHTED, "-o", "a.csv", *more)
        said = cli("spect", source, *words, code=code)
        return (
            said
            if code
            else float(np.genfromtxt("a.csv", names=True, delimiter=",", usecols=range(4))["mean"])
        )

    right = pytest.approx(measured(saved(scan()), labels("a.nii", WHOLE)), rel=0.02)
    # Its slices go 90 mm down from 0.
    recon.save(patient.placed(recon.load(saved(scan())), None), "scan.zarr")
    axes = [x + by for x, by in zip(WHOLE, shift, strict=True)]
    moved = labels("b.nii", axes, lambda x, y, z: sphere(x - shift[0], y - shift[1], z - shift[2]))
    if is_refused:
        assert "cannot be placed" in measured("scan.zarr", moved, code=1)
    else:
        assert measured("scan.zarr", moved) == right
    assert measured("scan.zarr", moved, "--map-align", "centre") == right
