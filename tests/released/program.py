"""A user's program, written against release 0.1.0."""

import numpy as np

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom

assert issubclass(recon.InputError, ValueError) and issubclass(recon.DataWarning, Warning)
for name in (
    "thorax_a",
    "thorax_b",
    "shepp_logan",
    "shepp_logan_1974",
    "cold_lungs",
    "hot_discs",
    "smooth",
    "drawn_0",
):
    assert simulate.image(phantom(name), 9).max() > 0

chest = phantom("myocardium")
theta, rho = np.arange(48) * 2 * np.pi / 48, np.linspace(-16, 16, 40)
truth, mu = simulate.image(chest, 40), simulate.image(chest.attenuation, 40)
recon.save(
    simulate.add_noise(simulate.sinogram(chest, theta, rho, chest.attenuation, True), 1e7, 2, 5), "a.zarr"
)
counts = recon.load("a.zarr")
images = [
    recon.reconstruct_pet(simulate.voxel_sinogram(truth, theta, rho), degree=5, size=40),
    recon.reconstruct_spect(counts, mu, denoise=1.5),
    recon.reconstruct_spect(
        counts, mu, method="paper", options={"f_angles": 12, "gauss_panels": 2, "difference_step": 0.5}
    ),
    recon.reconstruct_spect(counts, None, method="fbp", options={"window": "hann"}),
    recon.reconstruct_spect(counts, mu, method="chang", options={"window": "shepp-logan"}),
    recon.reconstruct_spect(
        counts, mu, method="osem", options={"iterations": 2, "subsets": 4, "start": "spline"}
    ),
]
for extension in ("npy", "nii", "nii.gz", "hv", "h33", "tif", "tiff", "png"):
    recon.save(recon.reconstruct_spect(counts[0], mu, denoise="auto"), f"image.{extension}")
