import pytest
from hypothesis import given
from hypothesis import strategies as st

from recon import InputError
from recon.scans.table import file_stem, read_scans

HEAD = "name\tmodality\tfile\tsize\tendpoint\n"


def scans(tmp_path, text, encoding="utf-8"):
    (tmp_path / "scans.tsv").write_text(text, encoding)
    return list(read_scans(tmp_path / "scans.tsv").values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", "\t;,")
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, encoding, separator):
    text = f'# mine\r\n{HEAD.title()}"Zoë ""b"""\tPET\ta b.npy\t64\tFALSE\r\n\r\n007\tspect\tc.hs\r\n'
    first, second = scans(tmp_path, text.replace("\t", separator), encoding)
    assert (first.name, first.modality, first.options) == ('Zoë "b"', "pet", {"size": 64, "endpoint": False})
    assert first.files == {"scan": tmp_path / "a b.npy"} and second.name == "007"


def test_remarks_of_several_lines_and_whole_numbers_with_a_point(tmp_path):
    text = 'name\tmodality\tfile\tsize\tNotes\na\tpet\ta.npy\t64.0\t"one\ntwo"\n"b" again\tpet\tb.npy\n'
    assert [(scan.name, scan.options) for scan in scans(tmp_path, text)] == [
        ("a", {"size": 64}),
        ('"b" again', {}),
    ]


def test_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        scans(tmp_path, HEAD + "сердце\tpet\ta.npy\n", "cp1251")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\tpet\ta.npy\n", "needs a row of column names"),
        (HEAD + "a\tct\ta.npy\n", "line 2: modality must be"),
        (HEAD + "a\tpet\t\n", "line 2: file is empty"),
        (HEAD + "a\tpet\ta.npy\tlarge\n", "size must be a whole number"),
        (HEAD + "a\tpet\ta.npy\nA\tpet\tb.npy\n", "line 3: the name 'A' is used twice"),
        (HEAD.replace("size", "colour") + "a\tpet\ta.npy\tred\n", "no column 'colour'"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        scans(tmp_path, text)


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_has_a_safe_stem_of_its_own(one, other):
    assert file_stem(one).replace("-", "").replace("_", "").isalnum() and file_stem(one).isascii()
    assert (file_stem(one) == file_stem(other)) == (one == other)
