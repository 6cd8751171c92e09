from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from recon.runs.jobs.record import running
    from recon.studies.compute.cache import Cache
    from recon.studies.compute.measuring import run_sweep
    from recon.studies.plan.sweep import Sweep
    from recon.studies.plan.trainings import as_trained_in

    trial = as_trained_in(Sweep(**snakemake.params.sweep), snakemake.input.trained)
    job = running(snakemake)
    cache = Cache(snakemake.config["results"], snakemake.params.cache, job)
    job.reused = run_sweep(trial, cache, snakemake.output.store, may_fail=True)
    if cache.failures:
        print(*cache.failures, sep="\n")
        warn(
            f"{trial.study}.{trial.name}: in tuning, {trial.dims['method'][0]} failed with some "
            f"settings, which therefore lose. See {snakemake.log[0]}."
        )
    print(cache)
