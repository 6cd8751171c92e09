import os
import subprocess
import time

import pytest

from tests.running import ONE_SWEEP, command, numbers, run

pytestmark = pytest.mark.cluster


def jobs(*filters):
    """The id, state, memory and time limit of each."""
    listing = subprocess.check_output(["squeue", "--noheader", "--format=%i %T %m %l", *filters], text=True)
    return [line.split() for line in listing.splitlines()]


def test_a_sweep_survives_a_cancelled_job_and_equals_a_local_run(tmp_path):
    assert os.environ.get("RECON_PRIVATE_SLURM"), "this cancels jobs: run it by `make test-cluster` only"
    arguments = command(tmp_path / "cluster", "trial", "--profile", "slurm", settings=ONE_SWEEP)
    log = tmp_path / "cluster.log"
    with log.open("w") as file, subprocess.Popen(arguments, stdout=file, stderr=file) as process:
        try:
            deadline = time.monotonic() + 120
            while not (running := jobs("--states=RUNNING")):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            victim, _, memory, limit = running[0]
            subprocess.run(["scancel", victim], check=True)
            assert process.wait(400) == 0, log.read_text()
        finally:
            process.terminate()

    ended = jobs("--states=all")
    assert [job[0] for job in ended if job[1] != "COMPLETED"] == [victim]
    doubled = [f"{2 * int(memory.removesuffix('M'))}M", f"{2 * int(limit.split(':')[0])}:00"]
    assert doubled in [job[2:] for job in ended]
    # Two parts of the sweep, one retry, and one submission for both the dataset and the table.
    assert len(ended) == 4

    run(tmp_path / "local", "trial", settings=ONE_SWEEP)
    assert numbers(tmp_path / "cluster/results") == numbers(tmp_path / "local/results")
