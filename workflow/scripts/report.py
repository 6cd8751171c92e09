from recon.atomic import write_text
from recon.report.article import article
from recon.runs.job import logged

with logged(globals()) as snakemake:
    write_text(snakemake.output[0], article(snakemake.params.settings, snakemake.params.scans))
