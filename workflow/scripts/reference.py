from recon.runs.job import logged
from recon.runs.reference import refresh

with logged(globals()) as snakemake:
    refresh(snakemake.input, snakemake.config)
