"""Whatever the file's dialect, the spot must come out where it is in the patient."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest

import recon
from tests import patients
from tests.patients import (
    SPOT,
    VIEWS,
    airy_below,
    assert_right,
    frames,
    interfile,
    mu_map,
    nifti,
    saved,
    scan,
)

FAR = np.array([4.0, -170.0, -620.0])
CENTRED = ("--map-align", "centre")


@pytest.mark.parametrize(
    ("starts", "direction"), [((0,), "CC"), ((135,), "CW"), ((180, 0.2), "CW"), ((90, 270), "CC")]
)
def test_a_registered_map_lands_on_its_slices_and_the_image_on_the_patient(spect, starts, direction):
    views, arc = 60 // len(starts), 360 // len(starts)
    turned = np.arange(views) * 6.0 * (1 if direction == "CC" else -1)
    pixels = frames(np.concatenate([start + turned for start in starts]), density=airy_below)
    longer = np.pad(mu_map(airy_below), ((6, 0), (0, 0), (0, 0)), "edge")
    spect(
        saved(scan(pixels, starts, views, arc, direction, FAR)),
        "--attenuation",
        nifti(longer, FAR + np.array([0, 0, 18])),
    )
    assert_right(place=SPOT + FAR)


@pytest.mark.parametrize("maker", ["corner", "middle"])
def test_the_makers_readings_of_image_position(spect, maker):
    dataset, half = scan(origin=FAR), patients.centred(patients.BINS)[-1]
    head = dataset.DetectorInformationSequence[0]
    head.ImagePositionPatient[:2] = list(FAR[:2] - half) if maker == "corner" else [FAR[0], 0]
    dataset.RotationInformationSequence[0].TableHeight = -FAR[1]
    assert maker in spect(saved(dataset), "--attenuation", nifti(origin=FAR))
    assert_right(place=SPOT + FAR)


def test_frames_that_are_stated_to_be_upside_down(spect):
    dataset = scan(frames()[:, ::-1, ::-1])
    head = dataset.DetectorInformationSequence[0]
    head.ImageOrientationPatient = [-value for value in head.ImageOrientationPatient]
    head.ImagePositionPatient = [-value for value in head.ImagePositionPatient]
    spect(saved(dataset), "--attenuation", nifti())
    assert_right()


def test_the_position_survives_a_store(spect):
    recon.save(recon.load(saved(scan(origin=FAR))), "scan.zarr")
    spect("scan.zarr", "--attenuation", nifti(origin=FAR))
    assert_right(place=SPOT + FAR)


def test_a_scan_without_a_position_claims_none(spect, tmp_path):
    assert "no position" in spect(interfile(tmp_path / "scan.hs"), "--attenuation", nifti(), *CENTRED)
    assert nib.load("out.nii").header["sform_code"] != 1
    assert_right(place=SPOT[:2])


@pytest.mark.parametrize(
    ("keys", "options", "turn", "said"),
    [
        (
            {"originating system": "camera", "!total number of images": 60, "!number format": "short float"},
            (),
            180,
            "above",
        ),
        ({}, (), 0, "below"),
        ({}, ("--dialect", "standard"), 180, "above"),
    ],
)
def test_the_dialect_is_told_and_said(spect, tmp_path, keys, options, turn, said):
    path = interfile(
        tmp_path / "scan.hs",
        frames(turn + 30 - VIEWS),
        start=30 if turn == 0 else -30 % 360,
        direction="CW",
        **keys,
    )
    assert said in spect(path, "--attenuation", nifti(), *CENTRED, *options)
    assert_right(place=SPOT[:2])


@pytest.mark.skipif(not shutil.which("medcon"), reason="medcon is not installed")
@pytest.mark.parametrize("direction", ["CC", "CW"])
@pytest.mark.parametrize("start", [0, 45, 180, 300])
def test_medcon_leaves_the_image_as_it_was(spect, start, direction):
    name = saved(scan(starts=(start,), direction=direction))
    subprocess.run(["medcon", "-f", name, "-c", "intf", "-o", "converted"], check=True, capture_output=True)
    images = []
    for file in (name, "converted.h33"):
        spect(file, "--attenuation", nifti(), *CENTRED)
        assert_right(place=SPOT[:2])
        images.append(nib.load("out.nii").get_fdata())
    np.testing.assert_allclose(*images, atol=0.05)


def test_the_offset_of_the_axis_is_applied(spect, tmp_path):
    keys = {"Centre_of_rotation": "Single_value", "!X_offset": 9}
    spect(interfile(tmp_path / "scan.hs", frames(axis=9), **keys), "--attenuation", nifti(), *CENTRED)
    assert_right(place=SPOT[:2])


def pet_header(path, views, first=0.0, **more):
    """A spot at x = 120, y = -40 of the gantry."""
    phi, across = first + np.arange(views)[:, None] * np.pi / views, patients.centred(101, 4.0)
    np.exp(-((across - 120 * np.cos(phi) + 40 * np.sin(phi)) ** 2) / 450).astype("<f4").tofile(path / "pet.s")
    axes = [("tangential coordinate", 101), ("axial coordinate", "{1}"), ("view", views), ("segment", 1)]
    keys = {"!INTERFILE": "", "name of data file": "pet.s", "!type of data": "PET", "!number format": "float"}
    keys |= {
        "!number of bytes per pixel": 4,
        "imagedata byte order": "LITTLEENDIAN",
        "number of dimensions": 4,
    }
    for axis, (label, size) in enumerate(axes, 1):
        keys |= {f"matrix axis label [{axis}]": label, f"!matrix size [{axis}]": size}
    keys |= {f"{end} ring difference per segment": "{0}" for end in ("minimum", "maximum")}
    keys |= {"applied corrections": "{arc correction}", "effective central bin size (cm)": 0.4}
    keys |= {"distance between rings (cm)": 0.4} | more
    (path / "pet.hs").write_text("".join(f"{key} := {value}\n" for key, value in keys.items()))
    return path / "pet.hs"


def test_a_pet_header_without_corrections_is_arc_corrected_as_in_stir(tmp_path):
    stated = recon.load(pet_header(tmp_path, 48))
    ring = {"number of detectors per ring": 96 * 3 + 1, "inner ring diameter (cm)": 80}
    silent = recon.load(pet_header(tmp_path, 48, **ring | {"applied corrections": ""}))
    assert silent.equals(stated) and "arc-corrected" in silent.notes[0]


@pytest.mark.parametrize(
    ("first", "keys", "place"),
    [
        (0, {"patient orientation": "head_in", "patient rotation": "supine"}, (120, -40)),
        (0, {"patient orientation": "feet_in", "patient rotation": "supine"}, (-120, -40)),
        (0, {"patient orientation": "head_in", "patient rotation": "prone"}, (-120, 40)),
        (0, {"patient orientation": "feet_in", "patient rotation": "prone"}, (120, 40)),
        (2.5 * np.pi / 288, {"Number of detectors per ring": 576}, (120, -40)),  # six views mashed into one
    ],
)
def test_a_gantrys_axes_become_the_patients(cli, tmp_path, first, keys, place):
    cli("pet", pet_header(tmp_path, 48, first, **keys), "--denoise", "none", "-o", "out.nii")
    np.testing.assert_allclose(patients.spot_in()[0][:2], place, atol=1)


@pytest.mark.parametrize("convention", ["paper", "skimage", "matlab", "astra"])
@pytest.mark.parametrize("bins", [55, 56])
def test_naming_the_default_size_changes_nothing(cli, convention, bins):
    views = frames()[:, 5, :bins]
    np.save("scan.npy", views.T if convention in ("skimage", "matlab") else views)
    for name, size in (("a.npy", ()), ("b.npy", ("--size", bins))):
        cli(
            "pet",
            "scan.npy",
            "--convention",
            convention,
            "--arc",
            360,
            "--denoise",
            "none",
            "-o",
            name,
            *size,
        )
    np.testing.assert_array_equal(np.load("a.npy"), np.load("b.npy"))
