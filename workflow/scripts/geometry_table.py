from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.claims.geometry_warnings import summed

    tables.save(summed([tables.read_csv(path) for path in snakemake.input.trials]), *snakemake.output.table)
