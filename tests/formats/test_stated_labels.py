"""What a file states of itself is believed, and needs no option."""

import h5py
import numpy as np
import pandas as pd
import pytest

import recon

DEGREES = np.arange(72) * 5.0


def sinogram(degrees):
    """A blob at x1 = -0.3, x2 = 0.45."""
    theta = np.radians(degrees)[:, None]
    return np.exp(-((np.linspace(-1, 1, 41) - 0.45 * np.cos(theta) - 0.3 * np.sin(theta)) ** 2) / 0.03)


def assert_labelled(scan):
    np.testing.assert_allclose(
        scan.transpose("theta", "rho"), sinogram(np.degrees(scan["theta"].values)), atol=2e-3
    )


@pytest.mark.parametrize(
    "degrees", [(200 + DEGREES) % 360, DEGREES[::-1], 400.0 + np.arange(360), np.arange(80) * 137.508]
)
@pytest.mark.parametrize("place", ["first", "after an index", "last"])
def test_a_column_headed_as_angles_is_the_angles(tmp_path, degrees, place):
    table = pd.DataFrame(sinogram(degrees)).add_prefix("bin")
    table.insert(41 if place == "last" else 0, "Angle (deg)", degrees)
    table.to_csv(tmp_path / "scan.csv", index=place == "after an index")
    assert_labelled(recon.load(tmp_path / "scan.csv", convention="paper"))


@pytest.mark.parametrize("unit", [np.radians, np.asarray])
def test_angles_of_many_turns_in_either_unit(tmp_path, unit):
    degrees = np.arange(100) * 111.246
    np.savez(tmp_path / "scan.npz", sinogram=sinogram(degrees), theta=unit(degrees))
    assert_labelled(recon.load(tmp_path / "scan.npz", convention="paper"))


def test_a_comma_and_a_space_separate(tmp_path):
    values = 100 + 800 * sinogram(DEGREES)
    np.savetxt(tmp_path / "scan.csv", values, "%.3f", ", ")
    np.testing.assert_allclose(recon.load(tmp_path / "scan.csv", convention="paper"), values, atol=1e-3)


@pytest.mark.parametrize("layout", ["Data Exchange", "NXtomo"])
def test_a_named_hdf5_layout_needs_no_option(tmp_path, layout):
    degrees, gain = np.arange(60) * 3.0, np.linspace(9000, 12000, 41) * np.ones((2, 1))
    depth = sinogram(degrees)[:, None] * [[1], [2]]
    counts, flats, darks = (
        300 + gain * np.exp(-depth),
        np.array([250 + gain, 350 + gain]),
        np.full((3, 2, 41), 300),
    )
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        if layout == "NXtomo":
            file["entry/definition"] = "NXtomo"
            file["entry/instrument/detector/data"] = np.concatenate([darks, flats[:1], counts, flats[1:]])
            file["entry/instrument/detector/image_key"] = [2, 2, 2, 1, *[0] * 60, 1]
            file["entry/sample/rotation_angle"] = [0, 0, 0, 0, *degrees, 177]
        else:
            for name, values in {
                "data": counts,
                "data_white": flats,
                "data_dark": darks,
                "theta": degrees,
            }.items():
                file[f"exchange/{name}"] = values
    np.save(tmp_path / "depth.npy", depth)
    right = recon.load(tmp_path / "depth.npy", convention="astra", layout="views,slices,bins")
    found = recon.load(tmp_path / "scan.h5")
    np.testing.assert_allclose(found, right, atol=1e-4)
    np.testing.assert_allclose(found["theta"], right["theta"], atol=1e-9)


def test_a_metaimage_has_its_voxels_where_it_says(tmp_path):
    values = np.zeros((3, 4, 5), ">u2")
    values[2, 1, 4] = 7
    values.tofile(tmp_path / "image.raw")
    keys = {"NDims": 3, "DimSize": "5 4 3", "ElementSpacing": "2 3 4", "Offset": "10 20 30"}
    keys |= {"BinaryDataByteOrderMSB": True, "ElementType": "MET_USHORT", "ElementDataFile": "image.raw"}
    (tmp_path / "image.mhd").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    image = recon.load(tmp_path / "image.mhd")
    assert image.sel(x1=18, x2=-23, slice=-38) == image.sum() == 7
