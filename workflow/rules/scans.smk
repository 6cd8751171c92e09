# The user's own scans. Paths may name a patient, so they stay out of params, which the report shows.

from recon.runs.sources import modules_of


def scan_of(wildcards):
    return SCANS[wildcards.scan]


rule scan:
    input:
        files=lambda wildcards: scan_of(wildcards).inputs(),
        code=lambda wildcards: sources("scan", *modules_of("formats"), *modules_of("methods")),
    output:
        image=directory(RESULTS + "/scans/{scan}.zarr"),
        sheet=report(
            RESULTS + "/scans/{scan}.png", "../report/scan.rst", "5. Your scans", labels={"item": "{scan}"}
        ),
    log:
        LOGS + "/scan/{scan}.log",
    wildcard_constraints:
        scan="[^/]+",
    threads: 2
    resources:
        **needs.resources(lambda wildcards: needs.scan(scan_of(wildcards).inputs())),
    params:
        name=lambda wildcards: scan_of(wildcards).name,
        modality=lambda wildcards: scan_of(wildcards).modality,
        options=lambda wildcards: scan_of(wildcards).options,
        roles=lambda wildcards: list(scan_of(wildcards).files),
    script:
        "../scripts/scan.py"


rule scan_table:
    input:
        images=expand(RESULTS + "/scans/{scan}.zarr", scan=SCANS),
        code=sources("scan_table"),
    output:
        table("scans", "scans", "5. Your scans"),
    log:
        LOGS + "/scan_table.log",
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/scan_table.py"


rule scans:
    """An image, a contact sheet and a row in a table for each scan that the config's table lists."""
    input:
        rules.scan_table.output,
        expand(RESULTS + "/scans/{scan}.{kind}", scan=SCANS, kind=("zarr", "png")),
