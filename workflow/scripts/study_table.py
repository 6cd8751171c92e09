from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.analyse import datasets, labels

    table = datasets.study_table([datasets.measures_at(path) for path in snakemake.input.datasets])
    tables.save(table, *snakemake.output.table, wording=labels.Wording(snakemake.params.labels))
