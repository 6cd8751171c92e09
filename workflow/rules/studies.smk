# The config's sweeps: jobs, then a dataset for each sweep, then figures and a table for each study.

from recon.studies.plan import Sweep, sweeps

SWEEPS = sweeps(config)
PARTS = {key: sweep.parts() for key, sweep in SWEEPS.items()}
STUDIES = {study: [name for own, name in SWEEPS if own == study] for study, _ in SWEEPS}
SWEEP = RESULTS + "/sweeps/{study}/{sweep}"


def sweep_of(wildcards):
    return SWEEPS[wildcards.study, wildcards.sweep]


def part_of(wildcards):
    return PARTS[wildcards.study, wildcards.sweep][wildcards.part]


def cells_of(wildcards):
    return [cell for _, cell in Sweep(**part_of(wildcards)).cells()]


def method_modules(sweep):
    names = {sweep.presets.get(name, {"method": name})["method"] for name in sweep.dims["method"]}
    return [f"recon.methods.{name}" for name in sorted(names)]


def figure_sources(wildcards):
    sweep = sweep_of(wildcards)
    gallery = sweep.figures[wildcards.figure]["kind"] == "gallery"
    return sources("sweep_figure", *(["recon.figures.gallery", *method_modules(sweep)] if gallery else []))


def study_results(study):
    found = [f"{TABLES}/{study}.csv"]
    for name in STUDIES[study]:
        stem = SWEEP.format(study=study, sweep=name)
        found += [f"{stem}.zarr", *(f"{stem}/{part}.zarr" for part in PARTS[study, name])]
        found += [f"{FIGURES}/{study}/{name}-{figure}.png" for figure in SWEEPS[study, name].figures]
    return found


STUDY_RESULTS = [path for study in STUDIES for path in study_results(study)]


rule sweep_part:
    input:
        lambda wildcards: sources("sweep_part", *method_modules(Sweep(**part_of(wildcards)))),
    output:
        directory(SWEEP + "/{part}.zarr"),
    log:
        LOGS + "/sweep_part/{study}/{sweep}/{part}.log",
    wildcard_constraints:
        part="[^/]+",
    threads: 1
    resources:
        **needs.resources(lambda wildcards: needs.in_turn(cells_of(wildcards))),
    params:
        sweep=part_of,
        cache=lambda wildcards: f"{RESULTS}/cache/{wildcards.study}/{wildcards.sweep}",
    script:
        "../scripts/sweep_part.py"


rule sweep_dataset:
    input:
        parts=lambda wildcards: expand(
            SWEEP + "/{part}.zarr", part=PARTS[wildcards.study, wildcards.sweep], **wildcards
        ),
        code=sources("sweep_dataset"),
    output:
        dataset=directory(SWEEP + ".zarr"),
        table=SWEEP + ".csv",
    log:
        LOGS + "/sweep_dataset/{study}/{sweep}.log",
    threads: 1
    resources:
        **SMALL,
    params:
        sweep=lambda wildcards: sweep_of(wildcards).without_figures(),
    script:
        "../scripts/sweep_dataset.py"


rule sweep_figure:
    input:
        dataset=SWEEP + ".zarr",
        code=figure_sources,
    output:
        figure("{study}/{sweep}-{figure}", "sweep_figure", "3. Study: {study}", item="{sweep}: {figure}"),
    log:
        LOGS + "/sweep_figure/{study}/{sweep}-{figure}.log",
    wildcard_constraints:
        figure=r"\w+",
    threads: 1
    resources:
        **SMALL,
    params:
        spec=lambda wildcards: sweep_of(wildcards).figures[wildcards.figure],
    script:
        "../scripts/sweep_figure.py"


rule study_table:
    input:
        datasets=lambda wildcards: expand(SWEEP + ".zarr", sweep=STUDIES[wildcards.study], **wildcards),
        code=sources("study_table"),
    output:
        table("{study}", "study_table", "3. Study: {study}"),
    log:
        LOGS + "/study_table/{study}.log",
    wildcard_constraints:
        study="|".join(STUDIES) or "(?!)",
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/study_table.py"


for study in STUDIES:

    rule:
        name:
            study
        input:
            study_results(study),
