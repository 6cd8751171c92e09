import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import recon
from tests import cameras
from tests.scenes import attenuation_map, error


@given(
    start=st.integers(-180, 360),
    direction=st.sampled_from(["CW", "CCW"]),
    dtype=st.sampled_from(["<f4", ">f4", "<f8", ">u2", "<i2", "<i4"]),
)
def test_any_start_direction_and_number_format(tmp_path, start, direction, dtype):
    scan = recon.load(cameras.interfile(tmp_path / "scan.hs", start, direction, dtype=dtype))
    assert error(recon.reconstruct_spect(scan.isel(slice=0), attenuation_map()) / 100) < 0.005


@given(
    st.integers(0, 9999),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]),
)
def test_spelling_order_and_comments_carry_no_meaning(tmp_path, seed, end, encoding):
    path, rng = cameras.interfile(tmp_path / "scan.hs", views=8), random.Random(seed)
    expected = recon.load(path)
    first, *lines, last = path.read_text().splitlines()
    rng.shuffle(lines)

    def respelt(line):
        key, value = line.split(" := ")
        key = rng.choice([str.upper, str.title, str.lower])(key).replace(
            " ", rng.choice([" ", "", "_", "\t"])
        )
        return f"{rng.choice([key, key.lstrip('!')])}:=  {value}{rng.choice(['', ' ; größer := 1', end])}"

    path.write_bytes(end.join([first, *map(respelt, lines), last, "matrix size [1] := 1"]).encode(encoding))
    assert recon.load(path).identical(expected)


@given(st.integers(1, 15), st.sampled_from(["0", "-1", "1e400", "nan", "1.5", "{1,2}", "x", "9" * 30, ""]))
def test_any_value_is_read_or_refused_cleanly(tmp_path, line, value):
    path = cameras.interfile(tmp_path / "scan.hs", views=8)
    lines = path.read_text().splitlines()
    lines[line] = f"{lines[line].split(':=')[0]}:= {value}"
    path.write_text("\n".join(lines))
    try:
        assert recon.load(path).shape == (3, 8, cameras.BINS)
    except recon.InputError as problem:
        assert "scan.hs" in str(problem) and "not what its extension says" not in str(problem)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"!matrix size [2]": 4}, "disagree.*truncated"),
        ({"!matrix size [2]": 2}, "disagree"),
        ({"!matrix size [2]": 10**8}, "limit"),
        ({"name of data file": "gone.s"}, "gone.s is missing"),
        ({"!extent of rotation": None}, "extent of rotation"),
        ({"!number format": "bit"}, "number format"),
    ],
)
def test_refusals_name_the_cause(tmp_path, changes, cause):
    with pytest.raises(recon.InputError, match=cause):
        recon.load(cameras.interfile(tmp_path / "scan.hs", views=8, **changes))


def test_a_header_that_moved_with_its_data(tmp_path):
    path = cameras.interfile(tmp_path / "scan.hs", views=8, **{"name of data file": r"C:\old place\scan.s"})
    assert recon.load(path).shape == (3, 8, cameras.BINS)
