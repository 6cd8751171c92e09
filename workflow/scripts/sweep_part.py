from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.runs.jobs.record import running
    from recon.studies.analyse.tuned import as_chosen_in
    from recon.studies.compute.cache import Cache
    from recon.studies.compute.measuring import run_sweep
    from recon.studies.plan.sweep import Sweep
    from recon.studies.plan.trainings import as_trained_in

    sweep = as_chosen_in(Sweep(**snakemake.params.sweep), snakemake.input.chosen)
    sweep, job = as_trained_in(sweep, snakemake.input.trained), running(snakemake)
    cache = Cache(snakemake.config["results"], f"{sweep.study}/{sweep.name}", job)
    earlier = [] if job.are_fresh(snakemake.input.trained) else list(sweep.trainers)
    earlier += [] if job.are_fresh(snakemake.input.chosen) else sweep.dims["method"]
    job.is_reused = run_sweep(sweep, cache, snakemake.output.store, snakemake.params.is_trial, earlier)
    print(*dict.fromkeys(map(str, cache.failures)), cache, sep="\n")
