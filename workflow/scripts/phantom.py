from recon.runs.job import logged

from recon import simulate
from recon.formats import store
from recon.phantoms.catalogue import build

with logged(globals()) as snakemake:
    for case, path in zip(snakemake.params.cases, snakemake.output, strict=True):
        store.save(simulate.image(build(case["phantom"]), case["size"]), path)
