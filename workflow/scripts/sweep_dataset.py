from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.analyse import datasets, differences, labels, population, tuned
    from recon.studies.compute import sweep_store
    from recon.studies.plan.sweep import Sweep

    sweep = tuned.as_chosen_in(Sweep(**snakemake.params.sweep), snakemake.input.chosen)
    dataset = sweep_store.merge(sweep, snakemake.input.parts, snakemake.output.dataset)
    for line in datasets.on_divergence(dataset):
        warn(f"{sweep.study}.{sweep.name}: {line}")
    dataset = datasets.as_repeats(dataset)
    wording = labels.Wording(snakemake.params.labels)
    tables.save(datasets.study_table([dataset]), *snakemake.output.table, wording=wording)
    tables.save(differences.paired(dataset), *snakemake.output.differences, wording=wording)
    population.save(dataset, snakemake.params.labels, *snakemake.output.summary)
