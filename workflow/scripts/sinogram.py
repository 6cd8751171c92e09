from recon import simulate
from recon.formats import store
from recon.geometry import paper_axes
from recon.phantoms.catalogue import build
from recon.runs.job import logged

with logged(globals()) as snakemake:
    params, modality = snakemake.params, snakemake.wildcards.modality
    phantom = build(params.phantom)
    axes = paper_axes(params.angles, params.bins, phantom.field_radius)
    absorber = phantom.attenuation if modality == "spect" else None
    if params.of_attenuation and absorber:
        sinogram = simulate.sinogram(absorber, *axes)
    else:
        sinogram = simulate.sinogram(phantom, *axes, absorber).assign_attrs(modality=modality)
    store.save(sinogram, snakemake.output[0])
