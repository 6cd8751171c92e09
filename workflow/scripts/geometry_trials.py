from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.claims.geometry_warnings import trials

    job, params = snakemake.wildcards, snakemake.params
    tables.save(
        trials(
            range(int(job.first), int(job.stop)), float(job.counts), params.angles, params.bins, params.seed
        ),
        snakemake.output.trials,
    )
