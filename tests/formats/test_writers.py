"""Each file is read back by another program's reader, or byte by byte."""

import matplotlib.image
import nibabel
import numpy as np
import pytest
import tifffile
import xarray as xr

import recon

MM = {"units": "mm"}


@pytest.fixture(params=["ascending", "reversed, in cm"])
def image(request):
    """One hot voxel, 12 mm to the patient's left, 6 mm to the front, and in the second slice."""
    coords = {
        "slice": ("slice", [10.0, 15.0, 20.0], MM),
        "x2": ("x2", np.arange(-9.0, 10, 3), MM),
        "x1": ("x1", np.arange(-16.0, 17, 4), MM),
    }
    array = xr.DataArray(np.zeros((3, 7, 9), np.float32), coords, attrs={"units": "counts/mm"})
    array.loc[15, 6, 12] = 5
    if request.param == "ascending":
        return array
    return (
        array[:, ::-1]
        .assign_coords(
            {dim: (dim, array[dim].values[::k] / 10, {"units": "cm"}) for dim, k in (("x2", -1), ("x1", 1))}
        )
        .T
    )


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_places_voxels_in_the_patient(tmp_path, image, name):
    recon.save(image, tmp_path / name)
    file = nibabel.load(tmp_path / name)
    hot = np.argwhere(file.get_fdata() == 5)[0]
    for affine in (file.get_sform(), file.get_qform()):
        right, front, up = nibabel.affines.apply_affine(affine, hot)
        assert (right, front, up) == pytest.approx((-12, 6, -15))
    assert file.header.get_zooms() == (4, 3, 5) and file.header.get_xyzt_units()[0] == "mm"


def test_interfile_runs_from_the_top_left(tmp_path, image):
    recon.save(image, tmp_path / "a.hv")
    assert np.fromfile(tmp_path / "a.v", "<f4").reshape(3, 7, 9)[1, 1, 7] == 5
    header = (tmp_path / "a.hv").read_text()
    assert all(f"(mm/pixel) [{k}] := {size}\n" in header for k, size in ((1, 4), (2, 3), (3, 5)))


def test_tiff_has_row_zero_on_top(tmp_path, image):
    recon.save(image, tmp_path / "a.tif")
    assert tifffile.imread(tmp_path / "a.tif")[1, 1, 7] == 5


@pytest.mark.parametrize("name", ["a.nii.gz", "a.hv", "a.h33"])
def test_what_is_written_is_read_back(tmp_path, image, name):
    recon.save(image, tmp_path / name)
    back = recon.load(tmp_path / name)
    assert back.sel(slice=15, x2=6, x1=12, method="nearest", tolerance=1e-4) == back.sum() == 5
    assert back.units == "counts/mm"


@pytest.mark.parametrize("codes", ["RAS", "LPS", "PIL", "SLA"])
def test_nifti_is_read_in_any_orientation(tmp_path, codes):
    values = np.zeros((9, 7, 3), np.float32)
    values[1, 5, 0] = 5
    upright = nibabel.Nifti1Image(values, nibabel.affines.from_matvec(np.diag([4.0, 3, 5]), [-16, -9, -5]))
    upright.as_reoriented(nibabel.orientations.axcodes2ornt(codes)).to_filename(tmp_path / "a.nii")
    assert recon.load(tmp_path / "a.nii").sel(x1=12, x2=6, slice=5) == 5


def test_a_contact_sheet_shows_the_front_on_top(tmp_path, image):
    recon.save(image.isel(slice=1, drop=True), tmp_path / "a.png")
    grey = matplotlib.image.imread(tmp_path / "a.png")[..., 0]
    rows, columns = (np.flatnonzero((grey == 0).mean(axis=axis) > 0.3) for axis in (1, 0))
    columns = columns[columns - columns[0] == np.arange(columns.size)]  # not the colour bar's
    panel = grey[rows[0] : rows[-1], columns[0] : columns[-1]]
    place = np.argwhere(panel == 1).mean(axis=0) / panel.shape
    assert place == pytest.approx([1.5 / 7, 7.5 / 9], abs=0.02)


def test_a_failed_write_leaves_the_old_file(tmp_path, image):
    recon.save(image, tmp_path / "a.nii")
    before = (tmp_path / "a.nii").read_bytes()
    with pytest.raises(recon.InputError, match="zarr, which holds any"):
        recon.save(image.expand_dims(realisation=2), tmp_path / "a.nii")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_folder_of_other_things_is_never_replaced(tmp_path, image):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr/thesis.tex").touch()
    with pytest.raises(recon.InputError, match="never replaced"):
        recon.save(image, tmp_path / "a.zarr")
