from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.core.paths import ROOT, SHIPPED_REFERENCE
    from recon.report.article import results_page
    from recon.runs.comparison.verify import refresh_reference
    from recon.runs.config.model import Config
    from recon.storage.atomic import write_text

    config = Config.of(snakemake.config)
    refresh_reference(snakemake.input, config)
    if config.verify.folder == SHIPPED_REFERENCE:
        write_text(ROOT / "docs" / "results.md", results_page(config))
