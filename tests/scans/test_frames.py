"""Gates, beds and scales: frames are added only where they belong together."""

import nibabel as nib
import numpy as np
import pytest

import recon
from tests.cameras import item
from tests.patients import PIXEL, ROWS, SPOT, assert_right, frames, interfile, nifti, saved, scan


def gated(shares, intervals=1):
    """The frames of every R-R interval after the first show another spot."""
    beats = [
        frames(spot=SPOT * (-1) ** interval) * share for interval in range(intervals) for share in shares
    ]
    dataset = scan(np.concatenate(beats))
    interval, slot, view = (
        (index.ravel() + 1).tolist() for index in np.indices((intervals, len(shares), 60))
    )
    dataset.update({f"{name}Vector": [1] * len(view) for name in ("EnergyWindow", "Detector", "Rotation")})
    dataset.update({"RRIntervalVector": interval, "TimeSlotVector": slot, "AngularViewVector": view})
    dataset.update({"NumberOfRRIntervals": intervals, "NumberOfTimeSlots": len(shares)})
    dataset.ImageType[2] = "GATED TOMO"
    return saved(dataset)


def test_gates_are_summed_without_rejected_beats_and_that_is_said(spect):
    text = spect(gated([0.5, 0.3, 0.2], intervals=2), "--attenuation", nifti())
    assert "gates" in text and "rejected" in text
    assert_right()


def test_gates_can_be_kept(cli):
    cli(
        "spect",
        gated([0.5, 0.3, 0.2]),
        "--attenuation",
        nifti(),
        "--gates",
        "keep",
        "--denoise",
        "none",
        "-o",
        "a.zarr",
    )
    totals = recon.load("a.zarr").sum(["slice", "x2", "x1"])
    np.testing.assert_allclose(totals / totals.sum("gate"), [0.5, 0.3, 0.2], atol=0.002)


@pytest.mark.parametrize("rows", [ROWS, ROWS - 4])
def test_beds_are_joined_and_their_overlap_is_not_counted_twice(rows, cli):
    beds = np.concatenate([frames(), frames(spot=SPOT + np.array([0, 0, rows * PIXEL]))])
    joined = recon.load(saved(scan(beds, tables=(0, rows * PIXEL))))
    assert joined.sizes["slice"] == ROWS + rows
    totals = joined.sum(["theta", "rho"]).values
    np.testing.assert_allclose(totals[ROWS - 4 :], frames()[:, -1].sum(), rtol=0.005)
    np.testing.assert_allclose(totals[:ROWS], frames().sum((0, 2)), rtol=0.005)


def test_transmission_frames_are_no_activity(spect):
    dataset = scan()
    dataset.ImageType[3] = "TRANSMISSION"
    assert "transmission" in spect(saved(dataset), "--mu", "0.15/cm", code=1)


@pytest.mark.parametrize("by", ["rescale", "mapping"])
def test_a_stated_scale_is_applied(spect, by):
    dataset = scan(frames() * 4)
    if by == "rescale":
        dataset.update({"RescaleSlope": 0.25, "RescaleIntercept": 0})
    else:
        dataset.RealWorldValueMappingSequence = [item(RealWorldValueSlope=0.25, RealWorldValueIntercept=0.0)]
    spect(saved(dataset), "--attenuation", nifti())
    assert_right()


@pytest.mark.parametrize("window", [0, 1, 2])
def test_windows_may_share_a_data_file(spect, tmp_path, window):
    data = [frames() if index == window else frames(spot=-SPOT) for index in range(3)]
    offset = {"data offset in bytes": window * frames().size * 4, "number of energy windows": 1}
    spect(interfile(tmp_path / "scan.hs", data, **offset), "--attenuation", nifti(), "--map-align", "centre")
    assert_right(place=SPOT[:2])
    assert nib.load("out.nii").shape[2] == ROWS
