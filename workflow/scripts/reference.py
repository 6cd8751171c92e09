from recon.runs.job import logged

from recon.core.paths import ROOT, SHIPPED_REFERENCE
from recon.report.results_page import results_page
from recon.runs.reference import refresh
from recon.storage.atomic import write_text

with logged(globals()) as snakemake:
    if refresh(snakemake.input, snakemake.config):
        write_text(ROOT / "docs" / "results.md", results_page(SHIPPED_REFERENCE))
