from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from pathlib import Path

    from recon.core import doubts
    from recon.figures import style
    from recon.figures.drawing import plot
    from recon.figures.panels import RUNNABLE
    from recon.studies.analyse import datasets, sweep_tables, tuned
    from recon.studies.compute import sweep_store, training
    from recon.studies.plan.sweep import Sweep
    from recon.studies.plan.trainings import as_trained_in

    sweep = tuned.as_chosen_in(Sweep(**snakemake.params.sweep), snakemake.input.chosen)
    sweep = as_trained_in(sweep, snakemake.input.trained)
    stem = snakemake.output.dataset.removesuffix(".zarr")
    results = sweep_store.merge(
        sweep, snakemake.input.parts, snakemake.output.dataset, snakemake.params.wording
    )
    sweep_tables.save(results, stem)
    training.link_trainings(sweep, Path(stem))
    results.encoding[RUNNABLE] = sweep
    with style.applied(snakemake.params.style), doubts.capture_warnings() as messages:
        style.save_each(
            (plot(results, **one.as_stated()) for one in sweep.figures.values()), snakemake.output.figures
        )
    for line in (*datasets.on_divergence(results), *messages):
        warn(f"{sweep.study}.{sweep.name}: {line}")
