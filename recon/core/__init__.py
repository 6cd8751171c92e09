"""Conventions and plumbing: geometry, units, input checks, threads and resampling."""
