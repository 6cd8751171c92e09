from recon.runs.job import logged
from recon.runs.verify import require_agreement

with logged(globals()) as snakemake:
    print(require_agreement([path for path in snakemake.input if path.endswith(".csv")], snakemake.config))
