import time

import pytest

from recon.core.threads import in_order, thread_count

NAMES = ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"]


@pytest.mark.parametrize("name", NAMES)
def test_the_environment_limits_the_threads(name, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(16)), raising=False)
    for other in NAMES:
        monkeypatch.delenv(other, raising=False)
    assert thread_count() == 16
    monkeypatch.setenv(name, "3")
    assert thread_count() == 3


def test_results_come_in_order():
    assert list(in_order(lambda k: time.sleep(0.01 * (k % 2 == 0)) or k, range(9))) == list(range(9))
