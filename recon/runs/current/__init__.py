"""Decide which outputs are current, and record what a run is made with."""
