"""Phantoms: their shapes, the shipped catalogue, exact transforms and rasters."""
