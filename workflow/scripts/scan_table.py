from pathlib import Path

from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    import pandas as pd

    from recon.formats import store
    from recon.scans.describe import COLUMNS, table_row
    from recon.storage import tables

    rows = [table_row(store.load(path), Path(path).name) for path in snakemake.input.images]
    tables.save(pd.DataFrame(rows, columns=COLUMNS), *snakemake.output.table)
