"""Denoising, and the paper's filters."""
