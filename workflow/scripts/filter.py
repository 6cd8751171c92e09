from recon.runs.job import logged

from recon.formats import store
from recon.smoothing.paper_filters import Filters, filtered

with logged(globals()) as snakemake:
    settings = Filters(**snakemake.params.settings)
    for source, path in zip(snakemake.input, snakemake.output, strict=True):
        image = store.load(source)
        store.save(filtered(image, image.attrs["modality"], settings), path)
