"""Start Snakemake, follow it, and say why it failed."""
