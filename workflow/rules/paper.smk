# phantom -> sinogram -> reconstruction -> filter -> errors -> figures, with the paper's settings.

from recon.filter_settings import USED_BY
from recon.phantoms.catalogue import definition
from recon.studies.plan import PAPER_OPTIONS, STAGES, plain

PAPER = config["paper"]
MODALITIES = ("pet", "spect")
CASE = ARRAYS + "/{modality}/{phantom}"
CASES = [CASE.format(modality=m, phantom=p) for m in MODALITIES for p in PAPER[m]["phantoms"]]
BOTH_METHODS = ("paper", "spline")
# Figure number: the modality, and the store that it shows.
PANELS = {
    str(first + step): (modality, store)
    for first, modality in ((3, "pet"), (6, "spect"))
    for step, store in enumerate(("phantom", "paper/unfiltered", "paper/filtered"))
}
PAPER_RESULTS = [
    *expand(FIGURES + "/paper/figure{number}.png", number=range(1, 9)),
    *expand(FIGURES + "/paper/{modality}_methods.png", modality=MODALITIES),
    TABLES + "/paper_errors.csv",
    # Named, so that a store that was removed is made again.
    *expand("{case}/{store}.zarr", case=CASES, store=("phantom", "sinogram")),
    *expand("{case}/{method}/{stage}.zarr", case=CASES, method=BOTH_METHODS, stage=STAGES),
    *(f"{ARRAYS}/spect/{name}/attenuation.zarr" for name in PAPER["spect"]["phantoms"]),
]


def phantom_of(wildcards):
    return definition(wildcards.phantom, config["phantoms"])


def paper_size(wildcards):
    return PAPER[wildcards.modality]["size"]


def paper_need(wildcards):
    return needs.reconstruction({**PAPER, "size": paper_size(wildcards), "method": wildcards.get("method")})


def stores(modality, name):
    return [f"{ARRAYS}/{modality}/{phantom}/{name}.zarr" for phantom in PAPER[modality]["phantoms"]]


PAPER_SIZED = needs.resources(paper_need)


rule phantom:
    input:
        sources("phantom"),
    output:
        directory(CASE + "/phantom.zarr"),
    log:
        LOGS + "/phantom/{modality}/{phantom}.log",
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        phantom=phantom_of,
        size=paper_size,
    script:
        "../scripts/phantom.py"


rule sinogram:
    input:
        sources("sinogram"),
    output:
        directory(CASE + "/sinogram.zarr"),
    log:
        LOGS + "/sinogram/{modality}/{phantom}.log",
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        phantom=phantom_of,
        angles=PAPER["angles"],
        bins=PAPER["bins"],
        of_attenuation=False,
    script:
        "../scripts/sinogram.py"


use rule sinogram as attenuation_sinogram with:
    output:
        directory(CASE + "/attenuation.zarr"),
    log:
        LOGS + "/attenuation_sinogram/{modality}/{phantom}.log",
    params:
        phantom=phantom_of,
        angles=PAPER["angles"],
        bins=PAPER["bins"],
        of_attenuation=True,


rule reconstruct:
    input:
        sinogram=CASE + "/sinogram.zarr",
        attenuation=branch(lambda wildcards: wildcards.modality == "spect", then=CASE + "/attenuation.zarr"),
        code=lambda wildcards: sources("reconstruct", f"recon.methods.{wildcards.method}"),
    output:
        directory(CASE + "/{method}/unfiltered.zarr"),
    log:
        LOGS + "/reconstruct/{modality}/{phantom}/{method}.log",
    # At the paper's size a job is mostly imports, which a second thread does not hasten.
    threads: lambda wildcards: 1 if paper_need(wildcards)[1] < 2 else 4
    resources:
        **PAPER_SIZED,
    params:
        size=paper_size,
        options=lambda wildcards: plain(
            {
                key: PAPER[key]
                for key in PAPER_OPTIONS
                if (wildcards.modality, wildcards.method) == ("spect", "paper")
            }
        ),
    script:
        "../scripts/reconstruct.py"


rule filter:
    input:
        image=CASE + "/{method}/unfiltered.zarr",
        code=sources("filter"),
    output:
        directory(CASE + "/{method}/filtered.zarr"),
    log:
        LOGS + "/filter/{modality}/{phantom}/{method}.log",
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        settings=lambda wildcards: {key: config["filters"][key] for key in USED_BY[wildcards.modality]},
    script:
        "../scripts/filter.py"


rule errors:
    input:
        truths=expand("{case}/phantom.zarr", case=CASES),
        images=expand("{case}/{method}/{stage}.zarr", case=CASES, method=BOTH_METHODS, stage=STAGES),
        code=sources("errors"),
    output:
        table("paper_errors", "paper_errors", "2. The paper"),
    log:
        LOGS + "/errors.log",
    threads: 1
    resources:
        **needs.resources(lambda _: needs.in_turn({**PAPER, **PAPER[m], "method": None} for m in MODALITIES)),
    params:
        phantoms=[definition(name, config["phantoms"]) for m in MODALITIES for name in PAPER[m]["phantoms"]],
    script:
        "../scripts/errors.py"


rule diagrams:
    input:
        sources("diagrams"),
    output:
        figure("paper/figure1", "figure1", "2. The paper", item="Figure 1"),
        figure("paper/figure2", "figure2", "2. The paper", item="Figure 2"),
    log:
        LOGS + "/diagrams.log",
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/diagrams.py"


rule paper_figure:
    input:
        images=lambda wildcards: stores(*PANELS[wildcards.number]),
        code=sources("paper_figure"),
    output:
        figure("paper/figure{number}", "paper_figure", "2. The paper", item="Figure {number}"),
    log:
        LOGS + "/paper_figure/{number}.log",
    wildcard_constraints:
        number="[3-8]",
    threads: 1
    resources:
        **SMALL,
    script:
        "../scripts/paper_figure.py"


rule methods_figure:
    input:
        truths=lambda wildcards: stores(wildcards.modality, "phantom"),
        paper=lambda wildcards: stores(wildcards.modality, "paper/unfiltered"),
        spline=lambda wildcards: stores(wildcards.modality, "spline/unfiltered"),
        code=sources("methods_figure"),
    output:
        figure(
            "paper/{modality}_methods",
            "methods_figure",
            "2. The paper",
            item="paper beside spline, {modality}",
        ),
    log:
        LOGS + "/methods_figure/{modality}.log",
    threads: 1
    resources:
        **PAPER_SIZED,
    script:
        "../scripts/methods_figure.py"
