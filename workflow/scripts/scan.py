from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from recon.core.errors import InputError
    from recon.formats import files
    from recon.scans import describe, pipeline
    from recon.scans.request import Request
    from recon.scans.table import ScanRow
    from recon.storage import tables

    row = ScanRow(**snakemake.params.scan)
    try:
        scan, image, regions, for_sheet = pipeline.process(
            Request.from_flags(row.modality, row.options | row.files)
        )
    except InputError as error:
        raise InputError(f"The scan {row.name!r}: {error}") from None
    image = image.assign_attrs(scan=row.name, read=describe.contents(scan))
    files.save(image, snakemake.output.image)
    files.save(for_sheet, snakemake.output.sheet)
    if regions is not None:
        tables.save(regions, snakemake.output.regions)
    for message in image.attrs["warnings"]:
        warn(f"The scan {row.name!r}: {message}")
