# One offline page with everything, and the findings in words.

ALL_PARTS = {
    "paper": PAPER_RESULTS,
    "studies": STUDY_RESULTS,
    "claims": rules.claims.input,
    "geometry_checks": rules.geometry_checks.input,
}
WANTED = {part: list(paths) for part, paths in ALL_PARTS.items() if part not in CONFIG.omitted}


# It runs beside Snakemake, which removes its old page first. So its record need not be an output.
rule report:
    input:
        stamp("report"),
        **WANTED,
        scans=rules.scans.input if SCANS else [],
    output:
        page=f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report.log",
    localrule: True
    threads: 1
    resources:
        **SMALL,
    params:
        settings=lambda wildcards: {
            key: value for key, value in CONFIG.publishable().items() if key not in ("results", "verify")
        },
        scans=list(SCANS),
        code=code("report"),
    script:
        "../scripts/report.py"
