from recon.runs.jobs.script import logged, warn

with logged(globals()) as snakemake:
    from functools import partial
    from pathlib import Path

    from recon.core import doubts
    from recon.provenance.code import library_versions
    from recon.provenance.identity import identity_of, key_of
    from recon.runs.jobs.record import running
    from recon.studies.compute import weights
    from recon.studies.compute.training import train

    job, training = running(snakemake), snakemake.params.training
    key = key_of(identity_of(training, snakemake.params.code, library_versions()))
    with doubts.in_a_study() as found:
        job.is_reused[key] = weights.provide(
            Path(snakemake.output.trained), partial(train, training), key, job.is_forced
        )
    for message in found:
        warn(message)
