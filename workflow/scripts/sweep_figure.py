from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.figures import drawing, style
    from recon.studies.analyse.tuned import as_chosen_in
    from recon.studies.plan.sweep import Sweep
    from recon.studies.plan.trainings import as_trained_in

    params = snakemake.params
    sweep = as_chosen_in(Sweep(**params.sweep), snakemake.input.chosen)
    sweep = as_trained_in(sweep, snakemake.input.trained)
    figure = drawing.draw(sweep, snakemake.input.datasets, params.specs, params.labels)
    style.save(figure, *snakemake.output.figure)
