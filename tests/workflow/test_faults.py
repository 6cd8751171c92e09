import functools
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest

from recon.runs.current.judge import damage_of
from tests.running import ONE_SWEEP, command, numbers, run

pytestmark = pytest.mark.xdist_group("faults")

# Targets, and how many of their jobs may start before a kill that still finds the run under way.
SHORT = ("results/arrays/spect/myocardium/spline/unfiltered.zarr", "trial"), 4
LONG = ("paper", "trial"), 11


def damaged_stores(results):
    return [
        path
        for path in results.glob("[!.]*/**/[!.]*.zarr")
        if ".partial" not in str(path) and damage_of(path)
    ]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """On one core, where the runs that are compared with it have two."""

    @functools.cache
    def numbers_of(targets):
        folder = tmp_path_factory.mktemp("faults") / "run"
        run(folder, *targets, "--cores", "1", settings=ONE_SWEEP)
        return numbers(folder / "results")

    return numbers_of


def kill_at(arguments, seed, jobs):
    """SIGKILL every process of a run, some time after some of its jobs have started."""
    rng = random.Random(seed)
    started, delay = rng.randrange(jobs + 1), rng.uniform(0, 1.5)
    folder = arguments[4]
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        while (
            sum(
                name.endswith(".log")
                for top, _, names in os.walk(folder)
                if "results" in top
                for name in names
            )
            < started
        ):
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(delay)
        os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 20))])
def test_a_killed_run_resumes_to_the_same_numbers(undisturbed, tmp_path, seed):
    details = {"settings": ONE_SWEEP, "verb": "scheduled" if seed % 2 else "reproduce"}
    folder, (targets, jobs) = tmp_path / "run", SHORT if seed < 2 else LONG
    kill_at(command(folder, *targets, "--cores", "2", **details), seed, jobs)
    assert not (folder / "latest").exists()
    assert [error for results in folder.glob("**/results") for error in damaged_stores(results)] == []
    run(folder, *targets, "--cores", "2", **details)
    assert len(list(folder.glob("20*"))) == seed % 2
    assert numbers(folder / ("latest/results" if seed % 2 else "results")) == undisturbed(targets)


def with_own_mounts(script, folder):
    """Run a shell script where it may mount things without being root."""
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, "mount", "-t", "tmpfs", "none", folder]).returncode
    ):
        pytest.skip("this system lets no user mount a small disk of their own")
    subprocess.run([*private, "bash", "-ec", script], cwd=folder, check=True, timeout=600)


def test_a_full_disk_spoils_nothing_and_the_run_resumes(undisturbed, tmp_path):
    launch = shlex.join(command(tmp_path / "run", *SHORT[0], "--cores", "2", settings=ONE_SWEEP))
    script = f"""
        mkdir -p run/results && mount -t tmpfs -o size=20250k none run/results
        head -c 20000K /dev/zero >run/results/ballast
        if {launch} &>failure.txt; then exit 1; fi
        rm run/results/ballast && cp -r run/results while_full
        {launch} && cp -r run/results resumed
    """
    with_own_mounts(script, tmp_path)
    printed = (tmp_path / "failure.txt").read_text()
    assert "No space left on device" in printed and "Traceback" not in printed
    assert damaged_stores(tmp_path / "while_full") == []
    # Zarr's threads may write on for a moment after one has failed. The next run clears that away.
    assert not list(tmp_path.glob("resumed/**/.partial*"))
    assert numbers(tmp_path / "resumed") == undisturbed(SHORT[0])


def test_a_read_only_folder_is_refused_at_once(tmp_path):
    python = shlex.quote(sys.executable)
    script = f"""
        mkdir locked && mount -t tmpfs -o ro none locked
        for words in "reproduce locked" "scheduled locked" "pet any.npy -o locked/image.npy"; do
            if {python} -m recon $words 2>>errors.txt; then exit 1; fi
        done
    """
    with_own_mounts(script, tmp_path)
    lines = (tmp_path / "errors.txt").read_text().splitlines()
    assert len(lines) == 3 and all(
        line.startswith("Error: Cannot write") and "Read-only" in line for line in lines
    )
