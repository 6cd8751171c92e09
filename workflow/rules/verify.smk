# Compare a run with the reference tables, or make it the reference.


rule verify:
    """Every table against the reference. It has no output, so it always runs."""
    input:
        *WANTED.values(),
    log:
        f"{LOGS}/verify.log",
    localrule: True
    threads: 1
    resources:
        **SMALL,
    params:
        tolerances=config["verify"],
    script:
        "../scripts/verify.py"


use rule verify as verify_paper with:
    input:
        PAPER_RESULTS,
    log:
        f"{LOGS}/verify_paper.log",


rule reference:
    """Refresh the reference tables; and the results page, if they are the shipped ones."""
    input:
        rules.verify.input,
    log:
        f"{LOGS}/reference.log",
    localrule: True
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/reference.py"
