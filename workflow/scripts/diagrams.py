from recon.figures import diagrams, style
from recon.runs.job import logged

with logged(globals()) as snakemake:
    style.save(diagrams.local_coordinates(), *snakemake.output[:2])
    style.save(diagrams.unit_circle(), *snakemake.output[2:])
