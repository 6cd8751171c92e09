from recon.runs.job import logged

with logged(globals()) as snakemake:
    from recon.figures import drawing, style
    from recon.studies.analyse.tuned import as_chosen_in
    from recon.studies.plan.sweep import Sweep

    params = snakemake.params
    sweep = as_chosen_in(Sweep(**params.sweep), snakemake.input.chosen)
    figure = drawing.draw(sweep, snakemake.input.datasets, params.specs, params.labels)
    style.save(figure, *snakemake.output.figure)
