# Time us and the peers. The job takes every core, so that nothing runs beside it.


rule timings:
    input:
        stamp("timings"),
    output:
        record("timings"),
        peers=table("benchmark"),
        scaling=table("scaling"),
        waits=table("benchmark.waits"),
        accuracy=table("benchmark.accuracy"),
        figure=figure("benchmark/time_and_error"),
    log:
        f"{LOGS}/timings.log",
    threads: 1024
    resources:
        **request_for(lambda wildcards: costs.Cost(4000, 1800 + 100 * config["benchmark"]["rounds"])),
    params:
        **config["benchmark"],
        code=code("timings", *modules_of("methods")),
    script:
        "../scripts/timings.py"


rule benchmark:
    input:
        results_of(rules.timings),
