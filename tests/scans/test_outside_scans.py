"""Scans and headers that other people's programs and scanners wrote."""

import numpy as np
import pytest
from scipy import ndimage

import recon
from recon import simulate
from recon.core.geometry import paper_axes
from tests.scenes import distance


def image_of(cli, *arguments):
    printed = cli(*arguments, "-o", "image.zarr", "--force")
    return recon.load("image.zarr"), printed


def radius(image):
    return np.hypot(image.x1, image.x2)


@pytest.fixture
def cylinder(outside):
    return outside / "stir_spect_simset/input.hs"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--method fbp", 0.75),
        ("--mu 0.15/cm", 1.08),
        ("--mu 0.15/cm --outline-radius 105mm --denoise none", 1.08),
    ],
)
def test_the_cylinder_is_flat_once_corrected(cli, cylinder, options, expected):
    image, printed = image_of(cli, "spect", cylinder, "--slices", "10-19", *options.split())
    centre, rim = image.where(radius(image) < 30), image.where(abs(radius(image) - 75) < 10)
    assert float(centre.mean() / rim.mean()) == pytest.approx(expected, abs=0.04)
    assert "Warning" not in printed


def elongations(values, share, least):
    """The length over the width of each region above this share of the peak, and of this many pixels."""
    labels, count = ndimage.label(
        ndimage.binary_opening(values > share * values.max(), iterations=least // 40 + 1)
    )
    regions = (np.argwhere(labels == k + 1) for k in range(count))
    moments = (np.linalg.eigvalsh(np.cov(region.T)) for region in regions if len(region) >= least)
    return [np.sqrt(high / low) for low, high in moments]


def test_the_rods_are_round_and_the_wrong_side_is_noticed(cli, cylinder):
    rods = ("spect", cylinder, "--slices", "44-51", "--mu", "0.15/cm", "--outline-slices", "10-19")
    image, printed = image_of(cli, *rods)
    found = elongations(image.mean("slice").values, 0.2, 5)
    assert len(found) == 6 and max(found) < 1.4 and "Warning" not in printed
    torn, printed = image_of(cli, *rods, "--flip", "side", "--denoise", "7mm", "--ignore-checks")
    assert max(elongations(torn.mean("slice").values, 0.2, 5)) > 1.6 and "leave out --flip side" in printed
    assert max(elongations(image_of(cli, *rods, "--denoise", "7mm")[0].mean("slice").values, 0.2, 5)) < 1.4


def rod_contrasts(cli, cylinder, *options):
    """Of the six cold rods, largest first: 1 less the level in each over that between them."""
    words = "spect", cylinder, "--mu", "0.15/cm", "--outline-radius", "105mm", "--denoise", "none"
    hot = image_of(cli, *words, "--slices", "44-51", "--method", "osem")[0].mean("slice").values
    labels, count = ndimage.label(ndimage.binary_opening(ndimage.gaussian_filter(hot, 1) > 0.17 * hot.max()))
    cold = image_of(cli, *words, "--slices", "20-35", *options)[0].isel(slice=slice(4, 12)).mean("slice")
    rods = sorted((labels == k + 1 for k in range(count)), key=np.sum, reverse=True)
    inside = [cold.values[rod & (hot > 0.6 * hot[rod].max())].mean() for rod in rods]
    return 1 - np.array(inside) / float(cold.where(radius(cold) < 25).mean())


@pytest.mark.parametrize("method", [("weighted",), ("osem", "--iterations", 10)])
def test_the_collimator_model_raises_every_rods_contrast(cli, cylinder, method):
    plain, sharp = (
        rod_contrasts(cli, cylinder, "--method", *method, *more)
        for more in ((), ("--collimator", "sigma0=1.466mm,slope=0.0163"))
    )
    assert len(plain) == 6 and np.all(sharp > plain) and sharp.max() < 1.05, (plain, sharp)


def test_denoising_leaves_no_seams_between_slices(cli, cylinder):
    image = image_of(cli, "spect", cylinder, "--mu", "0.15/cm", "--slices", "4-35")[0]
    roughness = image.where(radius(image) < 25).std(["x1", "x2"]).values[5:]
    assert roughness.max() < 1.7 * np.median(roughness)


def test_a_cold_body_is_pointed_out_with_its_remedy(cli, cylinder):
    printed = cli("info", cylinder, "--mu", "0.15/cm")
    assert "--outline-slices" in printed and "geometry looks wrong" not in printed


@pytest.mark.parametrize("slices", ["0-63", "0", "5", "15", "25-35", "30", "40", "47", "52-58", "63"])
@pytest.mark.parametrize("options", ["", "--mu 0.15/cm", "--mu 0.15/cm --outline-radius 105mm"])
def test_no_false_alarm_on_any_part_of_the_cylinder(cli, cylinder, slices, options):
    assert "geometry looks wrong" not in cli("info", cylinder, "--slices", slices, *options.split())


def test_pet_of_a_cylinder_and_a_point(cli, outside):
    path = outside / "stir_pet/smalllong.hs"
    image, printed = image_of(cli, "pet", path, "--denoise", "none")
    assert image.shape == (27, 75, 75) and float(image.x1[1] - image.x1[0]) == pytest.approx(3)
    assert "geometry looks wrong" not in printed
    scan = recon.load(path)
    assert float(image.sum()) * 3 == pytest.approx(float(scan.mean("theta").sum()), rel=0.03)
    inside = image[6].values[ndimage.binary_erosion(image[6] > image[6].max() / 2, iterations=3)]
    assert inside.size > 400 and inside.std() < 0.02 * inside.mean()
    assert radius(image[12].isel(image[12].argmax(...))) > 80


def test_a_measured_transmission_scan_gives_soft_tissue(cli, outside):
    folder = outside / "mirt_pet_transmission"
    reading = ["--convention", "matlab", "--bin-size", "0.3375cm", "--centre", "auto", "--air", "auto"]
    image, printed = image_of(
        cli, "pet", folder / "phan_trans.mat", "--blank", folder / "phan_blank.mat", *reading
    )
    assert float(image.where(image > 0.06).median()) == pytest.approx(0.085, abs=0.006)
    assert image.units == "1/cm" and "134 bins without counts" in printed
    assert "geometry looks wrong" not in printed


def test_neutron_rods_with_an_unknown_axis(cli, outside):
    path = outside / "sarepy_neutron/sinogram_360_neutron_image.tif"
    reading = [path, "--convention", "astra", "--arc", "360", "--air", "auto"]
    image, printed = image_of(cli, "pet", *reading, "--centre", "auto")
    assert float(printed.split("found at bin ")[1].split()[0]) == pytest.approx(245, abs=0.5)
    assert "last view repeats the first" in printed and "214 bins" in printed
    assert "geometry looks wrong" not in printed
    rods = elongations(image.values, 0.12, 200)
    assert len(rods) == 4 and sorted(rods)[2] < 1.1  # a dead pixel's arc is joined to the fourth
    assert "--centre 24" in cli("info", *reading)


@pytest.mark.parametrize("modality", ["pet", "spect"])
def test_a_voxel_thorax_is_projected_and_recovered(cli, outside, modality):
    folder = outside / "stir_exercises_thorax" / modality
    activity, mu = (recon.load(folder / name) for name in ("emission.hv", "CTAC.hv"))
    axes = paper_axes(240, activity.sizes["x1"], float(activity.x1[-1]))
    if modality == "spect":
        data = simulate.voxel_sinogram(activity, *axes, mu)
    else:
        data = simulate.voxel_sinogram(activity, *axes) * np.exp(-simulate.voxel_sinogram(mu, *axes) / 10)
    recon.save(data, "scan.zarr")
    image, printed = image_of(
        cli, modality, "scan.zarr", "--attenuation", folder / "CTAC.hv", "--denoise", "none"
    )
    assert distance(image, activity) < 0.15
    assert float(image.sum() / activity.sum()) == pytest.approx(1, abs=0.01)
    assert "Warning" not in printed


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stir_scanner_headers/SPECTCT_NEMA_128_EM001_DS_en_1_Lu177_EM.hdr", "is missing"),
        ("stir_scanner_headers/peak_stir_en_1_Primary.hdr", "is missing"),
        ("stir_scanner_headers/registered_CTAC.hv", "is missing"),
        ("simind_headers/lehr_main.h00", "lehr_main.b02 is missing"),
        ("simind_headers/lehr_main.hct", "lehr_main.ict is missing"),
        ("simind_headers/lehr_calib_air_w1.h00", "not tomographic"),
        ("stir_exercises_thorax/spect/template_sinogram.hs", "missing"),
        ("stir_exercises_thorax/pet/template_sinogram.hs", "it is a template"),
        ("dicom_nm_not_projections/Jaszack.dcm", "reconstructed volume"),
    ],
)
def test_what_is_no_scan_is_refused_by_cause(outside, name, cause):
    with pytest.raises(recon.InputError, match=cause):
        recon.load(outside / name)
