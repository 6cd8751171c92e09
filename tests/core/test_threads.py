import time

import numpy  # noqa: F401 (it loads BLAS)
import pytest
import threadpoolctl

from recon.core.threads import in_order, thread_count, without_blas_threads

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


def test_blas_gets_its_threads_back():
    def counts():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    with threadpoolctl.threadpool_limits(2):
        first, second = without_blas_threads(), without_blas_threads()
        for step in (first.__enter__, second.__enter__, lambda: first.__exit__(None, None, None)):
            step()
            assert 1 in counts()
        second.__exit__(None, None, None)
        assert counts() == {2}
