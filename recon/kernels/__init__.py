"""Compiled loops. They check nothing and allocate nothing: callers pass C-contiguous arrays."""
