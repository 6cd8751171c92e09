from recon.runs.job import logged

with logged(globals()) as snakemake:
    from recon.runs.job_record import running
    from recon.studies.analyse.tuned import as_chosen_in
    from recon.studies.compute.cache import Cache
    from recon.studies.compute.measuring import run_sweep
    from recon.studies.plan.sweep import Sweep

    sweep = as_chosen_in(Sweep(**snakemake.params.sweep), snakemake.input.chosen)
    job = running(snakemake)
    cache = Cache(snakemake.config["results"], snakemake.params.cache, job)
    job.reused = run_sweep(sweep, cache, snakemake.output.store)
    print(cache)
