"""Start Snakemake, follow it, and say why it failed.

Nothing of Snakemake is patched, since its internals change between releases. So does its printed text, so a
run is followed by the logger plugin, and never by that.
"""
