import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom import uid

import recon
from tests import cameras
from tests.scenes import attenuation_map, error


def loaded(tmp_path, dataset, **options):
    dataset.save_as(tmp_path / "IM0001", enforce_file_format=True)
    return recon.load(tmp_path / "IM0001", **options)


def miss(scan, gain=1.0):
    """The error of the second row, which has 2000 counts for a unit of activity along 1 cm."""
    return error(recon.reconstruct_spect(scan.isel(slice=1), attenuation_map()) * 10 / 2000 / gain)


@given(
    start=st.integers(0, 359),
    heads=st.sampled_from([1, 2, 3]),
    direction=st.sampled_from(["CC", "CW"]),
    vectors=st.booleans(),
)
def test_any_heads_start_and_direction(tmp_path, start, heads, direction, vectors):
    starts = [(start + 360 * head // heads) % 360 for head in range(heads)]
    dataset = cameras.dicom(starts, 66 // heads, 360 / heads, direction)
    for keyword in () if vectors else ("EnergyWindow", "Detector", "Rotation", "AngularView"):
        delattr(dataset, f"{keyword}Vector")
    scan = loaded(tmp_path, dataset)
    assert miss(scan) < 0.005
    assert scan["slice"].values.tolist() == [0, 4, 8]


@pytest.mark.parametrize("starts", [(40,), (40, 220)])
def test_a_start_angle_for_the_rotation_alone(tmp_path, starts):
    dataset = cameras.dicom(starts, 60 // len(starts), 360 / len(starts), "CW")
    for head in dataset.DetectorInformationSequence:
        del head.StartAngle
    assert miss(loaded(tmp_path, dataset)) < 0.005


def test_heads_that_both_go_all_round_are_added(tmp_path):
    assert miss(loaded(tmp_path, cameras.dicom((0, 180))), gain=2) < 0.005


def test_a_window_must_be_chosen(tmp_path):
    dataset = cameras.dicom(windows=2)
    with pytest.raises(recon.InputError, match=r"--energy-window: 1 \(126-154 keV\) a photopeak, 2"):
        loaded(tmp_path, dataset)
    assert miss(loaded(tmp_path, dataset, energy_window=1)) < 0.005
    assert miss(loaded(tmp_path, dataset, energy_window=2), gain=0.5) < 0.005


def test_rescale_tags(tmp_path):
    dataset = cameras.dicom()
    dataset.PixelData = (dataset.pixel_array + 100).tobytes()
    dataset.RescaleSlope, dataset.RescaleIntercept = 0.25, -25
    assert miss(loaded(tmp_path, dataset), gain=0.25) < 0.005


def test_compressed_pixels(tmp_path):
    import imagecodecs
    from pydicom.encaps import encapsulate

    plain = loaded(tmp_path, cameras.dicom())
    run_length = cameras.dicom()
    run_length.compress(uid.RLELossless)
    assert loaded(tmp_path, run_length).equals(plain)
    for syntax, encode in (
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda frame: imagecodecs.jpeg2k_encode(frame, codecformat="j2k")),
        (uid.JPEGLosslessSV1, lambda frame: imagecodecs.jpeg8_encode(frame, lossless=True, bitspersample=16)),
    ):
        dataset = cameras.dicom()
        dataset.PixelData = encapsulate([bytes(encode(frame)) for frame in dataset.pixel_array])
        dataset.file_meta.TransferSyntaxUID = syntax
        assert loaded(tmp_path, dataset).equals(plain), syntax.name


def test_optional_tags_may_be_missing(tmp_path):
    dataset = cameras.dicom()
    del (
        dataset.EnergyWindowInformationSequence,
        dataset.DetectorInformationSequence,
        dataset.NumberOfDetectors,
    )
    del dataset.RotationInformationSequence[0].AngularStep
    dataset.PixelSpacing = None
    assert "no Pixel Spacing" in loaded(tmp_path, dataset).notes[0]
    assert miss(loaded(tmp_path, dataset, bin_size="5mm")) < 0.005


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({"ImageType": ["ORIGINAL", "PRIMARY", "STATIC"]}, "not tomographic"),
        ({"Modality": "CT"}, "DICOM CT"),
        ({"Rows": 4}, "truncated"),
        ({"Rows": 2}, "disagree"),
        ({"Rows": 65535, "Columns": 65535}, "limit"),
        ({"DetectorVector": [1, 1]}, "DetectorVector disagrees"),
        ({"RotationInformationSequence": []}, "angles are unknown"),
        ({"DetectorInformationSequence": [cameras.item(CollimatorType="FANB")]}, "FANB"),
    ],
)
def test_refusals_name_the_cause(tmp_path, tags, cause):
    dataset = cameras.dicom()
    dataset.update(tags)
    with pytest.raises(recon.InputError, match=cause):
        loaded(tmp_path, dataset)


@given(st.floats(0.001, 0.999))
def test_a_file_cut_anywhere_is_refused(tmp_path, kept):
    path = tmp_path / "scan.dcm"
    cameras.dicom(views=8).save_as(path, enforce_file_format=True)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(recon.InputError, match="truncated"):
        recon.load(path)
