from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.figures import claims, style
    from recon.storage import tables
    from recon.studies.claims.verdicts import judged, verdicts

    cases = judged(tables.read_csv(snakemake.input.measured), snakemake.params.thresholds)
    tables.save(cases, *snakemake.output.cases)
    tables.save(verdicts(cases), *snakemake.output.verdicts)
    with style.applied(snakemake.params.style):
        style.save(claims.draw(cases), *snakemake.output.figure)
