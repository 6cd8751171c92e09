"""The one way from a user's arrays and keywords to an image: check, examine, choose and reconstruct."""

import xarray as xr

from recon.core import doubts
from recon.core.doubts import Doubt
from recon.methods import that_runs
from recon.methods.declaration import Angles, Method
from recon.solver import detector_checks, examination, soundness
from recon.solver.job import Job
from recon.solver.scan_data import Array, ScanData, checked_scan
from recon.solver.settings import Settings


def usable_scan(
    modality: str,
    data: object,
    attenuation: object,
    method: Method | None,
    denoise: object,
    scatter: Array | None = None,
    collimator: object = None,
) -> ScanData:
    """Checked, and without any blank views. `method` is None if we may choose one."""
    scan = checked_scan(modality, data, attenuation, scatter, collimator)
    needed = that_runs(method, scan.modality, denoise).angles[scan.modality] if method else Angles.ANY
    return detector_checks.without_blank_views(scan, needed)


def examined_job(scan: ScanData, attenuation: object, settings: Settings) -> Job:
    """The job for a scan that has passed the checks. `attenuation` is as the user gave it."""
    may_fit = doubts.is_examining() and examination.check_scan(scan, attenuation)
    job = Job(scan, settings)
    if may_fit and job.edge is not Doubt.TRUNCATED:
        examination.report_geometry(examination.geometry_verdict(scan))
    return job


def image_of(job: Job) -> xr.DataArray:
    """Its image, with a warning if that is plainly wrong."""
    image = job.image()
    if not job.is_doubted and detector_checks.is_emission(job.sinogram.values[job.scan.sample(2)]):
        soundness.warn_of_negative_image(image.values, job.settings)
    return image
