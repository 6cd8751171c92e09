# Verdicts on the paper's claims, and the hit rate of our own geometry check.

from recon.studies.plan import base_settings

CHECKS = config["geometry_checks"]
CHESTS_IN_A_JOB = 10
CHEST_RANGES = [
    (first, min(first + CHESTS_IN_A_JOB, CHECKS["phantoms"]))
    for first in range(0, CHECKS["phantoms"], CHESTS_IN_A_JOB)
]
CLAIM_CELLS = {
    modality: [
        base_settings(config, modality)
        | {
            "method": "paper",
            "size": PAPER[modality]["size"],
            "phantom": definition(name, config["phantoms"]),
        }
        for name in PAPER[modality]["phantoms"]
    ]
    for modality in MODALITIES
}
CLAIM_NEED = needs.in_turn(CLAIM_CELLS["spect"] * 4 * len(config["claims"]["attenuation_strengths"]))


rule claim_measurements:
    input:
        sources("claim_measurements", "recon.methods.paper", "recon.methods.spline"),
    output:
        RESULTS + "/claims/measured.csv",
    log:
        LOGS + "/claim_measurements.log",
    threads: 2
    resources:
        **needs.resources(lambda wildcards: CLAIM_NEED),
    params:
        cells=CLAIM_CELLS,
        smooth=definition("smooth"),
        strengths=config["claims"]["attenuation_strengths"],
        cache=lambda wildcards: RESULTS + "/cache/claims",
    script:
        "../scripts/claim_measurements.py"


rule claim_verdicts:
    input:
        measured=rules.claim_measurements.output[0],
        code=sources("claim_verdicts"),
    output:
        verdicts=table("claims", "claims", "1. Verdicts"),
        cases=TABLES + "/claim_cases.csv",
        figure=figure("claims/cases", "claim_cases", "1. Verdicts", item="every case"),
    log:
        LOGS + "/claim_verdicts.log",
    threads: 1
    resources:
        **SMALL,
    params:
        thresholds=config["claims"],
    script:
        "../scripts/claim_verdicts.py"


rule claims:
    input:
        rules.claim_verdicts.output,


rule geometry_trials:
    input:
        sources("geometry_trials"),
    output:
        RESULTS + "/geometry_checks/{counts}-{first}-{stop}.csv",
    log:
        LOGS + "/geometry_trials/{counts}-{first}-{stop}.log",
    threads: 1
    resources:
        **needs.resources(lambda wildcards: (200, CHESTS_IN_A_JOB / 2)),
    params:
        angles=CHECKS["angles"],
        bins=CHECKS["bins"],
        seed=config["seed"],
    script:
        "../scripts/geometry_trials.py"


rule geometry_table:
    input:
        trials=[
            f"{RESULTS}/geometry_checks/{counts}-{first}-{stop}.csv"
            for counts in CHECKS["counts"]
            for first, stop in CHEST_RANGES
        ],
        code=sources("geometry_table"),
    output:
        table("geometry_checks", "geometry_checks", "4. Geometry checks"),
    log:
        LOGS + "/geometry_table.log",
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/geometry_table.py"


rule geometry_checks:
    input:
        rules.geometry_table.output,
