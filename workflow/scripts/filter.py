from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.formats import store
    from recon.smoothing.paper_filters import Filters, filtered

    settings = Filters(**snakemake.params.settings)
    for source, path in zip(snakemake.input.images, snakemake.output.images, strict=True):
        image = store.load(source)
        store.save(filtered(image, image.attrs["modality"], settings), path)
