from recon.formats import store
from recon.reconstruct import reconstruct_pet, reconstruct_spect
from recon.runs.job import logged

with logged(globals()) as snakemake:
    sinogram = store.load(snakemake.input.sinogram)
    settings = {"method": snakemake.wildcards.method, **snakemake.params}
    if snakemake.wildcards.modality == "pet":
        image = reconstruct_pet(sinogram, **settings)
    else:
        image = reconstruct_spect(sinogram, store.load(snakemake.input.attenuation), **settings)
    store.save(image.assign_attrs(phantom=sinogram.attrs["phantom"]), snakemake.output[0])
