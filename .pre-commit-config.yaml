# The linters of `make lint`, from the locked environment that it builds.
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make lint
        language: system
        pass_filenames: false
        files: (\.py|\.smk|Snakefile|pyproject\.toml)$
