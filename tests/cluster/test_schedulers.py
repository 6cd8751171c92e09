"""The profiles on a real Grid Engine and a real Slurm with accounting. Run by `make test-schedulers`."""

import contextlib
import os
import subprocess
import time

import pytest

from recon.storage import tables
from tests.running import MINI, MINI_SWEEP, PART, TABLE, command, run

pytestmark = [pytest.mark.cluster, pytest.mark.slow]
NAME = os.environ.get("RECON_PRIVATE_CLUSTER")
PROFILE = ("--profile", NAME, "--retries", "0", "--seconds-between-status-checks", "1")
PROFILE += ("--slurm-init-seconds-before-status-checks", "2") if NAME == "slurm" else ()
METHODS = """
import numpy, os, time
def gain(s, a, size, k): return numpy.full((size, size), float(os.environ.get("GAIN", 1)))
def slip(s, a, size, k): return 1 / 0
def slow(s, a, size, k): time.sleep(600)
"""


@pytest.fixture(autouse=True)
def private():
    assert NAME, "These cancel jobs, so run them by `make test-schedulers` only."


def queued():
    words = ["squeue", "--noheader", "--format=%i"] if NAME == "slurm" else ["qstat"]
    lines = subprocess.check_output(words, text=True).splitlines()
    return [line.split()[0] for line in lines if line.split()[0].isdecimal()]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def settings(tmp_path, function, jobs):
    (tmp_path / "own.py").write_text(METHODS)
    sweep = MINI_SWEEP | {"methods": "mine", "measures": "max_error", "vary": {"k": list(range(jobs))}}
    studies = {"mini": {"one": sweep | {"split": ["k"]}}}
    return {"methods": {"mine": {"function": f"own.py:{function}"}}, "studies": studies}


@contextlib.contextmanager
def started(tmp_path, function, jobs):
    words = command(tmp_path / "run", TABLE, *PROFILE, settings=settings(tmp_path, function, jobs))
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(queued()) == jobs)
            yield process
        finally:
            process.terminate()


def test_a_job_has_the_users_environment(tmp_path):
    run(tmp_path / "run", TABLE, *PROFILE, settings=settings(tmp_path, "gain", 1), env={"GAIN": 500})
    assert tables.read_csv(tmp_path / "run" / TABLE).max_error.tolist() == [500]


def test_failed_jobs_are_reported_by_their_exit_status(tmp_path):
    printed = run(tmp_path / "run", TABLE, *PROFILE, settings=settings(tmp_path, "slip", 2), code=1)
    assert printed.count("failed with ZeroDivisionError") == 1
    assert "Waiting at most" not in (tmp_path / "run/.snakemake/recon.log").read_text()


def test_a_job_that_somebody_cancels_ends_the_run(tmp_path):
    with started(tmp_path, "slow", 1) as process:
        subprocess.run(["scancel" if NAME == "slurm" else "qdel", *queued()], check=True)
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and ("CANCELLED by 0" if NAME == "slurm" else "sweep_part did not") in said


def test_kill_leaves_no_job_in_the_queue(tmp_path):
    with started(tmp_path, "slow", 12) as process:
        process.terminate()
        assert process.wait(60) == 130
    wait_until(lambda: not queued())


@pytest.mark.skipif(NAME != "sge", reason="Only Grid Engine has the state Eqw.")
def test_a_job_that_cannot_start_is_removed_and_its_reason_given(tmp_path):
    submit = '"$RECON_PYTHON" -m recon.runs.schedulers submit sge qsub -terse -wd /no/such/folder'
    printed = run(
        tmp_path / "run", PART, *PROFILE, "--cluster-generic-submit-cmd", submit, settings=MINI, code=1
    )
    assert "/no/such/folder" in printed
    wait_until(lambda: not queued())
