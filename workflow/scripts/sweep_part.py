from recon.runs.job import logged

from recon.studies.cache import Cache
from recon.studies.plan import Sweep
from recon.studies.run import run_sweep

with logged(globals()) as snakemake:
    sweep = Sweep(**snakemake.params.sweep)
    cache = Cache(snakemake.config["results"], snakemake.params.cache)
    run_sweep(sweep, cache, snakemake.output[0])
    print(cache)
