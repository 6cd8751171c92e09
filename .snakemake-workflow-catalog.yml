# For https://snakemake.github.io/snakemake-workflow-catalog
usage:
  mandatory-flags:
    desc: >-
      The rules call this repository's Python package, so first install it in Snakemake's own environment,
      with pip. config/README.md has the rest.
    flags:
  software-stack-deployment:
    conda: true # no rule has an environment of its own, so each runs in Snakemake's
    singularity: false
    singularity+conda: false
  report: true
