import os
import subprocess
import sys

from recon.kernels import compiler

JOB = """
import numpy as np, recon
from recon.kernels import radon
image = recon.reconstruct_pet(np.outer(np.ones(16), np.hanning(16)))
print(float(image.sum()), len(radon.filter_and_backproject.stats.cache_misses))
"""


def test_jobs_that_start_together_compile_once_even_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "folder")
    env = os.environ | {"NUMBA_CACHE_DIR": nowhere, "XDG_CACHE_HOME": nowhere, "TMPDIR": str(tmp_path)}
    jobs = [subprocess.Popen([sys.executable, "-c", JOB], env=env, stdout=subprocess.PIPE) for _ in range(3)]
    sums, compiled = zip(*(job.communicate()[0].split() for job in jobs), strict=True)
    assert len(set(sums)) == 1 and sorted(compiled) == [b"0", b"0", b"1"]
    assert list(tmp_path.glob("spline-recon-*/**/*.nbc"))


def test_other_packages_extensions_load_before_any_thread_starts(tmp_path):
    (tmp_path / "other-1.dist-info").mkdir()
    (tmp_path / "other-1.dist-info/METADATA").write_text("Name: other\nVersion: 1\n")
    (tmp_path / "other-1.dist-info/entry_points.txt").write_text("[numba_extensions]\ninit = other:init\n")
    (tmp_path / "other.py").write_text("import threading\ndef init(): print(threading.active_count())\n")
    program = "import numpy, recon; recon.reconstruct_pet(numpy.zeros((16, 16)))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == "1\n"


def test_each_version_of_numba_has_its_own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ours = compiler.cache_folder.__wrapped__()
    monkeypatch.setattr(compiler.numba, "__version__", "0.1")
    assert compiler.cache_folder.__wrapped__() != ours
