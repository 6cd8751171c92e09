# For `snakemake` in a checkout, and for use as a module.


include: "workflow/Snakefile"
