from recon.runs.job import logged

from recon.storage import tables
from recon.studies import datasets, labels

with logged(globals()) as snakemake:
    table = datasets.study_table([datasets.measures_at(path) for path in snakemake.input.datasets])
    tables.save(table, *snakemake.output, wording=labels.Wording(snakemake.params.labels))
