# The config's sweeps: jobs, then a dataset for each sweep, then figures and a table for each study.

from recon.studies.analyse import labels
from recon.studies.plan.figure_kinds import kind_of
from recon.studies.plan.from_config import groups, sweeps
from recon.studies.plan.remarks import remarks
from recon.studies.plan.trainings import Folders
from recon.studies.plan.trials import trial_parts

SWEEPS = sweeps(config)
PARTS = {key: sweep.parts() for key, sweep in SWEEPS.items()}
TRIALS = {key: trial_parts(sweep) for key, sweep in SWEEPS.items()}
TRAINED = Folders(SWEEPS.values())
STUDIES = {study: [name for other, name in SWEEPS if other == study] for study, _ in SWEEPS}
SWEEP = f"{RESULTS}/sweeps/{{study}}/{{sweep}}"
# Each figure's sweeps, with the entry that says what to draw of each.
DRAWINGS = {
    f"{sweep.study}/{sweep.name}-{name}": [(sweep, spec)]
    for sweep in SWEEPS.values()
    for name, spec in sweep.figures.items()
} | {stem: [(sweep, sweep.first_figure) for sweep in group] for stem, group in groups(config, SWEEPS).items()}

for sweep in SWEEPS.values() if IS_PLANNING else ():
    for caveat in (*sweep.caveats.values(), *remarks(config, sweep)):
        logger.warning(f"{sweep.study}.{sweep.name}: {caveat}")


def sweep_of(wildcards):
    return SWEEPS[wildcards.study, wildcards.sweep]


def part_of(wildcards):
    return PARTS[wildcards.study, wildcards.sweep][wildcards.part]


def trial_of(wildcards):
    return TRIALS[wildcards.study, wildcards.sweep][wildcards.part]


def training_of(wildcards):
    return TRAINED.trainings[f"{wildcards.study}/{wildcards.sweep}/{wildcards.part}.trained"]


def trained_for(sweep):
    return [f"{RESULTS}/sweeps/{folder}" for folder in TRAINED.of(sweep)]


def choices_of(sweep):
    """The file of the settings that tuning chose, if the sweep is tuned."""
    return [SWEEP.format(study=sweep.study, sweep=sweep.name) + ".tuned.json"] if sweep.tuning else []


@functools.cache
def trial_cost(study, sweep, part):
    return costs.of_sweep(TRIALS[study, sweep][part])


@functools.cache
def part_cost(study, sweep, part):
    return costs.of_sweep(PARTS[study, sweep][part])


def merging_cost(*keys):
    found = [costs.of_merging(SWEEPS[key], len(PARTS[key])) for key in keys]
    return costs.Cost(*map(sum, zip(*found)))


def method_modules(sweep):
    readers = modules_of("formats") if sweep.reads_files else []
    return [f"recon.methods.{name}" for name in sweep.methods] + readers


def labels_of(*shown):
    return labels.given_by(config, *shown)


def drawing_of(wildcards):
    return DRAWINGS[f"{wildcards.study}/{wildcards.drawing}"]


def drawing_code(wildcards):
    sweep, spec = drawing_of(wildcards)[0]
    kind = kind_of(spec)
    return code("sweep_figure", kind.module, *(method_modules(sweep) if kind.images else []))


def drawing_cost(wildcards):
    sweep, spec = drawing_of(wildcards)[0]
    return costs.of_images(sweep, spec) if kind_of(spec).images else costs.of_merging(sweep, 0)


def study_results(study):
    found = [path.format(study=study) for path in table("{study}")]
    for name in STUDIES[study]:
        stem = SWEEP.format(study=study, sweep=name)
        found += [f"{stem}.zarr", *(f"{stem}/{part}.zarr" for part in PARTS[study, name])]
        found += [f"{stem}.indices.csv"] if SWEEPS[study, name].budget else []
        found += [f"{stem}.tuned.csv"] if SWEEPS[study, name].tuning else []
        found += [f"{stem}.tuning/{part}.zarr" for part in TRIALS[study, name]]
        found += [folder for folder in trained_for(SWEEPS[study, name]) if folder not in found]
    return found + [path for stem in DRAWINGS if stem.startswith(f"{study}/") for path in figure(stem)]


STUDY_RESULTS = [path for study in STUDIES for path in study_results(study)]


# Long jobs have priority, and those that they wait for have more. Figures then fill the last seconds.
rule _training:
    input:
        stamp("_training"),
    output:
        record("training/{study}/{sweep}/{part}"),
        trained=directory(f"{SWEEP}/{{part}}.trained"),
    log:
        f"{LOGS}/training/{{study}}/{{sweep}}/{{part}}.log",
    wildcard_constraints:
        part="[^/]+",
    priority: 3
    threads: 1
    resources:
        **request_for(
            lambda wildcards: costs.of_training(training_of(wildcards)),
            lambda wildcards: training_of(wildcards).resources,
        ),
    params:
        training=training_of,
        code=lambda wildcards: code("training", *method_modules(training_of(wildcards).scans)),
    script:
        "../scripts/training.py"


rule _tuning_part:
    input:
        stamp("_tuning_part"),
        trained=lambda wildcards: trained_for(trial_of(wildcards)),
    output:
        record("tuning_part/{study}/{sweep}/{part}"),
        store=directory(f"{SWEEP}.tuning/{{part}}.zarr"),
    log:
        f"{LOGS}/tuning_part/{{study}}/{{sweep}}/{{part}}.log",
    wildcard_constraints:
        part="[^/]+",
    priority: 2
    threads: 1
    resources:
        **request_for(lambda wildcards: trial_cost(*wildcards)),
    params:
        sweep=lambda wildcards: vars(trial_of(wildcards)),
        cache=lambda wildcards: f"{wildcards.study}/{wildcards.sweep}",
        code=lambda wildcards: code("tuning_part", *method_modules(trial_of(wildcards))),
    script:
        "../scripts/tuning_part.py"


rule _tuning_choice:
    input:
        stamp("_tuning_choice"),
        parts=lambda wildcards: expand(
            f"{SWEEP}.tuning/{{part}}.zarr", part=TRIALS[wildcards.study, wildcards.sweep], **wildcards
        ),
    output:
        record("tuning_choice/{study}/{sweep}"),
        chosen=f"{SWEEP}.tuned.json",
        table=[f"{SWEEP}.tuned.csv", f"{SWEEP}.tuned.tex"],
    log:
        f"{LOGS}/tuning_choice/{{study}}/{{sweep}}.log",
    priority: 2
    threads: 1
    resources:
        **request_for(lambda wildcards: costs.of_choosing(sweep_of(wildcards))),
    params:
        sweep=lambda wildcards: vars(sweep_of(wildcards).without_figures()),
        labels=lambda wildcards: labels_of(sweep_of(wildcards)),
        code=code("tuning_choice"),
    script:
        "../scripts/tuning_choice.py"


rule sweep_part:
    input:
        stamp("sweep_part"),
        trained=lambda wildcards: trained_for(part_of(wildcards)),
        chosen=lambda wildcards: choices_of(sweep_of(wildcards)),
    output:
        record("sweep_part/{study}/{sweep}/{part}"),
        store=directory(f"{SWEEP}/{{part}}.zarr"),
    log:
        f"{LOGS}/sweep_part/{{study}}/{{sweep}}/{{part}}.log",
    wildcard_constraints:
        part="[^/]+",
    priority: 1
    threads: 1
    resources:
        **request_for(lambda wildcards: part_cost(*wildcards)),
    params:
        sweep=lambda wildcards: vars(part_of(wildcards)),
        cache=lambda wildcards: f"{wildcards.study}/{wildcards.sweep}",
        code=lambda wildcards: code("sweep_part", *method_modules(part_of(wildcards))),
    script:
        "../scripts/sweep_part.py"


rule sweep_dataset:
    input:
        stamp("sweep_dataset"),
        chosen=lambda wildcards: choices_of(sweep_of(wildcards)),
        parts=lambda wildcards: expand(
            f"{SWEEP}/{{part}}.zarr", part=PARTS[wildcards.study, wildcards.sweep], **wildcards
        ),
    output:
        record("sweep_dataset/{study}/{sweep}"),
        dataset=directory(f"{SWEEP}.zarr"),
        table=[f"{SWEEP}.csv", f"{SWEEP}.tex"],
        differences=[f"{SWEEP}.differences.csv", f"{SWEEP}.differences.tex"],
        summary=[f"{SWEEP}.summary.csv", f"{SWEEP}.summary.tex"],
    log:
        f"{LOGS}/sweep_dataset/{{study}}/{{sweep}}.log",
    group:
        "study_outputs"
    threads: 1
    resources:
        **request_for(lambda wildcards: merging_cost((wildcards.study, wildcards.sweep))),
    params:
        sweep=lambda wildcards: vars(sweep_of(wildcards).without_figures()),
        labels=lambda wildcards: labels_of(sweep_of(wildcards)),
        code=code("sweep_dataset"),
    script:
        "../scripts/sweep_dataset.py"


rule sweep_indices:
    input:
        stamp("sweep_indices"),
        dataset=f"{SWEEP}.zarr",
    output:
        record("sweep_indices/{study}/{sweep}"),
        table=[f"{SWEEP}.indices.csv", f"{SWEEP}.indices.tex"],
    log:
        f"{LOGS}/sweep_indices/{{study}}/{{sweep}}.log",
    group:
        "study_outputs"
    threads: 1
    resources:
        **request_for(lambda wildcards: merging_cost((wildcards.study, wildcards.sweep))),
    params:
        labels=lambda wildcards: labels_of(sweep_of(wildcards)),
        code=code("sweep_indices"),
    script:
        "../scripts/sweep_indices.py"


rule sweep_figure:
    input:
        stamp("sweep_figure"),
        trained=lambda wildcards: trained_for(drawing_of(wildcards)[0][0]),
        chosen=lambda wildcards: choices_of(drawing_of(wildcards)[0][0]),
        datasets=lambda wildcards: [
            SWEEP.format(study=sweep.study, sweep=sweep.name) + ".zarr" for sweep, _ in drawing_of(wildcards)
        ],
    output:
        record("sweep_figure/{study}/{drawing}"),
        figure=figure("{study}/{drawing}"),
    log:
        f"{LOGS}/sweep_figure/{{study}}/{{drawing}}.log",
    wildcard_constraints:
        study="|".join(STUDIES) or "(?!)",
        drawing=r"[\w-]+",
    group:
        "study_outputs"
    threads: 1
    resources:
        **request_for(drawing_cost),
    params:
        specs=lambda wildcards: [spec | {"caption": ""} for _, spec in drawing_of(wildcards)],
        labels=lambda wildcards: labels_of(*(sweep for sweep, _ in drawing_of(wildcards))),
        sweep=lambda wildcards: vars(drawing_of(wildcards)[0][0].without_figures()),
        code=drawing_code,
    script:
        "../scripts/sweep_figure.py"


rule study_table:
    input:
        stamp("study_table"),
        datasets=lambda wildcards: expand(f"{SWEEP}.zarr", sweep=STUDIES[wildcards.study], **wildcards),
    output:
        record("study_table/{study}"),
        table=table("{study}"),
    log:
        f"{LOGS}/study_table/{{study}}.log",
    wildcard_constraints:
        study="|".join(STUDIES) or "(?!)",
    group:
        "study_outputs"
    threads: 1
    resources:
        **request_for(
            lambda wildcards: merging_cost(*((wildcards.study, name) for name in STUDIES[wildcards.study]))
        ),
    params:
        labels=lambda wildcards: labels_of(
            *(SWEEPS[wildcards.study, name] for name in STUDIES[wildcards.study])
        ),
        code=code("study_table"),
    script:
        "../scripts/study_table.py"
