from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.analyse import datasets, indices, labels

    table = indices.table(datasets.every_measure_at(snakemake.input.dataset))
    tables.save(table, *snakemake.output.table, wording=labels.Wording(snakemake.params.labels))
