# Verdicts on the paper's claims, and the hit rate of our own geometry check.

from recon.phantoms.catalogue import definition

CHECKS = config["geometry_checks"]
CHESTS_IN_A_JOB = 10
CHEST_RANGES = [
    (first, min(first + CHESTS_IN_A_JOB, CHECKS["phantoms"]))
    for first in range(0, CHECKS["phantoms"], CHESTS_IN_A_JOB)
]
CLAIM_COST = costs.of_claims(GROUPS, len(config["claims"]["attenuation_strengths"]))


rule claim_measurements:
    output:
        f"{RESULTS}/claims/measured.csv",
    log:
        f"{LOGS}/claim_measurements.log",
    threads: 2
    resources:
        **request_for(lambda wildcards: CLAIM_COST),
    params:
        cells=GROUPS,
        cache="claims",
        analytic=definition("gaussians"),
        strengths=config["claims"]["attenuation_strengths"],
        code=code_digest("claim_measurements", "recon.methods.paper", "recon.methods.spline"),
    script:
        "../scripts/claim_measurements.py"


rule claim_verdicts:
    input:
        measured=rules.claim_measurements.output[0],
    output:
        verdicts=table("claims"),
        cases=table("claim_cases"),
        figure=figure("claims/cases"),
    log:
        f"{LOGS}/claim_verdicts.log",
    threads: 1
    resources:
        **SMALL,
    params:
        thresholds=config["claims"],
        code=code_digest("claim_verdicts"),
    script:
        "../scripts/claim_verdicts.py"


rule claims:
    input:
        rules.claim_verdicts.output,


rule geometry_trials:
    output:
        f"{RESULTS}/geometry_checks/{{counts}}-{{first}}-{{stop}}.csv",
    log:
        f"{LOGS}/geometry_trials/{{counts}}-{{first}}-{{stop}}.log",
    threads: 1
    resources:
        **request_for(lambda wildcards: costs.of_geometry_trials(CHECKS, CHESTS_IN_A_JOB)),
    params:
        angles=CHECKS["angles"],
        bins=CHECKS["bins"],
        seed=config["seed"],
        code=code_digest("geometry_trials"),
    script:
        "../scripts/geometry_trials.py"


rule geometry_table:
    input:
        trials=[
            f"{RESULTS}/geometry_checks/{counts}-{first}-{stop}.csv"
            for counts in CHECKS["counts"]
            for first, stop in CHEST_RANGES
        ],
    output:
        table("geometry_checks"),
    log:
        f"{LOGS}/geometry_table.log",
    threads: 1
    resources:
        **SMALL,
    params:
        code=code_digest("geometry_table"),
    script:
        "../scripts/geometry_table.py"


rule geometry_checks:
    input:
        rules.geometry_table.output,
