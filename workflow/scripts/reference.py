from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.core.paths import ROOT, SHIPPED_REFERENCE
    from recon.report.results_page import results_page
    from recon.runs.comparison.reference import refresh
    from recon.storage.atomic import write_text

    if refresh(snakemake.input, snakemake.config):
        write_text(ROOT / "docs" / "results.md", results_page(SHIPPED_REFERENCE))
