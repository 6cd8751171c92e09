from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.report.article import article
    from recon.runs.config.model import Config
    from recon.storage.atomic import write_text

    write_text(snakemake.output.page, article(Config.of(snakemake.config), snakemake.params.scans))
