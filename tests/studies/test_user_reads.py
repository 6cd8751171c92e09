"""A function depends on what it opens and on what its code or arguments name, but not on what it changes."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

import h5py
import pytest

from recon.studies.user import reads
from tests.studies.own import flat, levels, write

READ = """
import concurrent.futures, multiprocessing, os, subprocess, sys
from pathlib import Path
HERE = Path(__file__).parent
def weight(): return float(open("w" + chr(46) + "txt").read())  # No text names this file.
def by(pool):
    with pool:
        return pool.submit(weight).result()
def processes(how): return concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(how))
def mine(s, a, size): return np.full((size, size), %s)
"""
HDF5 = """
import h5py, json, os
from pathlib import Path
HERE = Path(__file__).parent
def mine(s, a, size, k=3, path=None):
    with h5py.File(%s) as file:
        return np.full((size, size), file["w"][()])
"""


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "value",
    [
        "by(processes('spawn'))",
        "by(processes('fork'))",
        "by(processes('forkserver'))",
        "by(concurrent.futures.ThreadPoolExecutor(1))",
        "float(os.readlink('link'))",
        "float(os.popen('cat w.txt').read())",
        "float(subprocess.check_output(['./gain']))",
        "float(os.environ['MY_GAIN'])",
        "2 if 'LATER' in os.environ else 1",
        "1 + os.path.exists('marker')",
        "len(os.listdir(HERE / ('li' + 'sted')))",
    ],
)
def test_a_change_gives_new_numbers(study, tmp_path, monkeypatch, value):
    write(tmp_path, READ % value)
    Path("listed").mkdir()
    for weight in (1, 2):
        Path("w.txt").write_text(str(weight)), Path(f"listed/{weight}").touch()
        Path("gain").write_text(f"#!/bin/sh\necho {weight}"), Path("gain").chmod(0o755)
        Path("link").unlink(missing_ok=True), Path("link").symlink_to(str(weight))
        monkeypatch.setenv("MY_GAIN", str(weight))
        if weight == 2:
            monkeypatch.setenv("LATER", ""), Path("marker").touch()
        assert levels(flat(study)) == [weight]
    Path("notes.md").touch()
    assert flat(study).cache.computed == 0


@pytest.mark.parametrize(
    ("where", "named", "entry"),
    [
        ("w.h5", "'w.h5'", {}),
        ("nets/old/w.h5", "HERE / 'nets' / 'old' / 'w.h5'", {}),
        ("nets/w_3.h5", "f'{HERE}/nets/w_{k}.h5'", {}),
        ("own.h5", "Path(__file__).with_suffix('.h5')", {}),
        ("nets/w.hdf", "path", {"path": "nets/w.hdf"}),
        ("nets/w.hdf", "next(Path(path).iterdir())", {"path": "nets"}),
        ("nets/w.hdf", "json.load(open('net.json'))['weights']", {}),
        ("nets/w.hdf", "os.environ['WEIGHTS']", {}),
        ("nets/unet/w.hdf", "Path('nets') / path / ('w' + chr(46) + 'hdf')", {"path": "unet"}),
        ("nets/w.hdf", "Path(os.environ[f'{path}_FOLDER']) / 'w.hdf'", {"path": "NET"}),
        ("nets/w.hdf", "os.path.expandvars('$NET_FOLDER/w.hdf')", {}),
        ("../beside/w.hdf", "HERE.parent / 'beside' / 'w.hdf'", {}),
    ],
)
def test_weights_that_compiled_code_reads_are_followed(study, tmp_path, monkeypatch, where, named, entry):
    write(tmp_path, HDF5 % named)
    (
        Path(where).parent.mkdir(parents=True, exist_ok=True),
        Path("net.json").write_text(f'{{"weights": "{where}"}}'),
    )
    monkeypatch.setenv("WEIGHTS", where)
    monkeypatch.setenv("NET_FOLDER", str(tmp_path / "nets"))
    for weight in (1, 2):
        with h5py.File(where, "w") as file:
            file["w"] = weight
        assert levels(flat(study, entry=entry)) == [weight]
    assert flat(study, entry=entry).cache.computed == 0


@pytest.mark.parametrize("place", ["/dev/shm", "a cache", "a venv"])
def test_no_folder_is_ignored_for_what_else_lies_in_it(study, tmp_path, monkeypatch, place):
    monkeypatch.setenv("NUMBA_CACHE_DIR" if place == "a cache" else "VIRTUAL_ENV", str(tmp_path))
    with tempfile.TemporaryDirectory(dir=place if os.path.isdir(place) else tmp_path) as folder:  # noqa: PTH112
        write(tmp_path, READ % f"float(open(bytes.fromhex({os.fsencode(folder + '/w').hex()!r})).read())")
        for weight in (1, 2):
            Path(folder, "w").write_text(str(weight))
            assert levels(flat(study)) == [weight]


@pytest.mark.outside
def test_what_joblibs_workers_read_is_followed(study, tmp_path):
    pytest.importorskip("joblib")
    write(tmp_path, "import joblib\n" + READ % "joblib.Parallel(2)([joblib.delayed(np.loadtxt)('w.txt')])[0]")
    for weight in (3, 4):
        Path("w.txt").write_text(str(weight))
        assert levels(flat(study)) == [weight]


@pytest.mark.parametrize(
    "line",
    [
        "subprocess.run(f'echo {gain} > out.txt; echo >> log.txt', shell=True); gain = "
        "float(open('out.txt').read())",
        "os.mkdir(f'logs/version_{len(os.listdir(\"logs\"))}')",
        "h5py.File(f'logs/{time.time()}.h5', 'w').close()",
        "h5py.File('log.h5', 'a').create_group(str(time.time()))",
        "Path('log.txt').write_text(Path('log.txt').read_text() + '.')",
        "os.environ.get('NSLOTS'), os.environ.get('SLURM_JOB_ID'), list(pkgutil.iter_modules())",
    ],
)
def test_what_it_makes_or_a_scheduler_sets_computes_nothing_again(study, tmp_path, monkeypatch, line):
    imports = "import h5py, os, pkgutil, subprocess, time\nfrom pathlib import Path\n"
    write(
        tmp_path, f"{imports}def mine(s, a, size, gain):\n    {line}\n    return np.full((size, size), gain)"
    )
    Path("out.txt").touch(), Path("log.txt").touch(), Path("logs/version_0").mkdir(parents=True)
    assert levels(flat(study, {"vary": {"gain": [1, 2]}})) == [1, 2]
    Path("plot.py").touch(), Path("out.txt").unlink(), monkeypatch.setenv("NSLOTS", "4")
    assert flat(study, {"vary": {"gain": [1, 2, 3]}}).cache.computed == 1
    assert flat(study, {"vary": {"gain": [1, 2, 3]}}).cache.computed == 0


def test_neither_a_variable_nor_a_text_of_the_code_can_be_read_from_what_is_stored(
    study, tmp_path, monkeypatch
):
    monkeypatch.setenv("SITE_PIN", "4711")
    write(tmp_path, READ % "len(os.environ['SITE_PIN'] + 'CASE7731/secret.key')")
    flat(study)
    stored = Path("cache/mine/a.txt").read_text() + str(reads.at_the_end())
    assert (
        "SITE_PIN" in stored
        and "CASE7731" not in stored
        and hashlib.sha256(b"4711").hexdigest() not in stored
    )


def test_the_users_compiled_files_are_neither_used_nor_removed(study, tmp_path):
    import py_compile

    write(tmp_path, "GAIN = 1", "helper.py")
    write(tmp_path, "import helper\n" + READ % "helper.GAIN")
    compiled, dates = Path(py_compile.compile("helper.py")), Path("helper.py").stat()
    write(tmp_path, "GAIN = 2", "helper.py")
    os.utime("helper.py", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert levels(flat(study)) == [2] and compiled.exists()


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
    Path("w.txt").write_text("1"), Path("new.txt").write_text("2.0")
    assert [levels(flat(study)) for _ in range(2)] == [[1], [2]]


@pytest.mark.parametrize("start", ["prog.py", "-m prog"])
@pytest.mark.parametrize("line", ["import os, lab.part as part", "from lab import (\n    part,\n)"])
def test_a_python_programs_modules_are_followed(study, tmp_path, start, line):
    Path("lab").mkdir()
    saving = "numpy.savez(sys.argv[1], image=numpy.full((21, 21), part.GAIN))"
    Path("prog.py").write_text(f"import sys, numpy\n{line}\n{saving}")
    entry = {"command": f"{sys.executable} -B {start} {{output}}", "inputs": []}
    for gain in (1, 2):
        Path("lab/part.py").write_text(f"GAIN = {gain}")
        assert levels(flat(study, methods={"mine": entry})) == [gain]
