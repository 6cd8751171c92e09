import csv
import io

import pandas as pd

from recon.storage import tables
from recon.storage.latex import as_latex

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
    assert "% sweep: a" in lines and r"name & bias \\" in lines
    assert r"{[}5\%{]} a\_b & $0.123 \pm 0.021$ \\" in lines and r"\textbackslash{}x\& & $-2$ \\" in lines
