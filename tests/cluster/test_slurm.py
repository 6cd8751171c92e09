import os
import subprocess
import sys
import time

import pytest
import yaml

from recon.runs.config.resolve import resolve
from recon.runs.jobs import costs
from tests.running import MINI, ONE_SWEEP, PART, ROOT, command, numbers, run

pytestmark = pytest.mark.cluster
SLURM = ("--profile", "slurm", "--slurm-init-seconds-before-status-checks", "5")


def jobs(*filters):
    """The id, state, memory and time limit of each."""
    listing = subprocess.check_output(["squeue", "--noheader", "--format=%i %T %m %l", *filters], text=True)
    return [line.split() for line in listing.splitlines()]


def test_a_sweep_survives_a_cancelled_job_and_equals_a_local_run(tmp_path):
    assert os.environ.get("RECON_PRIVATE_CLUSTER") == "slurm", (
        "this cancels jobs: run it by `make test-cluster` only"
    )
    arguments = command(tmp_path / "cluster", "trial", *SLURM, settings=ONE_SWEEP)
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


def test_a_job_over_the_partitions_time_limit_ends_the_run_and_the_advice_works(tmp_path):
    words = (PART, *SLURM, "--retries", "0", "--set-resources", "sweep_part:slurm_partition=short")
    printed = run(tmp_path / "run", *words, settings=MINI, code=1)
    assert "PartitionTimeLimit" in printed and "sweep_part:runtime=MINUTES" in printed and not jobs()
    run(tmp_path / "run", *words, "sweep_part:runtime=2", settings=MINI)


def test_the_private_slurm_holds_a_job_to_its_memory():
    hold = [sys.executable, "-c", "import time; held = b'x' * 300_000_000; time.sleep(20)"]
    done = subprocess.run(["srun", "--mem=100M", *hold], capture_output=True, text=True)
    assert done.returncode and "memory limit" in done.stderr


@pytest.mark.slow
def test_the_largest_jobs_of_the_cluster_config_fit_their_requests(tmp_path):
    """Prints what each was expected to use, and what it used."""
    changes, expected = yaml.safe_load((ROOT / "config/cluster.yaml").read_text()), {}
    for (study, name), sweep in resolve(changes).sweeps.items():
        if name in changes["studies"][study]:
            parts = sweep.parts()
            largest = max(parts, key=lambda part: costs.of_sweep(parts[part]).seconds)
            expected[f"{study}/{name}/{largest}"] = costs.of_sweep(parts[largest])
            if sweep.tuning:
                # The job would otherwise wait for hours of other methods' trials.
                dims = parts[largest].dims
                alone = {"methods": dims["method"], "vary": {dim: dims[dim] for dim in sweep.vary}}
                changes["studies"][study][name] = changes["studies"][study][name] | alone
    (path := tmp_path / "largest.yaml").write_text(yaml.safe_dump(changes))
    others = ["results/claims/measured.csv", "results/geometry_checks/2000000-0-10.csv"]
    targets = [*(f"results/sweeps/{part}.zarr" for part in expected), *others]
    arguments = command(tmp_path / "run", *targets, *SLURM, "--retries", "0", base=path)
    done = subprocess.run(arguments, capture_output=True, text=True)
    for log in sorted(tmp_path.glob("run/results/logs/**/*.log")):
        part = "/".join(log.with_suffix("").parts[-3:])
        print(log.relative_to(tmp_path), expected.get(part), *log.read_text().splitlines()[-1:])
    assert done.returncode == 0, done.stderr
