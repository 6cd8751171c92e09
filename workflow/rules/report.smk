# One offline page with everything, and the findings in words.

RUN_TABLES = ["paper_errors", *STUDIES, "claims", "claim_cases", "geometry_checks"]


rule front_page:
    input:
        claims=TABLES + "/claims.csv",
        errors=TABLES + "/paper_errors.csv",
        code=sources("front_page"),
    output:
        RESULTS + "/front_page.rst",
    log:
        LOGS + "/front_page.log",
    threads: 1
    resources:
        **SMALL,
    params:
        settings=config,
    script:
        "../scripts/front_page.py"


rule report_contents:
    input:
        PAPER_RESULTS,
        STUDY_RESULTS,
        rules.claims.input,
        rules.geometry_checks.input,
        rules.scans.input if SCANS else [],
        rules.front_page.output,


rule report:
    input:
        contents=rules.report_contents.input,
        captions=sorted(Path(workflow.basedir, "workflow/report").glob("*.rst")),
    output:
        RESULTS + "/report.html",
    log:
        LOGS + "/report.log",
    localrule: True
    threads: 1
    resources:
        **SMALL,
    params:
        scans=lambda wildcards: str(SCAN_TABLE or config["scans"]),
    script:
        "../scripts/report.py"
