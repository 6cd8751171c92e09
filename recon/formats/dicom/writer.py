"""A reconstructed NM volume (PS3.3 A.5), derived and for research. It has no identifier unless asked."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
import xarray as xr
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.valuerep import format_number_as_ds

from recon._version import __version__
from recon.core import inputs, patient
from recon.formats.dicom.tags import NO_POSITION, discreetly
from recon.formats.writing import as_stack, in_millimetres

# Each must be present, and may be empty. They are the source's if the attribute `identity_from` names one.
_IDENTITY = (
    "PatientName", "PatientID", "PatientBirthDate", "PatientSex", "StudyDate", "StudyTime",
    "ReferringPhysicianName", "StudyID", "AccessionNumber",
)  # fmt: skip
# What a dosimetry program needs beside the Bq/mL. Taken with those, where the source has them.
_TIME_AND_NUCLIDE = (
    "AcquisitionDate", "AcquisitionTime", "AcquisitionDateTime", "SeriesDate", "SeriesTime", "PatientWeight",
    "RadiopharmaceuticalInformationSequence",
)  # fmt: skip
_EMPTY = ("Manufacturer", "CountsAccumulated", "PositionReferenceIndicator", "Laterality")
_EMPTY_SEQUENCES = (
    "PatientOrientationCodeSequence", "PatientGantryRelationshipCodeSequence",
    "EnergyWindowInformationSequence",
    "RadiopharmaceuticalInformationSequence", "RotationInformationSequence",
)  # fmt: skip


def _item(**tags: Any) -> Dataset:
    dataset = Dataset()
    for keyword, value in tags.items():
        setattr(dataset, keyword, value)
    return dataset


def _decimals(*numbers: float) -> list[str]:
    return [format_number_as_ds(float(f"{number:.9g}")) for number in numbers]


def _mapping(units: str, slope: float, signed: bool) -> Dataset:
    known = {"Bq/mL": "Bq/ml", "1/cm": "/cm", "1/mm": "/mm"}
    code = known.get(units, "{" + units.encode("ascii", "ignore").decode().replace("\\", "")[:14] + "}")
    mapping = _item(
        LUTExplanation="Reconstructed values",
        LUTLabel="VALUE",
        MeasurementUnitsCodeSequence=[
            _item(CodeValue=code, CodingSchemeDesignator="UCUM", CodeMeaning=code.strip("{}"))
        ],
        RealWorldValueIntercept=0.0,
        RealWorldValueSlope=slope,
    )
    for end, value in (("First", -32767 if signed else 0), ("Last", 32767 if signed else 65535)):
        mapping.add_new(f"RealWorldValue{end}ValueMapped", "SS" if signed else "US", value)
    return mapping


def write(array: xr.DataArray, path: Path) -> None:
    stack, first, steps = in_millimetres(as_stack(array, "DICOM"), "DICOM")
    inputs.require_finite(stack.values, "image")
    # Frames run towards the head, and rows towards the back.
    values, origin = stack.values[::-1, ::-1].astype(float), patient.origin_of(array)
    corner = (first + steps * (np.array(stack.shape) - 1) * [1, 1, 0])[::-1] * list(patient.SIGNS.values())
    signed = bool(values.min() < 0)
    slope = float(_decimals(np.abs(values).max() / (32767 if signed else 65535) * (1 + 1e-7) or 1)[0])
    stored = np.rint(values / slope).astype("<i2" if signed else "<u2")
    with discreetly():
        source = (
            pydicom.dcmread(array.attrs["identity_from"], stop_before_pixels=True, force=True)
            if "identity_from" in array.attrs
            else Dataset()
        )
    content = hashlib.sha256(
        stored.tobytes() + repr([slope, origin, source.get("SOPInstanceUID")]).encode()
    ).hexdigest()

    def identifier(keyword: str, inherited: bool = False) -> Any:
        return (inherited and source.get(keyword)) or uid.generate_uid(entropy_srcs=[content, keyword])

    detector = _item(
        CollimatorType="",
        FocalDistance=None,
        # Without a position, readers drop the orientation too. An unknown one gets a frame of its own.
        ImagePositionPatient=_decimals(*(corner + (0 if origin is None else origin))),
        ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
    )
    dataset = _item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=uid.NuclearMedicineImageStorage,
        **{keyword: identifier(keyword) for keyword in ("SOPInstanceUID", "SeriesInstanceUID")},
        StudyInstanceUID=identifier("StudyInstanceUID", True),
        FrameOfReferenceUID=identifier("FrameOfReferenceUID", origin is not None),
        **{keyword: str(source.get(keyword) or "") for keyword in _IDENTITY},
        **dict.fromkeys(_EMPTY),
        **{keyword: [] for keyword in _EMPTY_SEQUENCES},
        Modality="NM",
        ImageType=["DERIVED", "PRIMARY", "RECON TOMO", "EMISSION"],
        SeriesDescription="spline-recon: for research, not for diagnosis",
        DerivationDescription=f"For research. Method: {array.attrs.get('method', 'unknown')}",
        SoftwareVersions=f"spline-recon {__version__}",
        SeriesNumber=1000,
        InstanceNumber=1,
        FrameIncrementPointer=0x00540080,
        SliceVector=list(range(1, len(stored) + 1)),
        NumberOfSlices=len(stored),
        NumberOfEnergyWindows=1,
        NumberOfDetectors=1,
        NumberOfRotations=1,
        DetectorInformationSequence=[detector],
        PixelSpacing=_decimals(*steps[1:]),
        SliceThickness=_decimals(steps[0])[0],
        SpacingBetweenSlices=_decimals(steps[0])[0],
        RealWorldValueMappingSequence=[_mapping(str(array.attrs.get("units", "a.u.")), slope, signed)],
        # Not part of an NM image, but all that many viewers read.
        RescaleSlope=_decimals(slope)[0],
        RescaleIntercept=0,
    )
    for keyword in filter(source.get, _TIME_AND_NUCLIDE):
        dataset.add(source[keyword])
    applied = {
        "ATTN": array.attrs.get("attenuation_correction") == "applied",
        "SCAT": "scatter_correction" in array.attrs,
        "DECY": array.attrs.get("reference_time") == "the start of the scan",
    }
    dataset.CorrectedImage = [code for code, done in applied.items() if done]
    if origin is None:
        dataset.PositionReferenceIndicator = NO_POSITION
    if "reference_time" in array.attrs:
        dataset.ImageComments = f"The activity is that at {array.attrs['reference_time']}."
    # This also makes the file's meta information, with Explicit VR Little Endian.
    dataset.set_pixel_data(np.ascontiguousarray(stored), "MONOCHROME2", 16, generate_instance_uid=False)
    dataset.NumberOfFrames = len(stored)
    dataset.save_as(path, enforce_file_format=True)
