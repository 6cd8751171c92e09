# The user's own scans. Their files are no `input`, in which Snakemake would take braces for wildcards.


def scan_of(wildcards):
    return SCANS[wildcards.scan]


rule scan:
    output:
        image=directory(f"{RESULTS}/scans/{{scan}}.zarr"),
        sheet=f"{RESULTS}/scans/{{scan}}.png",
        regions=f"{RESULTS}/scans/{{scan}}.regions.csv",
    log:
        f"{LOGS}/scan/{{scan}}.log",
    wildcard_constraints:
        scan="[^/]+",
    threads: 2
    resources:
        **request_for(lambda wildcards: costs.of_scan(scan_of(wildcards).inputs())),
    params:
        scan=lambda wildcards: vars(scan_of(wildcards)),
        checksums=lambda wildcards: scan_of(wildcards).checksums(),
        code=lambda wildcards: code_digest("scan", *modules_of("formats"), *modules_of("methods")),
    script:
        "../scripts/scan.py"


rule scan_table:
    input:
        images=expand(f"{RESULTS}/scans/{{scan}}.zarr", scan=SCANS),
    output:
        table("scans"),
    log:
        f"{LOGS}/scan_table.log",
    threads: 1
    resources:
        **SMALL,
    params:
        code=code_digest("scan_table"),
    script:
        "../scripts/scan_table.py"


rule scans:
    """An image, a contact sheet and a row in a table for each scan that the config's table lists."""
    input:
        rules.scan_table.output,
        expand(f"{RESULTS}/scans/{{scan}}.{{kind}}", scan=SCANS, kind=("zarr", "png")),
