from pathlib import Path

from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon import simulate
    from recon.core.geometry import paper_axes
    from recon.formats import store
    from recon.phantoms.catalogue import build

    for case, path in zip(snakemake.params.cases, snakemake.output.emission, strict=True):
        phantom = build(case["phantom"])
        axes = paper_axes(case["angles"], case["bins"], phantom.field_radius)
        absorber = phantom.attenuation if case["modality"] == "spect" else None
        store.save(simulate.sinogram(phantom, *axes, absorber).assign_attrs(modality=case["modality"]), path)
        if absorber:
            store.save(simulate.sinogram(absorber, *axes), Path(path).with_name("attenuation.zarr"))
