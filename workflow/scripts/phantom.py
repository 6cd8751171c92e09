from recon import simulate
from recon.formats import store
from recon.phantoms.catalogue import build
from recon.runs.job import logged

with logged(globals()) as snakemake:
    store.save(simulate.image(build(snakemake.params.phantom), snakemake.params.size), snakemake.output[0])
