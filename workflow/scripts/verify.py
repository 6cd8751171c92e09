from recon.runs.job import logged, tell

from recon.runs.verify import require_agreement

with logged(globals()) as snakemake:
    tell(require_agreement(snakemake.input, snakemake.config))
