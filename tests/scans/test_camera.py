"""From a camera's files to Bq/mL and back into DICOM."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pydicom
import pytest
from scipy import ndimage

import recon
from tests import cameras, patients
from tests.cameras import item
from tests.patients import (
    BODY,
    SPOT,
    airy_below,
    assert_right,
    ct_series,
    frames,
    interfile,
    nifti,
    saved,
    scan,
)

FAR = np.array([0.0, -150.0, 310.0])
THREE = ((126, 154), (112, 126), (154, 161))


def with_scatter(primary, windows=THREE):
    """Scatter whose spectrum falls linearly across the photopeak; without an upper window, to nothing."""
    scatter = 0.35 * ndimage.gaussian_filter(primary, (0, 4, 4), mode="nearest")
    per_kev = scatter / 28 * np.array([1.6, 0.4] if len(windows) == 3 else [2])[:, None, None, None]
    beside = [density * (high - low) for density, (low, high) in zip(per_kev, windows[1:], strict=True)]
    return np.concatenate([primary + scatter, *beside])


def body_level(name="out.nii"):
    """The mean well inside the body, in the lowest slices, far from the spot."""
    values = nib.as_closest_canonical(nib.load(name)).get_fdata()[::-1, ::-1, 2:5].T
    return values[:, ndimage.binary_erosion(patients.water() == 1, iterations=4)].mean()


@pytest.mark.parametrize("method", ["spline", "weighted", "osem"])
@pytest.mark.parametrize("windows", [THREE, THREE[:2]])
def test_a_uniform_phantom_with_scatter_decay_and_a_ct_comes_out_in_becquerels(
    spect, tmp_path, method, windows
):
    # 20 kBq/mL along a mm of a bin of 0.36 cm2, for 15 s at 90 cps/MBq. It halves in 20 minutes.
    counts = frames() * 1000 * 0.1 * 0.36 * 15 * 90e-6 * 2 ** (-(np.arange(60) + 0.5) / 80)[:, None, None]
    noisy = np.random.default_rng(5).poisson(with_scatter(counts, windows))
    dataset = scan(noisy, origin=FAR, windows=windows)
    dataset.RadiopharmaceuticalInformationSequence = [item(RadionuclideHalfLife=1200)]
    options = "--scatter", "windows", "--sensitivity", "90cps/MBq", "--method", method
    camera = ("--collimator", "siemens-lehr") * (method != "spline")
    text = spect(
        saved(dataset), "--ct", ct_series(tmp_path / "ct", FAR), *options, *camera, warns=method == "spline"
    )
    assert "Bq/mL" in text and "start of the scan" in text
    assert body_level() == pytest.approx(1000 * BODY, rel=0.03)


def test_unused_scatter_windows_are_mentioned(spect):
    name = saved(scan(with_scatter(frames()), windows=THREE))
    assert "--scatter windows" in spect(name, "--attenuation", nifti(), "--energy-window", 1)
    assert body_level() > 1.2 * BODY


def test_photopeaks_can_be_added(spect):
    name = saved(scan(np.concatenate([0.7 * frames(), 0.3 * frames()]), windows=((126, 154), (220, 260))))
    spect(name, "--attenuation", nifti(), "--energy-window", "1,2")
    assert_right()


def test_scatter_windows_in_interfile(spect, tmp_path):
    keys = {"number of energy windows": 3}
    for number, limits in enumerate(THREE, 1):
        keys |= {
            f"energy window {end} level [{number}]": at
            for end, at in zip(("lower", "upper"), limits, strict=True)
        }
    path = interfile(tmp_path / "scan.hs", with_scatter(frames()), **keys)
    spect(path, "--attenuation", nifti(), "--map-align", "centre", "--scatter", "windows")
    assert body_level() == pytest.approx(BODY, rel=0.02)


def test_the_ct_in_the_scans_frame_is_found_among_others(spect, tmp_path):
    folder = ct_series(tmp_path / "ct", FAR, density=airy_below)
    ct_series(folder, FAR + 60, frame="1.2.3", number=7)
    (folder / "notes.txt").write_text("not DICOM")
    name = saved(scan(frames(density=airy_below), origin=FAR))
    spect(name, "--ct", folder, "--overlay", "-o", "sheet.png")
    assert_right(place=SPOT + FAR)
    assert body_level() == pytest.approx(BODY, rel=0.02)
    assert "frame of reference" in spect(name, "--ct", folder, "--ct-series", 7, refuses=True).replace(
        "frames", "frame"
    )


def test_a_ct_that_cuts_the_body_is_named(spect, tmp_path):
    assert "does not cover" in spect(saved(scan()), "--ct", ct_series(tmp_path / "ct", count=72), warns=True)


def test_a_nifti_in_hounsfield_units(spect):
    spect(saved(scan()), "--ct", nifti(patients.mu_map() / (10 * patients.MU) * 1000 - 1000))
    assert_right()


def test_a_cameras_own_map(spect):
    volume = scan(patients.mu_map()[::-1] * 1e4)
    volume.update({"RescaleSlope": 1e-4, "RescaleIntercept": 0, "SpacingBetweenSlices": patients.PIXEL})
    volume.ImageType[2] = "RECON TOMO"
    corner = FAR + [patients.centred(count)[0] for count in (patients.BINS, patients.BINS, patients.ROWS)]
    volume.DetectorInformationSequence = [
        item(ImagePositionPatient=list(corner), ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
    ]
    spect(saved(scan(origin=FAR)), "--attenuation", saved(volume, "mu.dcm"))
    assert_right(place=SPOT + FAR)
    del volume.PixelData
    printed = spect(saved(scan(origin=FAR)), "--attenuation", saved(volume, "mu.dcm"), "--force", code=1)
    assert "mu.dcm is truncated" in printed


@pytest.mark.parametrize(
    ("asked", "missing", "value"),
    [
        (("--collimator", "ge-lehr", "--method", "osem"), "--radius", "240mm"),
        (("--sensitivity", "90cps/MBq"), "--view-time", 15),
    ],
)
def test_a_missing_piece_names_the_option_that_supplies_it(spect, tmp_path, asked, missing, value):
    words = interfile(tmp_path / "scan.hs"), "--attenuation", nifti(), "--map-align", "centre", *asked
    assert missing in spect(*words, code=1)
    spect(*words, missing, value)


def test_what_cannot_be_done_is_refused(spect):
    words = saved(scan()), "--attenuation", nifti()
    assert "needs a scatter window just below" in spect(*words, "--scatter", "windows", code=1)
    assert "osem" in spect(*words, "--collimator", "ge-lehr", "--method", "chang", code=1)


@pytest.fixture
def written(spect):
    def write(*more):
        spect(
            saved(scan(origin=FAR)),
            "--attenuation",
            nifti(origin=FAR),
            "--sensitivity",
            "90cps/MBq",
            "-o",
            "out.dcm",
            *more,
        )
        return pydicom.dcmread("out.dcm")

    return write


def test_dicom_has_each_value_where_the_nifti_has_it_and_no_identifier(written, tmp_path):
    dataset = written()
    mapping, plane = dataset.RealWorldValueMappingSequence[0], dataset.DetectorInformationSequence[0]
    values = dataset.pixel_array * mapping.RealWorldValueSlope
    steps = [*dataset.PixelSpacing, dataset.SpacingBetweenSlices]
    peak = np.array(np.unravel_index(values.argmax(), values.shape))[::-1]
    np.testing.assert_allclose(plane.ImagePositionPatient + peak * steps, SPOT + FAR, atol=0.01)
    assert values.max() == pytest.approx(patients.spot_in()[1], rel=1e-4)
    assert mapping.MeasurementUnitsCodeSequence[0].CodeValue == "Bq/ml" and dataset.ImageType[0] == "DERIVED"
    assert not any(
        text.encode() in (tmp_path / "out.dcm").read_bytes() for text in ("CASE7731", patients.FRAME)
    )


def test_dicom_joins_the_study_if_asked(written):
    dataset = written("--identify")
    assert (dataset.PatientID, dataset.FrameOfReferenceUID) == (
        cameras.IDENTIFIERS["PatientID"],
        patients.FRAME,
    )


@pytest.mark.skipif(
    not (shutil.which("dciodvfy") and shutil.which("medcon")), reason="needs dicom3tools and medcon"
)
def test_other_programs_accept_the_dicom(written):
    dataset = written()
    verdict = subprocess.run(["dciodvfy", "out.dcm"], capture_output=True, text=True, check=False).stderr
    assert "NMImage" in verdict and "Error" not in verdict, verdict
    subprocess.run(
        ["medcon", "-f", "out.dcm", "-n", "-qs", "-c", "nifti", "-o", "theirs"],
        check=True,
        capture_output=True,
    )
    theirs, ours = nib.load("theirs.nii").get_fdata().squeeze(), nib.load("out.nii").get_fdata()
    assert theirs.shape == (dataset.Columns, dataset.Rows, dataset.NumberOfFrames)
    np.testing.assert_allclose(np.sort(theirs, None), np.sort(ours, None), atol=1e-4 * ours.max())


def test_the_library_does_what_the_command_does(spect):
    name = saved(scan(with_scatter(frames()), windows=THREE))
    spect(
        name, "--attenuation", nifti(), "--scatter", "windows", "--collimator", "ge-lehr", "--method", "osem"
    )
    data = recon.load(name, scatter="windows")
    mu = recon.load("mu.nii").assign_attrs(units="1/cm")
    recon.save(
        recon.reconstruct_spect(data, mu, method="osem", collimator="ge-lehr", scatter=data["scatter"]),
        "own.nii",
    )
    np.testing.assert_allclose(nib.load("own.nii").get_fdata(), nib.load("out.nii").get_fdata(), atol=0.05)


def test_the_whole_command_is_a_function_too(spect, tmp_path):
    name, folder = saved(scan(origin=FAR)), ct_series(tmp_path / "ct", FAR)
    spect(name, "--ct", folder, "--sensitivity", "90cps/MBq")
    image = recon.reconstruct_scan(name, ct=folder, sensitivity="90cps/MBq", denoise="none")
    recon.save(image, "own.nii")
    np.testing.assert_array_equal(nib.load("own.nii").get_fdata(), nib.load("out.nii").get_fdata())
    with pytest.warns(recon.DataWarning, match="--flip bins"):
        recon.reconstruct_scan(name, ct=folder, flip="bins", denoise="none", ignore_checks=True)
    with pytest.raises(recon.InputError, match="no option 'colimator'"):
        recon.reconstruct_scan(name, colimator="ge-lehr")


def test_only_a_dicom_scan_has_an_identity_to_give(spect, tmp_path):
    path = interfile(tmp_path / "scan.hs")
    assert "needs a DICOM scan" in spect(path, "--mu", "0.15/cm", "--identify", code=1)
    with pytest.raises(recon.InputError, match="needs a DICOM scan"):
        recon.reconstruct_scan(path, mu="0.15/cm", identify=True)


def test_becquerels_lose_their_scatter_unless_that_is_forbidden(spect):
    name = saved(scan(with_scatter(frames(), THREE), windows=THREE))

    def level(*more):
        spect(name, "--attenuation", patients.nifti(), "--sensitivity", "90cps/MBq", *more)
        return body_level()

    right = level("--scatter", "windows")
    assert level("--energy-window", 1) == right < 0.9 * level("--energy-window", 1, "--scatter", "none")
