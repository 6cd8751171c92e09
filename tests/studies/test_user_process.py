"""A user's file behaves as in plain Python, and its failures are named."""

import os
import subprocess
import sys

import psutil
import pytest

from recon import InputError
from tests.studies.own import flat, levels, write


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_two_methods_keep_their_own_helpers_and_their_own_cells(study, tmp_path):
    for folder, gain in (("old", 1), ("new", 2)):
        write(tmp_path, f"GAIN = {gain}", f"{folder}/model.py")
        write(
            tmp_path,
            "import model\ndef f(s, a, size): return np.full((size, size), model.GAIN)",
            f"{folder}/run.py",
        )
    methods = {name: {"function": f"{name}/run.py:f"} for name in ("old", "new")}
    assert levels(flat(study, {"methods": ["old", "new"]}, methods=methods)) == [1, 2]
    # Python's own cache would miss this edit.
    dates = os.stat("old/model.py")  # noqa: PTH116
    write(tmp_path, "GAIN = 3", "old/model.py")
    os.utime("old/model.py", ns=(dates.st_atime_ns, dates.st_mtime_ns))
    again = flat(study, {"methods": ["old", "new"]}, methods=methods)
    assert levels(again) == [3, 2] and again.cache.reused == 1


def test_it_is_imported_once_a_job_and_nothing_of_pythons_is_replaced(study, tmp_path):
    write(
        tmp_path,
        """
        import os, posix, sys
        with open("imports", "a") as file:
            print(os.getpid(), file=file)
        def mine(s, a, size, gain):
            assert __name__ == "own" and sys.path[0] == os.path.dirname(__file__)
            assert os.stat is posix.stat and "snakemake" not in sys.modules
            os.chdir("/")
            return np.full((size, size), gain)
        """,
    )
    assert levels(flat(study, {"vary": {"gain": [1, 2, 3]}})) == [1, 2, 3]
    planner, job = (tmp_path / "imports").read_text().split()
    assert len({planner, job, str(os.getpid())}) == 3 and tmp_path == type(tmp_path).cwd()
    assert not psutil.pid_exists(int(job))


@pytest.mark.parametrize("name", ["skimage.py", "my-method.py", "v1.2.py", "recon.py"])
def test_a_file_may_have_a_name_that_python_cannot_import(study, tmp_path, name):
    write(tmp_path, "from skimage import util\ndef f(s, a, size): return np.ones((size, size))", name)
    assert levels(flat(study, entry={"function": f"{name}:f"})) == [1]


def test_a_method_of_an_object_in_a_package(study, tmp_path):
    write(tmp_path, "", "package/__init__.py")
    write(tmp_path, "GAIN = 4", "package/weights.py")
    run = "def run(self, s, a, size): return np.full((size, size), GAIN)"
    write(tmp_path, f"from .weights import GAIN\nclass Net:\n    {run}\nnet = Net()", "package/model.py")
    assert levels(flat(study, entry={"function": "package/model.py:net.run"})) == [4]


def test_numbas_cache_still_serves_outside(study, tmp_path):
    write(
        tmp_path,
        "import numba\n@numba.njit(cache=True)\ndef ones(n): return np.ones((n, n))\n"
        "def mine(s, a, size): return ones(size)",
    )
    assert levels(flat(study)) == [1]
    code = "import own; own.ones(3); print(sum(own.ones.stats.cache_hits.values()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ctypes.string_at(0)", r"(?s)SIGSEGV.*own.py\", line \d+ in mine"),
        ("os._exit(3)", "exit status 3"),
        ("os.kill(os.getpid(), 9)", "lack of memory"),
        ("raise SystemExit('no licence')", "failed with SystemExit: no licence"),
        ("time.sleep(600)", "timeout of 1.5 s"),
    ],
)
def test_a_crash_names_the_function_and_the_cell_and_leaves_no_process(study, tmp_path, line, cause):
    write(
        tmp_path,
        f"""
        import ctypes, multiprocessing, os, time
        def mine(s, a, size, step):
            if step == 2:
                forking = multiprocessing.get_context("fork")
                worker = forking.Process(target=time.sleep, args=(600,), daemon=True)
                worker.start()
                open("worker", "w").write(str(worker.pid))
                for k in range(100):
                    print("iteration", k)
                {line}
            return np.ones((size, size))
        """,
    )
    with pytest.raises(InputError, match=r"step=2: own\.py:mine") as failure:
        flat(study, {"vary": {"step": [1, 2]}}, {"timeout": 1.5})
    assert failure.match(cause) and failure.match("iteration 99") and "iteration 50" not in str(failure.value)
    if psutil.pid_exists(worker := int((tmp_path / "worker").read_text())):
        process = psutil.Process(worker)
        assert process.status() == psutil.STATUS_ZOMBIE or not psutil.wait_procs([process], 10)[1]
    assert flat(study, {"vary": {"step": [1]}}, {"timeout": 99}).cache.computed == 0


def test_a_crash_on_import_is_found_before_any_job(study, tmp_path):
    write(tmp_path, "import os\nprint('no GPU')\nos.abort()")
    with pytest.raises(
        InputError, match=r"(?s)methods.mine.function .*Loading own.py:mine .*SIGABRT.*no GPU"
    ):
        flat(study)


def test_a_timeout_that_the_function_names_stays_its_own(study, tmp_path):
    write(tmp_path, "def mine(s, a, size, timeout): return np.full((size, size), timeout * 1e9)")
    assert levels(flat(study, entry={"timeout": 1e-9})) == [1]


def test_random_numbers_follow_the_seed_and_the_realisation_alone(study, tmp_path):
    write(
        tmp_path,
        """
        import random
        WEIGHT = np.random.rand()
        def mine(s, a, size, idle): return np.full((size, size), WEIGHT + np.random.rand() + random.random())
        """,
    )
    sweep = {"vary": {"seed": [1, 2], "idle": [0, 1]}, "fixed": {"realisations": 2}}
    whole = flat(study, sweep).measures.total.squeeze()
    assert (whole.isel(idle=0) == whole.isel(idle=1)).all() and len(set(whole.values.ravel())) == 4
    apart = flat(study, sweep | {"vary": {"seed": [2], "idle": [7]}}).measures.total.squeeze()
    assert apart.values.tolist() == whole.sel(seed=2, idle=0).values.tolist()


def test_a_timed_function_is_warmed_up_on_other_data_and_then_left_alone(study, tmp_path):
    write(
        tmp_path,
        """
        import sys
        seen = []
        def mine(s, a, size):
            seen.append(s.values.tobytes())
            assert len(set(seen)) == len(seen) and sys.gettrace() is None
            return np.full((size, size), len(seen))
        """,
    )
    sweep = {"vary": {"seed": [1, 2]}, "fixed": {"counts": 1e4}}
    assert levels(flat(study, sweep | {"measures": ["total", "seconds"]})) == [2, 3]
    assert levels(flat(study, sweep)) == [1, 2]


@pytest.mark.outside
def test_a_real_network(study, tmp_path):
    pytest.importorskip("torch")
    write(
        tmp_path,
        """
        import torch
        class Net(torch.nn.Module):
            def __init__(self):
                super().__init__()
                self.weight = torch.nn.Parameter(torch.rand(()))
            @torch.enable_grad()
            def forward(self, sinogram, attenuation, projector):
                shape = projector.adjoint(sinogram).shape
                return (self.weight + torch.rand(())) * torch.ones(1, 1, *shape)
        mine = Net()
        """,
    )
    first = levels(flat(study, {"vary": {"seed": [1, 2]}}))
    (tmp_path / "notes.txt").touch(), (tmp_path / "plot.py").touch()
    assert flat(study, {"vary": {"seed": [1, 2]}}).cache.computed == 0
    (tmp_path / "cache/mine/a.txt").unlink()
    assert levels(flat(study, {"vary": {"seed": [2]}})) == first[1:] != first[:1]
