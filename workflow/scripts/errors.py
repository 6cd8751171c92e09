import pandas as pd

from recon import tables
from recon.formats import store
from recon.phantoms.catalogue import build
from recon.runs.job import logged
from recon.studies.paper_errors import error_rows, readable

with logged(globals()) as snakemake:
    rows = []
    for phantom, truth in zip(snakemake.params.phantoms, snakemake.input.truths, strict=True):
        images = (
            store.load(path)
            for path in snakemake.input.images
            if path.startswith(truth.removesuffix("phantom.zarr"))
        )
        rows += error_rows(build(phantom), store.load(truth), images)
    tables.save(pd.DataFrame(rows), snakemake.output[0])
    tables.save(readable(pd.DataFrame(rows)), *snakemake.output[1:])
