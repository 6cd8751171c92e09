import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import recon
from recon.storage.decoding import read_text

VALUES = np.random.default_rng(1).uniform(-3, 2000, (6, 9)).round(4)


def table(separator=",", mark=".", end="\n", spell="{}", values=VALUES):
    rows = (separator.join(spell.format(x).replace(".", mark) for x in row) for row in values.tolist())
    return end.join(rows) + end


def loaded(tmp_path, content, **options):
    path = tmp_path / "scan.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return recon.load(path, **{"convention": "paper", "endpoint": False, **options})


SAVED_BY = {
    "Excel, UTF-8": table(end="\r\n").encode("utf-8-sig"),
    "Excel, German": table(";", ",", "\r\n"),
    "Excel, Unicode text": table("\t", end="\r\n").encode("utf-16"),
    "Excel, quoted decimal commas": table(",", ",", spell='"{}"'),
    "Excel, grouped digits": table(",", spell='"{:,.4f}"'),
    "Excel, separator line": "sep=;\n" + table(";"),
    "Excel, padded title": "Prüfung 3;;;;;;;;\n;;;;;;;;\n".encode("cp1252") + table(";", ",").encode(),
    "old Mac": table(end="\r"),
    "MATLAB -ascii": table("", spell="  {:15.7e}"),
    "MATLAB matrix": "g = [" + table(" ", end=";\n") + "];",
    "Mathematica list": "{{" + table(", ", end="},\n {", spell="{}*^0")[:-4] + "}",
    "NumPy": "# views by bins\n" + table(" ", spell="{:.18e}"),
    "pandas": pd.DataFrame(VALUES).to_csv(),
    "named columns": pd.DataFrame(VALUES, columns=list("abcdefghi")).to_csv(index=False),
    "named rows": pd.DataFrame(VALUES, [f"view {k}" for k in range(6)], list("abcdefghi")).to_csv(),
    "empty lines": "\n\n" + table(end="\n\n"),
    "trailing separators": table(end=",\n"),
}


@pytest.mark.parametrize("program", SAVED_BY)
def test_tables_as_programs_save_them(tmp_path, program):
    np.testing.assert_allclose(loaded(tmp_path, SAVED_BY[program]), VALUES, rtol=1e-9)


@given(
    seed=st.integers(0, 999),
    shape=st.tuples(st.integers(4, 12), st.integers(8, 14)),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Größe: 3,2 mm", "scan of 2026-01-02; head 1"]),
    spell=st.sampled_from(["{}", "{:.17e}", "{:+.17E}"]),
)
def test_any_dialect_gives_the_same_numbers(tmp_path, seed, shape, style, encoding, end, title, spell):
    values = np.random.default_rng(seed).normal(size=shape) * 10.0 ** (seed % 13 - 6)
    content = (title + end + table(*style, end, spell, values)).encode(encoding)
    np.testing.assert_array_equal(loaded(tmp_path, content), values)


@given(st.text('0123456789,.;\t\n -e"{}[]', max_size=200))
def test_any_text_is_read_or_refused_cleanly(tmp_path, text):
    try:
        assert loaded(tmp_path, text).dims == ("theta", "rho")
    except recon.InputError as error:
        assert "scan.csv" in str(error)


def test_a_column_of_angles_becomes_theta(tmp_path):
    degrees = 30 - 60 * np.arange(6)
    scan = loaded(tmp_path, pd.DataFrame(VALUES, pd.Index(degrees, name="angle"), list("abcdefghi")).to_csv())
    np.testing.assert_allclose(scan, VALUES)
    np.testing.assert_allclose(np.rad2deg(scan.theta), degrees)


def test_a_doubtful_comma_is_asked_about(tmp_path):
    values = np.random.default_rng(2).integers(1000, 9999, (6, 9)) / 1000
    content = table(";", ",", spell="{:.3f}", values=values)
    with pytest.raises(recon.InputError, match="--decimal"):
        loaded(tmp_path, content)
    np.testing.assert_allclose(loaded(tmp_path, content, decimal=","), values)
    np.testing.assert_allclose(loaded(tmp_path, content, decimal="."), values * 1000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table()[:-40], "line 6.*truncated"),
        (table().replace(str(VALUES[2, 3]), "#DIV/0!"), "line 3: value 4.*not a number"),
        (table().replace(str(VALUES[2, 3]), ""), "line 3: value 4.*missing"),
        ("no numbers\nat all\n", "no table of numbers"),
        (b"\x00\x01\x02\x03\x04" * 50, "binary"),
        ("", "empty"),
    ],
)
def test_a_broken_table_is_refused_by_place(tmp_path, content, cause):
    with pytest.raises(recon.InputError, match=cause):
        loaded(tmp_path, content)


@pytest.mark.parametrize(
    "word", ["β", "Ω²", "Zoë", "µ", "±5 °", "cœur \N{EN DASH} 5 €", "Prüfung ÄÖÜ", "心臓"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_one_word_in_a_plain_file_is_read_as_it_was_saved(tmp_path, word, encoding):
    saved = f"# my study\r\nlabel: {word}\r\nseed: 1\r\n".encode(encoding, "replace")
    (tmp_path / "a").write_bytes(saved)
    assert read_text(tmp_path / "a", 1e3, words_matter=True) == saved.decode(encoding).replace("\r", "")
