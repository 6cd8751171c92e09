from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    import json

    from recon.storage import tables
    from recon.storage.atomic import write_text
    from recon.studies.analyse import labels, population, tuned
    from recon.studies.compute.sweep_store import trials_from
    from recon.studies.plan.sweep import Sweep

    sweep, given = Sweep(**snakemake.params.sweep), snakemake.params.labels
    chosen, lost = tuned.choose(sweep, trials_from(sweep, snakemake.input.parts))
    sweep = tuned.with_choices(sweep, chosen)
    write_text(snakemake.output.chosen, json.dumps(chosen))
    tables.save(tuned.table(sweep), *snakemake.output.table, wording=labels.Wording(given))
    for line in (*lost, *population.limits_of_tuning(sweep, given)):
        warn(f"{sweep.study}.{sweep.name}: {line}")
