from recon.runs.job import logged

from recon.storage import tables
from recon.studies import datasets, indices, labels

with logged(globals()) as snakemake:
    table = indices.table(datasets.every_measure_at(snakemake.input.dataset))
    tables.save(table, *snakemake.output, wording=labels.Wording(snakemake.params.labels))
