from recon.runs.job import logged

from recon.runs.verify import require_agreement

with logged(globals()) as snakemake:
    print(require_agreement(snakemake.input, snakemake.config))
