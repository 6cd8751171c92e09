from recon.formats import store
from recon.runs.job import logged
from recon.storage import tables
from recon.studies.datasets import study_table

with logged(globals()) as snakemake:
    tables.save(
        study_table([store.open_dataset(path).load() for path in snakemake.input.datasets]), *snakemake.output
    )
