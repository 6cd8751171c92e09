from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.figures import paper, style
    from recon.formats import store

    for modality, outputs in snakemake.output.items():
        truths, theirs, ours = (
            list(map(store.load, snakemake.input[f"{modality}_{key}"]))
            for key in ("truths", "paper", "spline")
        )
        images = [{"paper": one, "spline": other} for one, other in zip(theirs, ours, strict=True)]
        if modality == "pet":  # There the two are one formula.
            images = [{"paper": one} for one in theirs]
        with style.applied(snakemake.params.style):
            style.save(paper.side_by_side(truths, images), *outputs)
