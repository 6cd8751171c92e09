from recon import tables
from recon.runs.job import logged
from recon.studies.cache import Cache
from recon.studies.claims import Bench, measured_cases

with logged(globals()) as snakemake:
    params = snakemake.params
    bench = Bench(params.cells, params.smooth, params.strengths, Cache(params.cache))
    tables.save(measured_cases(bench), snakemake.output[0])
    print(bench.cache)
