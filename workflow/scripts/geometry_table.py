from recon import tables
from recon.runs.job import logged
from recon.studies.detection import summed

with logged(globals()) as snakemake:
    tables.save(summed([tables.read_csv(path) for path in snakemake.input.trials]), *snakemake.output)
