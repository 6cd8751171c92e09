"""Interfile, in the dialects of the standard, STIR and SIMIND."""
