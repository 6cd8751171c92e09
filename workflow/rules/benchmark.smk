# Time us and the peers. The job takes every core, so that nothing runs beside it.


rule timings:
    input:
        sources("timings", "recon.methods.osem", "recon.methods.spline"),
    output:
        peers=[TABLES + "/benchmark.csv", TABLES + "/benchmark.md"],
        scaling=[TABLES + "/scaling.csv", TABLES + "/scaling.md"],
        figure=[FIGURES + "/benchmark/time_and_error.png", FIGURES + "/benchmark/time_and_error.pdf"],
    log:
        LOGS + "/timings.log",
    threads: 1024
    resources:
        **needs.resources(lambda wildcards: (4000, 20 + 3 * config["benchmark"]["rounds"])),
    params:
        **config["benchmark"],
    script:
        "../scripts/timings.py"


rule benchmark:
    input:
        rules.timings.output,
