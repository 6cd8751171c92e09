from recon.filters import Filters, filtered
from recon.formats import store
from recon.runs.job import logged

with logged(globals()) as snakemake:
    settings = Filters(**snakemake.params.settings)
    image = filtered(store.load(snakemake.input.image), snakemake.wildcards.modality, settings)
    store.save(image, snakemake.output[0])
