from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.figures import diagrams, paper, style
    from recon.formats import store

    with style.applied(snakemake.params.style):
        style.save(diagrams.local_coordinates(), *snakemake.output.figure1)
        style.save(diagrams.unit_circle(), *snakemake.output.figure2)
        for name, paths in snakemake.input.items():
            style.save(paper.panels([store.load(path) for path in paths]), *snakemake.output[name])
