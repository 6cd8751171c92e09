from recon.figures import paper, style
from recon.formats import store
from recon.runs.job import logged

with logged(globals()) as snakemake:
    style.save(paper.panels([store.load(path) for path in snakemake.input.images]), *snakemake.output)
