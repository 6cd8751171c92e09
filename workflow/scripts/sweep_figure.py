import importlib

from recon.runs.job import logged

from recon.figures import style, sweeps
from recon.studies.datasets import measures_at
from recon.studies.plan import Sweep

with logged(globals()) as snakemake:
    dataset, spec = measures_at(snakemake.input.dataset), snakemake.params.spec
    if spec["kind"] == "gallery":
        # Imported by name, so that only a gallery depends on the methods' code and waits for numba.
        figure = importlib.import_module("recon.figures.gallery").draw(
            Sweep(**snakemake.params.sweep), spec, snakemake.params.labels
        )
    else:
        figure = sweeps.draw(dataset, spec, snakemake.params.labels)
    style.save(figure, *snakemake.output)
