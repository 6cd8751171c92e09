from recon import tables
from recon.atomic import write_text
from recon.runs.job import logged
from recon.runs.report import front_page

with logged(globals()) as snakemake:
    claims, errors = tables.read_csv(snakemake.input.claims), tables.read_csv(snakemake.input.errors)
    write_text(snakemake.output[0], front_page(claims, errors, snakemake.params.settings))
