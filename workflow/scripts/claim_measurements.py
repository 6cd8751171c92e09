from recon.runs.job import logged

from recon.storage import tables
from recon.studies.cache import Cache
from recon.studies.claims import Bench, measured_cases

with logged(globals()) as snakemake:
    params = snakemake.params
    cache = Cache(snakemake.config["results"], params.cache)
    tables.save(
        measured_cases(Bench(params.cells, params.analytic, params.strengths), cache), snakemake.output[0]
    )
    print(cache)
