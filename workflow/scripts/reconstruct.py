from pathlib import Path

from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.formats import store
    from recon.reconstruct import reconstruct_pet, reconstruct_spect

    method = snakemake.params.method
    for case, source, path in zip(
        snakemake.params.cases, snakemake.input.sinograms, snakemake.output.images, strict=True
    ):
        sinogram, options = store.load(source), {key: case[key] for key in case if key != "size"}
        if sinogram.attrs["modality"] == "pet":
            image = reconstruct_pet(sinogram, method=method, size=case["size"])
        else:
            integrals = store.load(Path(source).with_name("attenuation.zarr"))
            image = reconstruct_spect(sinogram, integrals, method=method, size=case["size"], options=options)
            image.attrs["largest_line_integral"] = float(integrals.max())
        store.save(image.assign_attrs(phantom=sinogram.attrs["phantom"]), path)
