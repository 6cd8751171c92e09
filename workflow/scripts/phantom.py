from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon import simulate
    from recon.formats import store
    from recon.phantoms.catalogue import build

    for case, path in zip(snakemake.params.cases, snakemake.output.truths, strict=True):
        store.save(simulate.image(build(case["phantom"]), case["size"]), path)
