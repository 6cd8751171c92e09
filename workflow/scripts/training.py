from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from recon.core import doubts
    from recon.studies.compute.training import train

    with doubts.in_a_study() as found:
        train(snakemake.params.training, snakemake.output.trained)
    for message in found:
        warn(message)
