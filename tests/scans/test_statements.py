"""What a file or an option states is used, or named as unused."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pydicom
import pytest

import recon
from recon import DataWarning, InputError
from recon.core import doubts
from tests import patients
from tests.cameras import item
from tests.patients import BINS, ROWS, frames, saved, scan

WATER = ("--mu", "0.15/cm", "--method", "fbp", "--force")


def with_windows(windows, shares, *nuclides):
    dataset = scan(np.concatenate([frames() * share for share in shares]), windows=[(1, 2)] * len(shares))
    for one, limits in zip(dataset.EnergyWindowInformationSequence, windows, strict=True):
        ranges = np.reshape(limits, (-1, 2)).tolist()
        one.EnergyWindowRangeSequence = [
            item(EnergyWindowLowerLimit=a, EnergyWindowUpperLimit=b) for a, b in ranges
        ]
    codes = [item(**name) if isinstance(name, dict) else item(CodeMeaning=name) for name in nuclides]
    dataset.RadiopharmaceuticalInformationSequence = [item(RadionuclideCodeSequence=[code]) for code in codes]
    return dataset


@pytest.mark.parametrize(
    ("nuclide", "name"),
    [
        ("Technetium Tc^99m^", "Tc-99m"),
        ({"CodeValue": "C-163A8", "CodingSchemeDesignator": "99SDM", "CodeMeaning": "MDP"}, "Tc-99m"),
        ({"CodeValue": "72454006", "CodingSchemeDesignator": "SCT"}, "Tc-99m"),
        ({"CodeValue": "X-1", "CodingSchemeDesignator": "local"}, None),
    ],
)
def test_a_nuclide_is_known_by_its_name_or_its_code(nuclide, name):
    assert recon.load(saved(with_windows([(126, 154)], [1], nuclide))).attrs.get("nuclide") == name


def test_a_window_that_mixes_energies_is_warned_of_until_the_energy_is_given(cli):
    gallium = saved(with_windows([[(84, 102), (166, 203), (270, 330)]], [1], "67Ga"))
    words = ("spect", gallium, "--ct", patients.ct_series(Path("ct")), "--map-align", "centre", "--force")
    assert "adds up the ranges" in cli(*words, "-o", "out.nii")
    assert "adds up" not in cli(*words, "-o", "out.nii", "--energy", "130")


@pytest.mark.parametrize("nuclides", [["201Tl"], []])
def test_the_energy_is_the_mean_of_the_lines(nuclides):
    found = recon.load(saved(with_windows([[(61, 83), (150, 184)]], [1], *nuclides)))
    assert found.energy_kev == pytest.approx(0.9 * 72 + 0.1 * 167, abs=1)


@pytest.mark.parametrize(
    ("windows", "shares", "nuclides", "scatter"),
    [
        ([[(154, 188), (221, 270)], [(137, 154), (196.5, 221)]], [1, 0.3], [], 0.3),
        (
            [[(154, 188), (221, 270)], (137, 154), (196.5, 221)],
            [1, 0.1, 0.2],
            ["In-111"],
            0.3 + 0.2 * 34 / 24.5 / 2,
        ),
        ([(175, 183), (143, 175), (135, 143)], [0.05, 1, 0.1], ["I-123"], 0.3),
        ([(100, 126), (126, 154)], [0.26, 1], [], 0.14),
    ],
)
def test_scatter_comes_from_the_windows_beside_each_line(windows, shares, nuclides, scatter):
    found = recon.load(saved(with_windows(windows, shares, *nuclides)), scatter="windows")
    assert float(found.scatter.sum() / found.sum()) == pytest.approx(scatter, rel=0.01)


@pytest.mark.parametrize("nuclides", [["Tc-99m", "I-123"], []])
def test_another_nuclides_peak_is_not_taken_for_scatter_in_silence(nuclides):
    dataset = with_windows([(130, 151), (116, 130), (153, 175)], [1, 0.3, 0.8], *nuclides)
    with pytest.warns(DataWarning, match="Window 3.*photopeak"):
        found = recon.load(saved(dataset), scatter="windows", energy_window=1)
    assert not nuclides or float(found.scatter.sum() / found.sum()) == pytest.approx(0.225, rel=0.01)


def test_an_error_names_the_photopeak_and_its_advice_works(cli):
    words = ("spect", saved(with_windows([(143, 175), (175, 207)], [1, 0.2])), *WATER, "-o", "a.nii")
    assert "window 1 (143-175 keV)" in cli(*words, "--scatter", "windows", code=1)
    cli(*words, "--energy-window", 1)


def test_nothing_is_corrected_twice_in_silence(cli):
    dataset = with_windows([(126, 154), (108, 126)], [1, 0.3])
    dataset.CorrectedImage = ["UNIF", "SCAT", "ATTN"]
    words = ("spect", saved(dataset), "--mu", "0.15/cm", "--energy-window", 1, "-o", "a.nii")
    assert "corrected for scatter already" in cli(*words, "--scatter", "windows", code=1)
    assert "corrected for attenuation already" in cli(*words, code=1)
    said = cli(*words, "--ignore-checks")
    assert "corrected for attenuation already" in said and "geometry" not in said
    plain = (*words[:2], *words[4:], "--force")
    assert "corrected for attenuation. Give --method fbp" in cli(*plain, code=1)
    assert "the data were corrected already" in cli(*plain, "--method", "fbp")
    assert "Warning" not in cli(*plain, "--mu", "0/cm")
    dataset.CorrectedImage = ["DECY"]
    calibrated = ("--method", "fbp", "--sensitivity", "90cps/MBq", "--half-life", "6h")
    assert "Leave out --half-life" in cli("spect", saved(dataset), *plain[2:], *calibrated, code=1)


def test_an_option_that_overrides_the_file_or_does_nothing_is_named(cli):
    given = ("--energy", 364, "--bin-size", "4mm", "--view-time", 7, "--sensitivity", "90cps/MBq")
    said = cli("spect", saved(scan()), "--method", "fbp", "--denoise", "none", *given, "-o", "a.nii")
    for flag, stated in (("--energy", "140.5 keV"), ("--bin-size", "6 mm"), ("--view-time", "")):
        assert f"{flag} took the place of the file's {stated}" in said
    assert "--energy had no effect" in said


def test_a_window_without_the_nuclides_lines_is_named():
    with pytest.warns(DataWarning, match="holds no line of Tc-99m"):
        recon.load(saved(with_windows([(154, 188)], [1], "Tc-99m")))


def test_what_is_not_modelled_is_named():
    dataset = scan()
    dataset.DetectorInformationSequence[0].GantryDetectorTilt, dataset.LossyImageCompression = 15, "01"
    with pytest.warns(DataWarning, match="tilted detector and lossy"):
        recon.load(saved(dataset))


def test_time_lost_to_rejected_beats_is_allowed_for():
    kept = np.linspace(0.6, 1, 60)[:, None, None]
    dataset = scan(np.concatenate([10 * frames() * kept, 10 * frames() * (1 - kept)]))
    dataset.update({f"{name}Vector": [1] * 120 for name in ("EnergyWindow", "Detector", "Rotation")})
    dataset.update({"RRIntervalVector": [1] * 60 + [2] * 60, "AngularViewVector": [*range(1, 61)] * 2})
    counted = scan(8 * frames())
    gating = item(IntervalsAcquired=800, IntervalsRejected=200)
    counted.GatedInformationSequence = [item(DataInformationSequence=[gating])]
    for found in map(recon.load, (saved(dataset, "a.dcm"), saved(counted, "b.dcm"))):
        rates = found.sum(("slice", "rho")) / found.view_seconds
        np.testing.assert_allclose(rates, 10 * frames().sum(axis=(1, 2)) / 15, rtol=1e-3)


def test_an_image_in_becquerels_says_when_and_of_what(cli):
    dataset = with_windows([(187, 229)], [1], "^177^Lutetium")
    dataset.update({"AcquisitionDate": "20240102", "AcquisitionTime": "101500"})
    words = ("spect", saved(dataset), *WATER, "--sensitivity", "10cps/MBq", "-o", "a.dcm")
    cli(*words)
    assert b"20240102" not in Path("a.dcm").read_bytes()
    cli(*words, "--identify")
    image = pydicom.dcmread("a.dcm")
    assert (image.AcquisitionDate, image.AcquisitionTime, image.CorrectedImage) == (
        "20240102",
        "101500",
        "DECY",
    )
    assert (
        "Lutetium" in image.RadiopharmaceuticalInformationSequence[0].RadionuclideCodeSequence[0].CodeMeaning
    )


def test_siminds_orbit_and_energy():
    radii = np.linspace(15, 23, 60)
    Path("a.cor").write_text("".join(f"  {radius:.4f}  29\n" for radius in radii))
    keys = {"!originating system": "simind", ";# Non-Uniform Orbit File": "a.cor"}
    keys |= {";energy window lower level": 147, ";energy window upper level": 171}
    found = recon.load(patients.interfile(Path("a.h00"), **keys))
    assert found.energy_kev == 159 and np.allclose(found.radius, 10 * radii, atol=0.01)
    Path("a.cor").unlink()
    with pytest.warns(DataWarning, match="orbit file is missing"):
        assert "radius" not in recon.load("a.h00").coords


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("a.npy", {"energy_window": 2}),
        ("a.npy", {"gates": "keep"}),
        ("a.npy", {"variable": "b"}),
        ("a.npy", {"decimal": ","}),
        ("a.npy", {"blank_variable": "b"}),
        ("scan.dcm", {"variable": "b"}),
        ("scan.dcm", {"dialect": "stir"}),
    ],
)
def test_an_option_that_no_reader_takes_is_an_error(name, option):
    np.save("a.npy", np.ones((ROWS, BINS)))
    saved(scan())
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')} does not apply"):
        recon.load(name, **option)


def test_nxtomo_entries_and_pixels():
    with h5py.File("a.nxs", "w") as file:
        for name, level in (("one", 50), ("two", 25)):
            detector = file.create_group(f"{name}/instrument/detector")
            detector["data"] = np.array([100] + [level] * 12)[:, None, None] * np.ones((3, 16))
            detector["image_key"], file[f"{name}/sample/rotation_angle"] = [1] + [0] * 12, np.arange(13) * 15
            for axis, size in (("x", 500), ("y", 2000)):
                detector[f"{axis}_pixel_size"] = size
                detector[f"{axis}_pixel_size"].attrs["units"] = "micron"
    with pytest.raises(InputError, match="--variable: one, two"):
        recon.load("a.nxs")
    found = recon.load("a.nxs", variable="two")
    assert np.allclose(found, np.log(4)) and found.slice.values.tolist() == [0, 2, 4]
    assert "took the place" not in str(found.notes)
    notes = recon.load("a.nxs", variable="two", bin_size="1mm", start=5).notes
    assert "--bin-size took the place of the file's 500" in str(notes)
    assert "--start took the place of the file's angles" in notes


@pytest.mark.parametrize("name", ["exchange/data", "entry/instrument/detector/data", "bare"])
@pytest.mark.parametrize("written", [0, 1])
def test_data_that_were_never_written_are_refused(name, written):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset(name, (360, 128, 512), "u2", chunks=(1, 64, 64))[:written] = 7
        if "entry" in name:
            file["entry/instrument/detector/image_key"] = file["entry/sample/rotation_angle"] = np.zeros(360)
    with pytest.raises(InputError, match="never written"):
        recon.load("a.h5")


def test_metaimage_takes_a_digit_for_true_and_scales():
    np.arange(24, dtype=">i2").tofile("a.raw")
    keys = "DimSize = 4 3 2\nElementType = MET_SHORT\nElementByteOrderMSB = 1\n"
    keys += "ElementToIntensityFunctionSlope = 2"
    Path("a.mhd").write_text(f"{keys}\nElementDataFile = a.raw\n")
    assert recon.load("a.mhd").max() == 46


def test_a_metaimages_unit_holds_for_projections_too():
    np.ones((12, 2, 16), "f4").tofile("a.raw")
    keys = "DimSize = 16 2 12\nElementType = MET_FLOAT\nElementSpacing = 0.4 0.4 1\nDistanceUnits = cm"
    Path("a.mhd").write_text(f"{keys}\nElementDataFile = a.raw\n")
    rho = recon.load("a.mhd", convention="paper").rho
    assert rho.units == "mm" and float(rho[1] - rho[0]) == pytest.approx(4)


def test_scans_in_two_threads_keep_their_own_warnings():
    faulty = frames()
    faulty[:5] = 0
    paths, filters = [saved(scan(faulty), "a.dcm"), saved(scan(), "b.dcm")] * 3, list(warnings.filters)

    def warned(path):
        with doubts.capture_warnings():
            return len(recon.reconstruct_scan(path, method="osem", mu="0.15/cm").warnings)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(warned, paths)) == [1, 0] * 3
    assert warnings.filters == filters
