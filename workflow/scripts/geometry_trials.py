from recon import tables
from recon.runs.job import logged
from recon.studies.detection import trials

with logged(globals()) as snakemake:
    job = snakemake.wildcards
    tables.save(
        trials(range(int(job.first), int(job.stop)), float(job.counts), **snakemake.params),
        snakemake.output[0],
    )
