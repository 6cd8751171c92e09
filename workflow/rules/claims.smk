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
    input:
        stamp("claim_measurements"),
    output:
        record("claim_measurements"),
        measured=f"{RESULTS}/claims/measured.csv",
    log:
        f"{LOGS}/claim_measurements.log",
    priority: 1
    threads: 1
    resources:
        **request_for(lambda wildcards: CLAIM_COST),
    params:
        cells=GROUPS,
        cache="claims",
        analytic=definition("gaussians"),
        strengths=config["claims"]["attenuation_strengths"],
        code=code("claim_measurements", "recon.methods.paper", "recon.methods.spline", "recon.methods.fbp"),
    script:
        "../scripts/claim_measurements.py"


rule claim_verdicts:
    input:
        stamp("claim_verdicts"),
        measured=rules.claim_measurements.output.measured,
    output:
        record("claim_verdicts"),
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
        style=CONFIG.style,
        code=code("claim_verdicts"),
    script:
        "../scripts/claim_verdicts.py"


rule claims:
    input:
        results_of(rules.claim_verdicts),


rule geometry_trials:
    input:
        stamp("geometry_trials"),
    output:
        record("geometry_trials/{counts}-{first}-{stop}"),
        trials=f"{RESULTS}/geometry_checks/{{counts}}-{{first}}-{{stop}}.csv",
    log:
        f"{LOGS}/geometry_trials/{{counts}}-{{first}}-{{stop}}.log",
    priority: 1
    threads: 1
    resources:
        **request_for(
            lambda wildcards: costs.of_geometry_trials(CHECKS["angles"] * CHECKS["bins"], CHESTS_IN_A_JOB)
        ),
    params:
        angles=CHECKS["angles"],
        bins=CHECKS["bins"],
        seed=config["seed"],
        code=code("geometry_trials"),
    script:
        "../scripts/geometry_trials.py"


rule geometry_table:
    input:
        stamp("geometry_table"),
        trials=[
            f"{RESULTS}/geometry_checks/{counts}-{first}-{stop}.csv"
            for counts in CHECKS["counts"]
            for first, stop in CHEST_RANGES
        ],
    output:
        record("geometry_table"),
        table=table("geometry_checks"),
    log:
        f"{LOGS}/geometry_table.log",
    threads: 1
    resources:
        **SMALL,
    params:
        code=code("geometry_table"),
    script:
        "../scripts/geometry_table.py"


rule geometry_checks:
    input:
        results_of(rules.geometry_table),
