import doctest
import inspect
import os
import pkgutil
import re
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml

import recon
from recon import methods, simulate
from recon.core.settings import as_written
from recon.phantoms.catalogue import phantom
from recon.runs.config.files import read_config
from tests.running import ROOT
from tests.scenes import error, reconstruct, scan

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "config/README.md",
    *sorted(ROOT.glob("docs/*.md")),
]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_no_page_is_linked_by_the_name_of_its_file():
    assert not [page.name for page in PAGES if re.search(r"\.md`?\]\(", page.read_text(encoding="utf-8"))]


def test_each_equation_names_code_that_exists():
    table = "".join(re.findall(r"(?m)^\|.*", (ROOT / "docs/equations.md").read_text(encoding="utf-8")))
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len(names) > 20 and all(callable(pkgutil.resolve_name(f"recon.{name}")) for name in names)


def test_the_python_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/api.md").read_text(encoding="utf-8"))[1], names)
    assert error(names["image"], "myocardium") < 0.2 and (tmp_path / "heart.png").exists()


def test_the_example_of_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/figures.md").read_text(encoding="utf-8"))[1], {})
    assert (tmp_path / "noise.pdf").read_bytes().startswith(b"%PDF")


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)), {})
    assert capsys.readouterr().out.split() == re.search(r"(?s)```text\n(.*?)```", page)[1].split()
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"images/(.*png)", page))


def test_the_method_that_a_contributor_is_shown(tmp_path, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (tmp_path / "landweber.py").write_text(re.search(r"(?s)```python\n(.*?)```", page)[1])
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    monkeypatch.setitem(methods.METHODS, "landweber", methods._discovered()["landweber"])
    data = scan("spect", "smooth", 48, 33)
    few, many = (
        error(reconstruct("spect", *data, method="landweber", options={"steps": n})) for n in (20, 200)
    )
    assert many < few / 2 < 0.3


def test_the_citation_has_the_version():
    assert f"\nversion: {recon.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_tables_are_those_of_the_code():
    filled = runpy.run_path(str(ROOT / "docs/tables.py"))["filled"]
    stale = [page.name for page in PAGES if filled(text := page.read_text(encoding="utf-8")) != text]
    assert not stale, "Run `make docs`."


PUBLIC = [getattr(recon, name) for name in recon.__all__ if name[0].islower() or name == "Projector"]
PUBLIC += [simulate.sinogram, simulate.image, simulate.voxel_sinogram, simulate.add_noise, phantom]
PUBLIC += [method for name, method in vars(recon.Projector).items() if name[0] != "_"]


@pytest.mark.parametrize(
    "function",
    [pytest.param(one, marks=[pytest.mark.outside] * ("torch" in one.__doc__)) for one in PUBLIC],
    ids=lambda function: function.__name__,
)
def test_a_public_function_lists_its_arguments_and_its_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    assert not [
        name for name in inspect.signature(function).parameters if name != "self" and f" {name}: " not in text
    ]
    assert "Returns:" in text or function in (recon.save, recon.Projector)
    if "torch" in text:
        pytest.importorskip("torch")
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", None, 0))
    assert tried and not failed


def test_the_second_tutorial_makes_what_it_shows(tmp_path):
    page = (ROOT / "docs/tutorial-method.md").read_text(encoding="utf-8")
    for language, name in (("python", "sirt.py"), ("yaml", "sirt.yaml")):
        (tmp_path / name).write_text("".join(re.findall(rf"(?s)```{language}\n(.*?)```", page)))
    (words,) = (line.split() for line in re.findall(r"(?m)^recon .*", page))
    subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, check=True)
    assert all((tmp_path / path).exists() for path in re.findall(r"`(results/.*?)`", page))
    assert (
        re.search(r"(?s)```latex\n(.*?)```", page)[1]
        == (tmp_path / "results/sweeps/sirt/steps.tex").read_text()
    )


@pytest.mark.outside
def test_the_third_tutorial_finds_what_it_says(tmp_path, monkeypatch, capsys):
    pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    page = (ROOT / "docs/tutorial-learned.md").read_text(encoding="utf-8")
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {})
    assert capsys.readouterr().out == re.search(r"(?s)```text\n(.*?)```", page)[1]

    for text, name in re.findall(r"(?s)```\w+\n(# (\S+)\n.*?)```", page):
        Path(name).write_text(text)
    for line in re.findall(r"(?m)^recon .*", page):
        subprocess.run([sys.executable, "-m", *line.split()], check=True)
    assert all(Path(path).exists() for path in re.findall(r"`(results/.*?)`", page))
    assert len({path.resolve() for path in tmp_path.rglob("*.trained")}) == 1
    packed = set(zipfile.ZipFile("learned.zip").namelist())
    assert {"net.py", "theirs.py"} <= packed and not [name for name in packed if name.endswith(".pt")]

    table = pd.read_csv("results/tables/learned.csv")
    table["judged"] = table.sweep.where(table.sweep != "others", table.phantom)
    errors = table.groupby(["judged", "method"]).relative_l2.mean()
    methods = re.findall(r"`(\w+)`", re.search(r"(?m)^\| judged on .*", page)[0])
    shown = {
        (judged, method): float(cell.strip(" *").split()[0])
        for judged, row in re.findall(r"(?m)^\| `(\w+)` \|(.*)\|", page)
        for method, cell in zip(methods, row.split("|"), strict=True)
        if cell.strip()
    }
    assert shown.keys() == set(errors.index)
    for (judged, method), value in shown.items():
        # A training differs between processors, and most of all far from its data.
        share = 0 if method != "net" else 0.05 if judged == "textured" else 0.2
        assert errors[judged, method] == pytest.approx(value, abs=6e-4, rel=share), (judged, method)


def test_the_schema_file_is_that_of_the_models_and_takes_our_configs():
    text = (ROOT / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8")
    assert text == runpy.run_path(str(ROOT / "docs/tables.py"))["schema"](), "Run make docs."
    validator = jsonschema.Draft202012Validator(yaml.safe_load(text))
    for path in (*(ROOT / "config").glob("*.yaml"), ROOT / "tests/released/fourth/every_key.yaml"):
        validator.validate(as_written(read_config(path)))
    assert not validator.is_valid({"paper": {"angels": 9}}) and not validator.is_valid({"seed": -1})


def test_the_picture_of_the_pipeline_is_its_rule_graph(tmp_path):
    graph = runpy.run_path(str(ROOT / "docs/rule_graph.py"))["edges"](tmp_path)
    drawn = re.findall(r"<title>(\w+)&#45;&gt;(\w+)</title>", (ROOT / "docs/images/rules.svg").read_text())
    assert sorted(drawn) == graph, "Run docs/rule_graph.py."
