"""DICOM: a gamma camera's projections, CT series and maps, and our images."""
