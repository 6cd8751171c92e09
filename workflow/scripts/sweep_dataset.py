from recon.formats import store
from recon.runs.job import logged
from recon.storage import tables
from recon.studies import datasets
from recon.studies.plan import Sweep

with logged(globals()) as snakemake:
    dataset = datasets.combined(
        Sweep(**snakemake.params.sweep), map(store.open_dataset, snakemake.input.parts)
    )
    store.save(dataset, snakemake.output.dataset)
    tables.save(datasets.study_table([dataset]), snakemake.output.table)
