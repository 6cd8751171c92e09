from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    import xarray as xr

    from recon.figures import paper, style
    from recon.formats import store

    def images(group: str, name: str) -> list[xr.DataArray]:
        results = snakemake.config["results"]
        return [store.load(f"{results}{folder}/{name}.zarr") for folder in snakemake.params.folders[group]]

    rows = {
        "the paper's method, filtered": images("chest", "paper/filtered"),
        "our spline method, filtered": images("chest", "spline/filtered"),
    }
    with style.applied(snakemake.params.style):
        style.save(paper.beside_the_truth(images("chest", "phantom"), rows), *snakemake.output.real_chest)
        for group, paths in (
            ("spect", snakemake.output.ten_angles),
            ("chest", snakemake.output.ten_angles_chest),
        ):
            both = (images(group, f"{name}/unfiltered") for name in ("paper", "paper_ten_angles"))
            rows = {
                f"F from {row[0].attrs.get('f_angles', snakemake.params.angles)} angles": row for row in both
            }
            style.save(paper.beside_the_truth(images(group, "phantom"), rows), *paths)
