# The user's own scans. Their files are no `input`, in which Snakemake would take braces for wildcards.

import re


def scan_of(wildcards):
    return SCANS[wildcards.scan]


def any_scan(with_regions):
    """A pattern for the names of the scans that have regions, or of the others."""
    names = [re.escape(name) for name, row in SCANS.items() if ("regions" in row.files) == with_regions]
    return "|".join(names) or "(?!)"


rule scan:
    input:
        stamp("scan"),
    output:
        record("scan/{scan}"),
        image=directory(f"{RESULTS}/scans/{{scan}}.zarr"),
        sheet=f"{RESULTS}/scans/{{scan}}.png",
    log:
        f"{LOGS}/scan/{{scan}}.log",
    wildcard_constraints:
        scan=any_scan(with_regions=False),
    threads: 2
    resources:
        **request_for(lambda wildcards: costs.of_scan(scan_of(wildcards).inputs())),
    params:
        scan=lambda wildcards: vars(scan_of(wildcards)),
        checksums=lambda wildcards: scan_of(wildcards).checksums(),
        code=lambda wildcards: code("scan", *modules_of("formats"), *modules_of("methods")),
    script:
        "../scripts/scan.py"


use rule scan as _scan_with_regions with:
    input:
        stamp("_scan_with_regions"),
    output:
        record("scan/{scan}"),
        image=directory(f"{RESULTS}/scans/{{scan}}.zarr"),
        sheet=f"{RESULTS}/scans/{{scan}}.png",
        regions=f"{RESULTS}/scans/{{scan}}.regions.csv",
    wildcard_constraints:
        scan=any_scan(with_regions=True),


rule scan_table:
    input:
        stamp("scan_table"),
        images=expand(f"{RESULTS}/scans/{{scan}}.zarr", scan=SCANS),
    output:
        record("scan_table"),
        table=table("scans"),
    log:
        f"{LOGS}/scan_table.log",
    threads: 1
    resources:
        **SMALL,
    params:
        code=code("scan_table"),
    script:
        "../scripts/scan_table.py"


rule scans:
    """An image, a contact sheet and a row in a table for each scan that the config's table lists."""
    input:
        results_of(rules.scan_table),
        expand(f"{RESULTS}/scans/{{scan}}.{{kind}}", scan=SCANS, kind=("zarr", "png")),
