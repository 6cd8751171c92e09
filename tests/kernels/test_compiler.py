import os
import subprocess
import sys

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
