"""The mathematics, on plain arrays: Hilbert transforms, inversions, projectors and attenuation."""
