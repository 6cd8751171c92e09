# For `snakemake` in a checkout, and for use as a module. The directive `include` would lose the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
