from recon.runs.job import logged

from recon.report.article import article
from recon.storage.atomic import write_text

with logged(globals()) as snakemake:
    write_text(snakemake.output[0], article(snakemake.config, snakemake.params.scans))
