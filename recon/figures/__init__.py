"""Figures, all in the style of `style`."""
