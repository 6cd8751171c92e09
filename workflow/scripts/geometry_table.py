from recon.runs.job import logged

from recon.storage import tables
from recon.studies.geometry_warnings import summed

with logged(globals()) as snakemake:
    tables.save(summed([tables.read_csv(path) for path in snakemake.input.trials]), *snakemake.output)
