import pkgutil
import re
import runpy

import pytest

import recon
from recon import methods
from recon.core.partial_import import value_in
from tests.running import ROOT
from tests.scenes import error, reconstruct, scan

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_each_equation_names_code_that_exists():
    table = "".join(re.findall(r"(?m)^\|.*", (ROOT / "docs/equations.md").read_text(encoding="utf-8")))
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len(names) > 20 and all(callable(pkgutil.resolve_name(f"recon.{name}")) for name in names)


def test_the_python_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/api.md").read_text(encoding="utf-8"))[1], names)
    assert error(names["image"], "myocardium") < 0.2 and (tmp_path / "heart.png").exists()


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
    declared = value_in(tmp_path / "landweber.py", "METHOD", "recon.methods")
    monkeypatch.setitem(methods.METHODS, "landweber", declared.named("landweber"))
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
