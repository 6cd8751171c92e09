"""What a user's function read is known, whoever read it, and nothing else computes it again."""

import pytest

from recon.studies.user import reads
from tests.studies.own import flat, levels, write

READ = """
import concurrent.futures, multiprocessing, os, subprocess, sys
def weight(name="w.txt"): return float(open(name).read())
def by(pool):
    with pool:
        return pool.submit(weight).result()
def processes(how): return concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(how))
def mine(s, a, size): return np.full((size, size), {})
"""


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("value", "is_warned_of"),
    [
        ("by(processes('spawn'))", False),
        ("by(processes('fork'))", False),
        ("by(processes('forkserver'))", False),
        ("by(concurrent.futures.ThreadPoolExecutor(1))", False),
        ("float(os.readlink('link'))", True),
        ("float(os.popen('cat w.txt').read())", True),
        ("float(subprocess.check_output(['./gain']))", True),
    ],
)
def test_a_change_gives_new_numbers(study, tmp_path, value, is_warned_of):
    write(tmp_path, READ.format(value))
    for weight in (1, 2):
        (tmp_path / "w.txt").write_text(str(weight))
        (tmp_path / "gain").write_text(f"#!/bin/sh\necho {weight}"), (tmp_path / "gain").chmod(0o755)
        (tmp_path / "link").unlink(missing_ok=True), (tmp_path / "link").symlink_to(str(weight))
        assert levels(flat(study)) == [weight]
        assert ["inputs:" in line for line in reads.warnings()] == [True] * is_warned_of
    assert flat(study).cache.computed == 0


def test_a_file_that_a_library_asks_after_is_taken_to_be_read(study, tmp_path):
    write(tmp_path, READ.format("np.lib.npyio.DataSource().exists('w.txt')"))
    (tmp_path / "w.txt").write_text("1")
    assert levels(flat(study)) == [1] and "w.txt" in reads.read


@pytest.mark.outside
def test_joblibs_workers_run_and_are_warned_of(study, tmp_path):
    pytest.importorskip("joblib")
    write(tmp_path, "import joblib\n" + READ.format("joblib.Parallel(2)([joblib.delayed(weight)()])[0]"))
    (tmp_path / "w.txt").write_text("3")
    assert levels(flat(study)) == [3] and "inputs:" in reads.warnings()[0]
    assert levels(flat(study, entry={"inputs": "w.txt"})) == [3] and not reads.warnings()


def test_what_it_made_or_only_searched_computes_nothing_again(study, tmp_path):
    write(
        tmp_path,
        """
        import os, pkgutil, subprocess
        list(pkgutil.iter_modules())
        def mine(s, a, size, gain):
            subprocess.run(f"echo {gain} > out.txt; echo >> log.txt", shell=True)
            return np.full((size, size), float(open("out.txt").read()))
        """,
    )
    (tmp_path / "out.txt").touch(), (tmp_path / "log.txt").touch()
    assert levels(flat(study, {"vary": {"gain": [1, 2]}}, {"inputs": []})) == [1, 2] and not reads.warnings()
    (tmp_path / "plot.py").touch(), (tmp_path / "out.txt").unlink()
    assert flat(study, {"vary": {"gain": [1, 2]}}, {"inputs": []}).cache.computed == 0


def test_a_file_that_changes_before_its_checksum_is_taken_is_never_current(study, tmp_path):
    # Python does not see this change, as if an editor had made it.
    write(
        tmp_path,
        """
        import ctypes
        def mine(s, a, size):
            weight = float(open("w.txt").read())
            ctypes.CDLL(None).rename(b"new.txt", b"w.txt")
            return np.full((size, size), weight)
        """,
    )
    (tmp_path / "w.txt").write_text("1"), (tmp_path / "new.txt").write_text("2")
    assert [levels(flat(study)) for _ in range(2)] == [[1], [2]]
