from recon.runs.jobs.script import logged

with logged(globals()) as snakemake:
    from recon.core.threads import confine

    confine(snakemake.params.threads)  # before any library starts its threads

    from recon.benchmark.accuracy import times_to_errors
    from recon.benchmark.peers import timings
    from recon.benchmark.scaling import scaling
    from recon.benchmark.waits import waits
    from recon.core.doubts import without_examination
    from recon.figures import benchmark, style
    from recon.storage import tables

    with without_examination():  # No peer searches its data for mistakes.
        tables.save(scaling(), *snakemake.output.scaling)
        tables.save(waits(snakemake.params.rounds), *snakemake.output.waits)
        tables.save(times_to_errors(snakemake.params.rounds), *snakemake.output.accuracy)
        table = timings(snakemake.params.rounds)
    tables.save(table, *snakemake.output.peers)
    with style.applied({}):
        style.save(benchmark.draw(table), *snakemake.output.figure)
