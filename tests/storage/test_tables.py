import csv
import io

import pandas as pd

from recon.storage import tables

TABLE = pd.DataFrame({"name": ["=1+1", 'a, "b"', "<b>|x</b>", "Zoë"], "bias": [-0.5, 1e-7, 2, None]})


def test_text_stays_text_in_a_spreadsheet():
    text = tables.as_csv(TABLE)
    assert text.startswith("\ufeff")
    assert list(csv.reader(io.StringIO(text)))[1:3] == [["'=1+1", "-0.5"], ['a, "b"', "1e-07"]]


def test_text_stays_text_in_pages():
    assert "&lt;b&gt;|x" in tables.as_html(TABLE) and "<b>" not in tables.as_html(TABLE)
    assert r"| \<b\>\|x\</b\> | 2 |" in tables.as_markdown(TABLE)
