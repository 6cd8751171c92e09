from recon.runs.jobs.script import logged, tell

with logged(globals()) as snakemake:
    from recon.runs.comparison.verify import require_agreement
    from recon.runs.config.model import Config
    from recon.runs.jobs.record import running

    tell(require_agreement(snakemake.input, Config.of(snakemake.config), running(snakemake).session))
