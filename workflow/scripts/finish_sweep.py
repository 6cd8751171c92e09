from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from pathlib import Path

    from recon.figures import drawing, style
    from recon.studies.analyse import datasets, sweep_tables, tuned
    from recon.studies.compute import sweep_store, training
    from recon.studies.plan.sweep import Sweep
    from recon.studies.plan.trainings import as_trained_in

    sweep = tuned.as_chosen_in(Sweep(**snakemake.params.sweep), snakemake.input.chosen)
    sweep, wording = as_trained_in(sweep, snakemake.input.trained), snakemake.params.wording
    stem = snakemake.output.dataset.removesuffix(".zarr")
    dataset = sweep_store.merge(sweep, snakemake.input.parts, snakemake.output.dataset)
    for line in datasets.on_divergence(dataset):
        warn(f"{sweep.study}.{sweep.name}: {line}")
    sweep_tables.save(dataset, stem, wording)
    training.link_trainings(sweep, Path(stem))
    style.save_each(
        (drawing.draw(sweep, dataset, spec, wording) for spec in sweep.figures.values()),
        snakemake.output.figures,
    )
