from recon.runs.job import logged
from recon.runs.report import write_report

with logged(globals()) as snakemake:
    write_report(snakemake.config, snakemake.params.scans, snakemake.output[0])
