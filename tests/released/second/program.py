"""A user's program, written against the release 0c7e312."""

import numpy as np

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom

for name in ("paper_cold_lungs", "paper_hot_discs", "paper_myocardium", "faint_lesion", "nema_iec"):
    assert simulate.image(phantom(name), 9).max() > 0

body = {"kind": "ellipse", "value": 1, "centre": [0.5, 0], "semi_axes": [13, 10]}
spot = {"kind": "bump", "value": 5, "centre": [4, -3], "semi_axes": [5, 4], "angle": 20}
water = {"field_radius": 16, "units": "1/cm", "shapes": [body | {"value": 0.15}]}
chest = phantom({"field_radius": 16, "shapes": [body, spot], "attenuation": water})
theta, rho = np.arange(48) * 2 * np.pi / 48, np.linspace(-16, 16, 33)
truth, mu = simulate.image(chest, 33), simulate.image(chest.attenuation, 33)
blurred = simulate.sinogram(chest, theta, rho, chest.attenuation, collimator="siemens-me", radius=22)
scatter = 0 * blurred + 0.5
counts = simulate.add_noise(blurred + scatter, 1e6)
voxels = simulate.voxel_sinogram(truth, theta, rho, mu, align="coordinates", collimator="ge-lehr", radius=20)
images = [
    recon.reconstruct_pet(simulate.sinogram(chest, theta, rho), options={"antialias": True}),
    recon.reconstruct_spect(counts, mu, method="weighted", collimator="siemens-me", scatter=scatter),
    recon.reconstruct_spect(counts, mu, denoise="auto", collimator={"hole": 0.294, "length": 4.064}),
    recon.reconstruct_spect(voxels, mu, method="osem", collimator={"sigma0": 0.15, "slope": 0.016}),
    recon.reconstruct_spect(counts, mu, method="penalised", options={"strength": 2}, scatter=scatter.values),
]
recon.save(counts, "scan.zarr")
recon.save(mu, "mu.nii")
images.append(
    recon.reconstruct_scan(
        "scan.zarr", modality="spect", attenuation="mu.nii", collimator="siemens-me", denoise="none"
    )
)
recon.save(images[-1], "image.dcm")

regions = (truth > 0.9).astype(int) + (truth > 3)
means = []
for method in ("weighted", "osem"):
    found = recon.region_means(counts, mu, regions, value_per_count=counts.value_per_count, method=method)
    means.append([float(found[name].sel(region=2)) for name in ("mean", "sd")])
