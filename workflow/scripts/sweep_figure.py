import importlib

from recon.figures import style, sweeps
from recon.formats import store
from recon.runs.job import logged
from recon.studies.datasets import sweep_of

with logged(globals()) as snakemake:
    dataset, spec = store.open_dataset(snakemake.input.dataset).load(), snakemake.params.spec
    if spec["kind"] == "gallery":
        # Imported by name, so that only a gallery depends on the methods' code and waits for numba.
        figure = importlib.import_module("recon.figures.gallery").draw(
            sweep_of(dataset), spec, snakemake.params.labels
        )
    else:
        figure = sweeps.draw(dataset, spec, snakemake.params.labels)
    style.save(figure, *snakemake.output)
