from recon.figures import paper, style
from recon.formats import store
from recon.runs.job import logged

with logged(globals()) as snakemake:
    truths = [store.load(path) for path in snakemake.input.truths]
    pairs = zip(snakemake.input.paper, snakemake.input.spline, strict=True)
    images = [{"paper": store.load(one), "spline": store.load(other)} for one, other in pairs]
    style.save(paper.side_by_side(truths, images), *snakemake.output)
