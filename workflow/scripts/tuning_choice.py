from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from recon.storage import tables
    from recon.studies.analyse import tuned
    from recon.studies.compute.sweep_store import trials_from
    from recon.studies.plan.sweep import Sweep

    sweep, wording = Sweep(**snakemake.params.sweep), snakemake.params.wording
    sweep = tuned.choose(sweep, trials_from(sweep, snakemake.input.parts))
    tuned.save_choices(sweep, snakemake.output.chosen)
    choices, (csv, tex) = tuned.table(sweep), snakemake.output.table
    tables.save(choices, csv)
    tables.save(choices.drop(columns="at_edge"), tex, wording=wording)  # The next column says as much.
    for line in tuned.limits_of_tuning(sweep, wording):
        warn(f"{sweep.study}.{sweep.name}: {line}")
