# phantom -> sinogram -> reconstruction -> filter -> errors -> figures, with the paper's settings.
# A job takes all the phantoms, because each needs less time than Python needs to start.
# For the same reason, the jobs of a `group` share a submission to a cluster.

from recon.methods import METHODS
from recon.studies.plan.cell import STAGES
from recon.studies.plan.from_config import paper_cells

PAPER_OPTIONS = list(METHODS["paper"].settings)
GROUPS = paper_cells(CONFIG)
FOLDERS = {
    group: [f"{ARRAYS}/{cell.acquisition.modality}/{cell.acquisition.phantom.name}" for cell in cells]
    for group, cells in GROUPS.items()
}
CASES = {folder: cell for group in GROUPS for folder, cell in zip(FOLDERS[group], GROUPS[group])}
SPECT_CASES = {folder: cell for folder, cell in CASES.items() if cell.acquisition.modality == "spect"}
PAPER_COST = costs.of_cells(CASES.values())
PAPER_SIZED = request_for(lambda wildcards: PAPER_COST)


def stores(name, cases=CASES):
    return [f"{case}/{name}.zarr" for case in cases]


def folders(paths):
    return [directory(path) for path in paths]


def settings(*keys, cases=CASES):
    return [{key: value for key, value in cell.settings().items() if key in keys} for cell in cases.values()]


rule phantom:
    input:
        stamp("phantom"),
    output:
        record("phantom"),
        truths=folders(stores("phantom")),
    log:
        f"{LOGS}/phantom.log",
    group:
        "paper_arrays"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        cases=settings("phantom", "size"),
        code=code("phantom"),
    script:
        "../scripts/phantom.py"


rule sinogram:
    input:
        stamp("sinogram"),
    output:
        record("sinogram"),
        emission=folders(stores("sinogram")),
        attenuation=folders(stores("attenuation", SPECT_CASES)),
    log:
        f"{LOGS}/sinogram.log",
    group:
        "paper_arrays"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        cases=settings("modality", "phantom", "angles", "bins"),
        code=code("sinogram"),
    script:
        "../scripts/sinogram.py"


rule reconstruct:
    input:
        stamp("reconstruct"),
        sinograms=stores("sinogram"),
        attenuation=stores("attenuation", SPECT_CASES),
    output:
        record("reconstruct/{method}"),
        images=folders(stores("{method}/unfiltered")),
    log:
        f"{LOGS}/reconstruct/{{method}}.log",
    group:
        "paper_arrays"
    threads: 1 if PAPER_COST.seconds < 120 else 4
    resources:
        **PAPER_SIZED,
    params:
        method=lambda wildcards: wildcards.method,
        cases=lambda wildcards: settings("size", *(PAPER_OPTIONS if wildcards.method == "paper" else ())),
        code=lambda wildcards: code("reconstruct", f"recon.methods.{wildcards.method}"),
    script:
        "../scripts/reconstruct.py"


use rule reconstruct as reconstruct_ten_angles with:
    input:
        stamp("reconstruct_ten_angles"),
        sinograms=stores("sinogram", SPECT_CASES),
        attenuation=stores("attenuation", SPECT_CASES),
    output:
        record("reconstruct/paper_ten_angles"),
        images=folders(stores("paper_ten_angles/unfiltered", SPECT_CASES)),
    log:
        f"{LOGS}/reconstruct/paper_ten_angles.log",
    params:
        method="paper",
        cases=[
            case | {"f_angles": min(10, config["paper"]["angles"])}
            for case in settings("size", *PAPER_OPTIONS, cases=SPECT_CASES)
        ],
        code=code("reconstruct", "recon.methods.paper"),


rule filter:
    input:
        stamp("filter"),
        images=stores("paper/unfiltered") + stores("spline/unfiltered"),
    output:
        record("filter"),
        images=folders(stores("paper/filtered") + stores("spline/filtered")),
    log:
        f"{LOGS}/filter.log",
    group:
        "paper_arrays"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        settings=config["filters"],
        code=code("filter"),
    script:
        "../scripts/filter.py"


IMAGES = [
    *(path for method in ("paper", "spline") for stage in STAGES for path in stores(f"{method}/{stage}")),
    *stores("paper_ten_angles/unfiltered", SPECT_CASES),
]


rule errors:
    input:
        stamp("errors"),
        truths=stores("phantom"),
        images=IMAGES,
    output:
        record("errors"),
        table=table("paper_errors"),
    log:
        f"{LOGS}/errors.log",
    group:
        "paper_outputs"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        cases=settings("phantom"),
        code=code("errors"),
    script:
        "../scripts/errors.py"


rule paper_figure:
    """Figures 1 to 8."""
    input:
        stamp("paper_figure"),
        **{
            f"figure{first+ step}": stores(store, FOLDERS[group])
            for first, group in ((3, "pet"), (6, "spect"))
            for step, store in enumerate(("phantom", "paper/unfiltered", "paper/filtered"))
        },
    output:
        record("paper_figure"),
        **{f"figure{number}": figure(f"paper/figure{number}") for number in range(1, 9)},
    log:
        f"{LOGS}/paper_figure.log",
    group:
        "paper_outputs"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        style=CONFIG.style,
        code=code("paper_figure"),
    script:
        "../scripts/paper_figure.py"


rule companion_figure:
    """The paper's method in real chests, and with F from ten angles."""
    input:
        stamp("companion_figure"),
        truths=stores("phantom", SPECT_CASES),
        images=[path for path in IMAGES if path.startswith(f"{ARRAYS}/spect/")],
    output:
        record("companion_figure"),
        **{name: figure(f"paper/{name}") for name in ("real_chest", "ten_angles", "ten_angles_chest")},
    log:
        f"{LOGS}/companion_figure.log",
    group:
        "paper_outputs"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        folders={group: [folder.removeprefix(RESULTS) for folder in FOLDERS[group]] for group in FOLDERS},
        angles=config["paper"]["angles"],
        style=CONFIG.style,
        code=code("companion_figure"),
    script:
        "../scripts/companion_figure.py"


rule methods_figure:
    """The paper's method beside ours, with their errors and a profile."""
    input:
        stamp("methods_figure"),
        **{
            f"{modality}_{key}": stores(store, FOLDERS[group])
            for modality, group in (("pet", "pet"), ("spect", "chest"))
            for key, store in dict(
                truths="phantom", paper="paper/unfiltered", spline="spline/unfiltered"
            ).items()
        },
    output:
        record("methods_figure"),
        **{modality: figure(f"paper/{modality}_methods") for modality in ("pet", "spect")},
    log:
        f"{LOGS}/methods_figure.log",
    group:
        "paper_outputs"
    threads: 1
    resources:
        **PAPER_SIZED,
    params:
        style=CONFIG.style,
        code=code("methods_figure"),
    script:
        "../scripts/methods_figure.py"


# The stores are named, so that one that was removed is made again.
PAPER_RESULTS = [
    *results_of(rules.paper_figure, rules.companion_figure, rules.methods_figure, rules.errors),
    *results_of(rules.phantom, rules.sinogram),
    *IMAGES,
]
