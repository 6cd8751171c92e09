import pytest
import yaml

from recon import InputError
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve, resolve_snakemakes
from recon.runs.jobs import costs
from tests.running import ROOT

SWEEP = "studies: {mine: {a: {modality: spect, phantoms: [smooth], methods: [spline], %s}}}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "paper: {angels: 10}",
            r"paper\.angels is not a known key \(did you mean angles\?\)\. Allowed: .*angles,",
        ),
        ("paper: {bins: 2}", r"paper\.bins must be a whole number from 8 to 4096, not 2"),
        ("paper: {f_angles: 500}", r"paper\.f_angles must not exceed"),
        ("paper: {spect: {phantoms: [shepp_logan]}}", r"paper\.spect\.phantoms .* no attenuation"),
        ("paper: {pet: {phantoms: [nobody]}}", r"paper\.pet\.phantoms .*Choose from thorax_a"),
        ("paper: 3", "paper must be a map"),
        ("filters: {averaging: mean}", r"filters\.averaging must be one of radius, blend"),
        ("filters: {threshold: .nan}", r"filters\.threshold must be a share .*, not nan"),
        ("phantoms: {a: {field_radius: 1}}", r"phantoms\.a\.shapes is missing"),
        (SWEEP % "vary: {count: [1]}", r"vary\.count is not a known key \(did you mean counts"),
        (SWEEP % "vary: {degree: [3, 4]}", r"vary\.degree must be one of 3, 5, not 4"),
        (
            SWEEP % "vary: {arc: [180]}",
            "must be 360 for spline. For 180, use chang, fbp, osem, penalised, rdp or",
        ),
        (
            SWEEP % "vary: {bins: [9]}, figures: {f: {kind: heat_map}}",
            r"figures\.f\.x must be one of the varied",
        ),
        ("seed: 1\nseed: 2", "line 2 .* appears twice"),
        ("paper:\n\tbins: 9", "line 2 is not valid YAML"),
        ("- 1", "must hold keys and values"),
    ],
)
def test_a_mistake_names_the_key_and_what_is_allowed(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        resolve(read_config(tmp_path / "mine.yaml"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_any_editor_saves_it(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_bytes(
        "results: Größe 1\r\nseed: 010\r\npaper: {bins: 1e2}\r\n".encode(encoding)
    )
    config = resolve(read_config(tmp_path / "mine.yaml"))
    assert (config.results, config.seed, config.paper.bins) == ("Größe 1", 10, 100)
    assert resolve(config.as_stated()) == config


def test_the_cluster_config_is_large_and_asks_for_more():
    def largest_need(config):
        cells = [cell for sweep in config.sweeps.values() for _, cell in sweep.cells()]
        return (
            max(cell.acquisition.bins for cell in cells),
            max(cell.noise.realisations for cell in cells),
            costs.of_cells(cells),
        )

    *sizes, need = largest_need(resolve(yaml.safe_load((ROOT / "config/cluster.yaml").read_text())))
    assert sizes == [1024, 100]
    assert all(large > 5 * small for large, small in zip(need, largest_need(resolve({}))[2], strict=True))


@pytest.mark.parametrize("paper", [{"angles": 120}, {"angles": 8}, {"angles": 400, "f_angles": 100}])
def test_shipped_studies_follow_the_users_sizes(paper):
    config = resolve({"paper": paper | {"spect": {"size": 50}}})
    planned = config.sweeps
    assert planned["sensitivity", "f_angles"].dims["f_angles"][-1] == paper["angles"]
    assert planned["sensitivity", "threshold"].base["size"] == 50 and resolve(config.as_stated()) == config


def test_null_removes_a_part_and_a_blank_section_does_not(tmp_path):
    (tmp_path / "mine.yaml").write_text("paper:\n  # angles: 9\nclaims: null\ngeometry_checks: ~\n")
    snakemakes = yaml.safe_load((tmp_path / "mine.yaml").read_text())
    config = resolve(read_config(tmp_path / "mine.yaml"))
    assert config.omitted == ["claims", "geometry_checks"]
    assert resolve_snakemakes(snakemakes, [tmp_path / "mine.yaml"]) == config == resolve(config.as_stated())


def test_a_config_as_people_type_it():
    typed = {"modality": "PET", "phantoms": "smooth", "methods": "OSEM", "vary": {"counts": "1e5"}}
    sweep = resolve({"studies": {"low-dose": {"first-try": typed}}}).sweeps["low-dose", "first-try"]
    assert (sweep.modality, sweep.dims) == (
        "pet",
        {"phantom": ["smooth"], "method": ["osem"], "counts": [100000]},
    )
    with pytest.raises(InputError, match="lacks the level of the sweep"):
        resolve({"studies": {"low-dose": typed}})


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        (
            {"seed": 1},
            {"counts", "methods", "contrast", "faint_lesion", "recovery", "ignored_effects", "resolution"}
            | {"heart_budget", "cardiac_orbit"}
            | {"pet_blur", "pet_randoms", "pet_map_shift", "pet_truncation", "pet", "spect"},
        ),
        ({"filters": {"median_size": 5}}, {"threshold", "median_size"}),
    ],
)
def test_a_setting_reaches_only_the_sweeps_that_use_it(change, rerun):
    before, after = (resolve(config).sweeps for config in ({}, change))
    assert {
        name for study, name in before if before[study, name].parts() != after[study, name].parts()
    } == rerun


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("studies: &a {x: *a}", "an alias stands for what holds it"),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40)),
            "over 300,000",
        ),
        ("seed: " + "[" * 500 + "]" * 500, "nested over 30 deep"),
        (
            "studies: {a: {b: {modality: pet, phantoms: smooth, methods: fbp, "
            f"vary: { {key: list(range(10, 111)) for key in ('seed', 'counts', 'bins')} }" + "}}}",
            "studies.a.b has 1,030,301 cells",
        ),
    ],
    ids=["itself", "aliases", "depth", "cells"],
)
def test_a_config_without_end_is_refused(cli, tmp_path, text, problem):
    (tmp_path / "c.yaml").write_text(text)
    assert problem in cli("reproduce", "run", "--configfile", "c.yaml", code=1)
