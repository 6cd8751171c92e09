"""A map on its own grid, slices and unit must correct the scan as the true attenuation does."""

import nibabel
import numpy as np
import pytest
import xarray as xr

import recon
from recon import simulate
from recon.core.geometry import paper_axes
from recon.phantoms.catalogue import phantom
from tests import cameras
from tests.scenes import error, scan

SMOOTH = phantom("smooth")
PLAIN = ("--denoise", "none", "-o", "image.zarr", "--force")


def strength(position):
    return 0.4 + position / 50


@pytest.fixture
def stack(cli):
    """Three slices 10 mm apart, each more attenuated than the last."""
    positions = [10.0, 20.0, 30.0]
    axes = paper_axes(72, 65, 16)
    slices = [simulate.sinogram(SMOOTH, *axes, SMOOTH.attenuation.scaled(strength(z))) for z in positions]
    recon.save(xr.concat(slices, xr.Variable("slice", positions, {"units": "mm"})), "scan.zarr")


def nifti_map(name, per_mm=False, feet=None):
    """On an oblong, off-centre grid of oblong voxels, whose axes run right, front and up."""
    right, front, up = np.arange(-171, 150, 3.0), np.arange(-160, 176, 4.0), np.arange(-46, 0, 4.0)
    up = up if feet is None else -feet[::-1]
    values = SMOOTH.attenuation.at(-right[:, None, None] / 10, front[:, None] / 10) * strength(-up)
    affine = nibabel.affines.from_matvec(np.diag([3.0, 4, 4]), [right[0], front[0], up[0]])
    nibabel.Nifti1Image(values / (10 if per_mm else 1), affine).to_filename(name)
    return name


@pytest.mark.parametrize("unit", [(), ("--map-unit", "1/mm")])
def test_a_map_is_placed_by_its_coordinates(cli, stack, unit):
    printed = cli("spect", "scan.zarr", "--attenuation", nifti_map("mu.nii.gz", bool(unit)), *unit, *PLAIN)
    assert error(recon.load("image.zarr")) < 0.005
    assert "Warning" not in printed


def test_chosen_slices_get_their_own_part_of_the_map(cli, stack):
    cli("spect", "scan.zarr", "--attenuation", nifti_map("mu.nii"), "--slices", "2", *PLAIN)
    image = recon.load("image.zarr")
    assert image["slice"].values.tolist() == [30] and error(image) < 0.005


def test_a_map_in_the_wrong_unit_gets_the_remedy(cli, stack):
    assert "--map-unit 1/mm" in cli(
        "spect", "scan.zarr", "--attenuation", nifti_map("mu.nii", True), *PLAIN, code=1
    )


def test_a_map_that_misses_slices_is_refused(cli, stack):
    short = nifti_map("mu.nii", feet=np.arange(18.0, 70, 4))
    assert "does not cover slices 0" in cli("spect", "scan.zarr", "--attenuation", short, *PLAIN, code=1)


def test_a_dicom_scan_with_an_interfile_map_gives_a_nifti_image(cli):
    cameras.dicom((30, 210), 36, 180, "CW").save_as("scan.dcm", enforce_file_format=True)
    recon.save(simulate.image(SMOOTH.attenuation, 90), "mu.hv")
    cli("spect", "scan.dcm", "--attenuation", "mu.hv", "-o", "image.nii.gz")
    assert error(recon.load("image.nii.gz").isel(slice=2) / 300) < 0.02


def test_bare_line_integrals_and_a_bare_map(cli):
    data, integrals = scan("spect")
    np.save("scan.npy", data)
    np.save("integrals.npy", integrals)
    np.save("map.npy", simulate.image(SMOOTH.attenuation, 81))
    for attenuation in (["integrals.npy"], ["map.npy", "--map-pixel", "4mm"]):
        cli(
            "spect",
            "scan.npy",
            "--convention",
            "paper",
            "--bin-size",
            f"{32 / 99}cm",
            "--attenuation",
            *attenuation,
            *PLAIN,
        )
        assert error(recon.load("image.zarr")) < 1e-3


@pytest.mark.parametrize("outline", [(), ("--outline-radius", "13x9.5cm"), ("--outline-slices", "0")])
def test_uniform_attenuation_inside_an_outline(cli, outline):
    from recon.phantoms.shapes import Phantom, Shape

    body = Phantom("body", (Shape("ellipse", 1, (0, 0), (13, 9.5)),), 16)
    lesion = Phantom("lesion", (*body.shapes, Shape("ellipse", 3, (5, 3), (2, 2))), 16)
    clean = simulate.sinogram(lesion, *paper_axes(120, 128, 16), body.scaled(0.15), True)
    recon.save(simulate.add_noise(clean, 2e6), "scan.zarr")
    assert "Warning" not in cli("spect", "scan.zarr", "--mu", "0.015/mm", *outline, "-o", "image.zarr")
    image = recon.load("image.zarr")
    assert float(image.sel(x1=slice(-8, 0), x2=slice(-5, 5)).mean()) == pytest.approx(1, abs=0.03)
