from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from pathlib import Path

    from recon.figures import style, sweeps
    from recon.figures.panels import Plot
    from recon.storage import tables
    from recon.studies.analyse import datasets

    measured = {Path(path).stem: datasets.every_measure_at(path) for path in snakemake.input.datasets}
    table = datasets.study_table(list(map(datasets.as_repeats, measured.values())))
    tables.save(table, *snakemake.output.table, wording=snakemake.params.wording)
    figures = (
        sweeps.together([Plot(measured[name], spec) for name, spec in specs.items()])
        for specs in snakemake.params.groups
    )
    with style.applied(snakemake.params.style):
        style.save_each(figures, snakemake.output.figures)
