from pathlib import Path

from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    import pandas as pd

    from recon.formats import store
    from recon.phantoms.catalogue import build
    from recon.storage import tables
    from recon.studies.analyse import labels
    from recon.studies.claims.paper_errors import error_rows, readable

    rows = []
    for case, truth in zip(snakemake.params.cases, snakemake.input.truths, strict=True):
        paths = [path for path in map(Path, snakemake.input.images) if path.parents[1] == Path(truth).parent]
        images = ((path.parent.name, store.load(path)) for path in paths)
        rows += error_rows(build(case["phantom"]), store.load(truth), images)
    tables.save(pd.DataFrame(rows), snakemake.output.table[0])
    tables.save(readable(pd.DataFrame(rows)), *snakemake.output.table[1:], wording=labels.Wording())
