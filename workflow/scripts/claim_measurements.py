from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.runs.jobs.record import running
    from recon.storage import tables
    from recon.studies.claims.cases import Bench, measured_cases
    from recon.studies.compute.cache import Cache

    params = snakemake.params
    job = running(snakemake)
    cache = Cache(snakemake.config["results"], params.cache, job)
    tables.save(
        measured_cases(Bench(params.cells, params.analytic, params.strengths), cache),
        snakemake.output.measured,
    )
    job.is_reused = {cell.acquisition.phantom.name: True for cell in cache.from_earlier}
    print(cache)
