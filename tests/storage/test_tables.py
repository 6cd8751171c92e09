import csv
import io
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from recon.storage import tables
from recon.storage.latex import Typeset, as_latex

TABLE = pd.DataFrame({"name": ["=1+1", 'a, "b"', "<b>|x</b>", "Zoë"], "bias": [-0.5, 1e-7, 2, None]})


def test_text_stays_text_in_a_spreadsheet():
    text = tables.as_csv(TABLE)
    assert text.startswith("\ufeff")
    assert list(csv.reader(io.StringIO(text)))[1:3] == [["'=1+1", "-0.5"], ['a, "b"', "1e-07"]]


def test_text_stays_text_in_pages():
    assert "&lt;b&gt;|x" in tables.as_html(TABLE) and "<b>" not in tables.as_html(TABLE)
    assert r"| \<b\>\|x\</b\> | 2 |" in tables.as_markdown(TABLE)


def test_latex_is_escaped_and_joins_a_mean_with_its_spread():
    table = pd.DataFrame(
        {"sweep": "a", "name": ["[5%] a_b", r"\x&"], "bias": [0.1234, -2], "bias_sd": [0.021, None]}
    )
    lines = as_latex(table).splitlines()
    assert "% sweep: a" in lines and r"name & bias $\pm$ SD \\" in lines
    assert r"{[}5\%{]} a\_b & $0.123 \pm 0.021$ \\" in lines and r"\textbackslash{}x\& & $-2$ \\" in lines


def awkward_table():
    seeds, errors = 20260101 + np.arange(120), np.linspace(0.1, 0.2, 120)
    method = "β = 2, Ω² & 5% [µ]"
    columns = {"method": [method, "other"] * 60, "seed": seeds, "stage": "unfiltered"}
    columns |= {f"a measure with the long name {k}": errors * 1e-7 for k in range(6)}
    columns["warnings"] = ["", "5% of `a_b` is lost."] * 60
    return pd.DataFrame(columns | {"error": errors, "error_sd": 0.01, "d": errors, "d_se": 0.02})


def test_latex_keeps_seeds_whole_and_names_its_spreads():
    text = as_latex(awkward_table())
    assert "$20260102$" in text and r"error $\pm$ SD" in text and r"d $\pm$ SE" in text and r"$\beta$" in text


def methods_side_by_side(count):
    entries = {f"method number {k}": [Typeset(r"$\mathbf{0.9950} \pm 0.0019$")] * 2 for k in range(count)}
    table = pd.DataFrame({"measure": "total over true total", "counts": [1e5, 1e6], "stage": "a", **entries})
    table["measure"] += pd.Series(["", "s"])
    return as_latex(table, kept=list(entries))


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_few_methods_stand_in_one_table(count):
    assert methods_side_by_side(count).count(r"\toprule") == 1


@pytest.mark.outside
def test_latex_compiles_and_breaks_across_pages(tmp_path):
    text = "\n\n".join([*map(methods_side_by_side, range(2, 12)), as_latex(awkward_table())])
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{text}\\end{{document}}", "utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert int(re.search(r"\((\d+) pages", done.stdout)[1]) >= 3 and "Overfull" not in done.stdout, (
        done.stdout
    )
