# The config's sweeps: trainings, trials and the jobs that measure; then one job for each sweep, and for each study.

from dataclasses import replace

from recon.studies.analyse.labels import wording_of
from recon.studies.plan.from_config import figure_groups
from recon.studies.plan.remarks import remarks
from recon.studies.plan.trainings import trainings
from recon.studies.plan.trials import trial_parts

SWEEPS = CONFIG.sweeps
PARTS = {key: sweep.parts() for key, sweep in SWEEPS.items()}
TRIALS = {key: trial_parts(sweep) for key, sweep in SWEEPS.items()}
TRAININGS = {one.folder_name: one for sweep in SWEEPS.values() for one in trainings(sweep).values()}
STUDIES = {study: [sweep for sweep in SWEEPS.values() if sweep.study == study] for study, _ in SWEEPS}
SWEEP = f"{RESULTS}/sweeps/{{study}}/{{sweep}}"

for (study, name), sweep in SWEEPS.items() if IS_PLANNING else ():
    for remark in remarks(sweep, CONFIG.studies[study][name]):
        logger.warning(f"{study}.{name}: {remark}")


def sweep_of(wildcards):
    return SWEEPS[wildcards.study, wildcards.sweep]


def part_of(wildcards):
    return PARTS[wildcards.study, wildcards.sweep][wildcards.part]


def trial_of(wildcards):
    return TRIALS[wildcards.study, wildcards.sweep][wildcards.part]


def training_of(wildcards):
    return TRAININGS[f"{wildcards.training}.trained"]


def stem_of(sweep):
    return SWEEP.format(study=sweep.study, sweep=sweep.name)


def trained_for(sweep):
    return list(dict.fromkeys(f"{RESULTS}/trainings/{one.folder_name}" for one in trainings(sweep).values()))


def choices_of(sweep):
    """The file of the settings that tuning chose, if the sweep is tuned."""
    return [f"{stem_of(sweep)}.tuned.json"] if sweep.tuning else []


def parts_of(sweep):
    return [f"{stem_of(sweep)}/{part}.zarr" for part in PARTS[sweep.study, sweep.name]]


def trials_of(sweep):
    return [f"{stem_of(sweep)}.tuning/{part}.zarr" for part in TRIALS[sweep.study, sweep.name]]


def tables_of(sweep):
    return [f"{stem_of(sweep)}{kind}.{suffix}" for kind in sweep.tables for suffix in ("csv", "tex")]


def figures_of(sweep):
    return [path for name in sweep.figures for path in figure(f"{sweep.study}/{sweep.name}-{name}")]


def shared_figures_of(study):
    return [path for stem in figure_groups(CONFIG, STUDIES[study]) for path in figure(stem)]


def timeouts_in(sweep):
    return [one.timeout for one in (*sweep.functions.values(), *sweep.measure_functions.values())]


def uncaptioned(spec):
    """A caption stands in the report alone, so a change to it draws nothing again."""
    return spec.model_copy(update={"caption": ""})


def method_modules(sweep):
    reads_files = any(phantom.reads_files for phantom in sweep.phantoms.values())
    return [f"recon.methods.{name}" for name in sweep.methods] + (
        modules_of("formats") if reads_files else []
    )


def drawing_modules(sweep):
    kinds = [spec.declared for spec in sweep.figures.values()]
    return [kind.module for kind in kinds] + (
        method_modules(sweep) if any(kind.images for kind in kinds) else []
    )


def study_results(study):
    found = [*files_of_table(study), *shared_figures_of(study)]
    for sweep in STUDIES[study]:
        found += [f"{stem_of(sweep)}.zarr", *tables_of(sweep), *figures_of(sweep)]
        found += [*parts_of(sweep), *trials_of(sweep), *trained_for(sweep)]
        found += [f"{stem_of(sweep)}.tuned.csv"] if sweep.tuning else []
    return list(dict.fromkeys(found))


STUDY_RESULTS = [path for study in STUDIES for path in study_results(study)]


# Long jobs have priority, and those that they wait for have more. Figures then fill the last seconds.
rule _training:
    input:
        stamp("_training"),
    output:
        record("training/{training}"),
        trained=directory(f"{RESULTS}/trainings/{{training}}.trained"),
    log:
        f"{LOGS}/training/{{training}}.log",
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
        **request_for(lambda wildcards: costs.of_sweep(part_of(wildcards))),
    params:
        sweep=lambda wildcards: vars(part_of(wildcards)),
        is_trial=False,
        code=lambda wildcards: code("sweep_part", *method_modules(part_of(wildcards))),
    script:
        "../scripts/sweep_part.py"


use rule sweep_part as _tuning_part with:
    input:
        stamp("_tuning_part"),
        trained=lambda wildcards: trained_for(trial_of(wildcards)),
        chosen=[],
    output:
        record("tuning_part/{study}/{sweep}/{part}"),
        store=directory(f"{SWEEP}.tuning/{{part}}.zarr"),
    log:
        f"{LOGS}/tuning_part/{{study}}/{{sweep}}/{{part}}.log",
    priority: 2
    resources:
        **request_for(lambda wildcards: costs.of_sweep(trial_of(wildcards))),
    params:
        sweep=lambda wildcards: vars(trial_of(wildcards)),
        is_trial=True,
        # No result depends on a timeout, but a failure may.
        timeouts=lambda wildcards: timeouts_in(trial_of(wildcards)),
        code=lambda wildcards: code("sweep_part", *method_modules(trial_of(wildcards))),


rule _tuning_choice:
    input:
        stamp("_tuning_choice"),
        parts=lambda wildcards: trials_of(sweep_of(wildcards)),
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
        sweep=lambda wildcards: vars(replace(sweep_of(wildcards), figures={})),
        wording=lambda wildcards: wording_of(CONFIG, sweep_of(wildcards)),
        code=code("tuning_choice"),
    script:
        "../scripts/tuning_choice.py"


# The config says which figures these jobs make, so each sweep and each study has a rule of its own.
for (study, name), sweep in SWEEPS.items():

    rule:
        name:
            f"_finish.{study}.{name}"
        input:
            stamp(f"_finish.{study}.{name}"),
            trained=trained_for(sweep),
            chosen=choices_of(sweep),
            parts=parts_of(sweep),
        output:
            record(f"finish/{study}/{name}"),
            dataset=directory(f"{stem_of(sweep)}.zarr"),
            tables=tables_of(sweep),
            figures=figures_of(sweep),
        log:
            f"{LOGS}/finish/{study}/{name}.log",
        group:
            "study_outputs"
        threads: 1
        resources:
            **request_for(lambda wildcards, sweep=sweep: costs.of_finishing(sweep)),
        params:
            sweep=vars(
                replace(sweep, figures={key: uncaptioned(spec) for key, spec in sweep.figures.items()})
            ),
            wording=wording_of(CONFIG, sweep),
            style=CONFIG.style,
            code=lambda wildcards, sweep=sweep: code("finish_sweep", *drawing_modules(sweep)),
        script:
            "../scripts/finish_sweep.py"


for study, sweeps in STUDIES.items():

    rule:
        name:
            f"_finish.{study}"
        input:
            stamp(f"_finish.{study}"),
            datasets=[f"{stem_of(sweep)}.zarr" for sweep in sweeps],
        output:
            record(f"finish/{study}"),
            table=files_of_table(study),
            figures=shared_figures_of(study),
        log:
            f"{LOGS}/finish/{study}.log",
        group:
            "study_outputs"
        threads: 1
        resources:
            **request_for(lambda wildcards, sweeps=sweeps: costs.of_study_table(sweeps)),
        params:
            wording=wording_of(CONFIG, *sweeps),
            groups=[
                {sweep.name: uncaptioned(sweep.first_figure) for sweep in group}
                for group in figure_groups(CONFIG, sweeps).values()
            ],
            style=CONFIG.style,
            code=code("finish_study"),
        script:
            "../scripts/finish_study.py"
