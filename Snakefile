from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/scans.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/verify.smk"
include: "workflow/rules/benchmark.smk"


report: "workflow/report/workflow.rst"


rule paper:
    """Every figure and the error table of the paper."""
    default_target: True
    input:
        PAPER_RESULTS,


rule studies:
    """Every study of the config, the claims and the geometry checks. Each is a target too."""
    input:
        [path for part, paths in WANTED.items() if part != "paper" for path in paths],


# Last, when all other names are known.
for study in STUDIES:
    if study == "all" or is_rule(study) or study in TABLE_NAMES:
        refuse(mistake(("studies", study), "has the name of another target. Choose a different one"))

    rule:
        name:
            study
        input:
            study_results(study),
