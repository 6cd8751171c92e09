from recon.runs.job import logged

with logged(globals()) as snakemake:
    from recon.studies.compute.training import train

    train(snakemake.params.training, snakemake.output.trained)
