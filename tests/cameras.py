"""Write scans as cameras do, from where the head stands, with none of the readers' formulas."""

import numpy as np
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, NuclearMedicineImageStorage, generate_uid

from recon import simulate
from recon.phantoms.catalogue import phantom

BINS, PIXEL = 65, 5.0  # mm; the phantoms' field
IDENTIFIERS = {
    "PatientName": "CASE7731^NAME",
    "PatientID": "CASE7731-ID",
    "InstitutionName": "CASE7731 PLACE",
}


def frames(degrees, name="smooth", rows=3):
    """[view, row, column] in counts, a row brighter than the last. x1 is the patient's left and x2 the front.

    At 0 the head is behind the patient, and it moves towards the left. A frame shows the patient
    upright, as the head sees them.
    """
    subject, angle = phantom(name), np.deg2rad(degrees)
    towards_head = np.sin(angle) - 1j * np.cos(angle)
    rightwards = -np.cos(angle) - 1j * np.sin(angle)  # from behind, the patient's right is on the right
    theta = np.angle(towards_head)
    sign = np.round((rightwards / (1j * towards_head)).real[0])
    rho = sign * (np.arange(BINS) - (BINS - 1) / 2) * PIXEL / 10
    views = simulate.sinogram(subject, theta, rho, subject.attenuation).values
    return 1000 * views[:, None] * np.arange(1, rows + 1)[:, None]


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def dicom(starts=(0,), views=60, arc=360, direction="CC", windows=1, name="smooth"):
    """A head for each start. Windows after the first hold half the counts."""
    turned = np.arange(views) * arc / views * (1 if direction == "CC" else -1)
    photopeak = frames(np.concatenate([start + turned for start in starts]), name)
    pixels = (
        np.concatenate([photopeak / (2 if window else 1) for window in range(windows)]).round().astype("<u2")
    )
    window, head, view = (index.ravel() + 1 for index in np.indices((windows, len(starts), views)))
    rotation = item(
        StartAngle=starts[0],
        AngularStep=round(arc / views, 3),
        ScanArc=arc,
        RotationDirection=direction,
        NumberOfFramesInRotation=views,
    )
    ranges = [
        item(EnergyWindowLowerLimit=126 - 20 * k, EnergyWindowUpperLimit=154 - 28 * k) for k in range(windows)
    ]
    dataset = item(
        **IDENTIFIERS,
        SOPClassUID=NuclearMedicineImageStorage,
        SOPInstanceUID=generate_uid(entropy_srcs=["test"]),
        Modality="NM",
        ImageType=["ORIGINAL", "PRIMARY", "TOMO", "EMISSION"],
        PixelSpacing=[4.0, PIXEL],
        NumberOfEnergyWindows=windows,
        NumberOfDetectors=len(starts),
        NumberOfRotations=1,
        EnergyWindowVector=window.tolist(),
        DetectorVector=head.tolist(),
        RotationVector=[1] * len(view),
        AngularViewVector=view.tolist(),
        EnergyWindowInformationSequence=[item(EnergyWindowRangeSequence=[one]) for one in ranges],
        DetectorInformationSequence=[item(StartAngle=start, CollimatorType="PARA") for start in starts],
        RotationInformationSequence=[rotation],
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dataset.set_pixel_data(pixels, "MONOCHROME2", 16, generate_instance_uid=False)
    return dataset


def interfile(path, start=180, direction="CW", views=60, dtype="<f4", name="smooth", **changes):
    """As STIR writes SPECT projections. A change of None removes its key."""
    turned = np.arange(views) * 360 / views * (1 if direction == "CCW" else -1)
    frames(start + turned, name).astype(dtype).tofile(path.with_suffix(".s"))
    kind = np.dtype(dtype)
    keys = {
        "!INTERFILE": "",
        "name of data file": path.with_suffix(".s").name,
        "patient name": IDENTIFIERS["PatientName"],
        "!type of data": "Tomographic",
        "imagedata byte order": "BIGENDIAN" if kind.byteorder == ">" else "LITTLEENDIAN",
        "!number format": {"f": "float", "u": "unsigned integer", "i": "signed integer"}[kind.kind],
        "!number of bytes per pixel": kind.itemsize,
        "!matrix size [1]": BINS,
        "!scaling factor (mm/pixel) [1]": PIXEL,
        "!matrix size [2]": 3,
        "!scaling factor (mm/pixel) [2]": 4,
        "!number of projections": views,
        "!extent of rotation": 360,
        "!process status": "acquired",
        "!direction of rotation": direction,
        "start angle": start,
    } | changes
    lines = [f"{key} := {value}\n" for key, value in keys.items() if value is not None]
    path.write_text("".join(lines) + "!END OF INTERFILE :=\n", encoding="utf-8")
    return path
