"""Machines that are ordinary, and unlike a developer's."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import yaml

from recon.runs.current import description
from recon.runs.launching import locks
from tests.running import MINI, PART, ROOT, TABLE, TINY, command, run
from tests.scenes import scan

HARD_SITE = """
import errno, fcntl, os, pwd
def no_name(uid): raise KeyError(uid)
def no_flock(*_): raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
pwd.getpwuid, fcntl.flock = no_name, no_flock
"""


def test_no_home_no_name_no_path_no_flock_and_odd_paths(tmp_path):
    top = tmp_path / "My {3F25} Projects"
    top.mkdir()
    (top / "sitecustomize.py").write_text(HARD_SITE)
    (top / "venv").symlink_to(sys.prefix)
    np.save(top / "a.npy", scan("pet")[0])
    os.utime(top / "a.npy", (time.time() + 7200,) * 2)
    (top / "scans.tsv").write_text("name\tmodality\tfile\tconvention\tdenoise\na\tpet\ta.npy\tpaper\tnone\n")
    words = command(top / "run", "results/scans/a.zarr", settings={"scans": str(top / "scans.tsv")})
    env = {"HOME": str(top / "a.npy/home"), "PYTHONPATH": str(top)}
    env["NUMBA_CACHE_DIR"] = os.path.expanduser("~/.cache/spline-recon")  # noqa: PTH111
    (tmp_path / "recon.py").write_text("raise SystemExit('a script of the user')")
    done = subprocess.run(
        [top / "venv/bin/python", "-P", *words[1:]], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "") and (top / "run/results/scans/a.zarr").exists()
    assert not list(top.rglob("*.held"))


def test_without_flock_a_lock_still_excludes_and_outlives_no_holder(tmp_path, monkeypatch):
    hold = f"{HARD_SITE}from recon.runs.launching.locks import *\n"
    hold += "with exclusive(Path('a')): print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold], cwd=tmp_path, stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        monkeypatch.setattr("fcntl.flock", lambda *_: os.close(-1))
        with pytest.raises(locks.BusyError, match="under way"), locks.exclusive(tmp_path / "a"):
            pass
        holder.kill()
    with locks.exclusive(tmp_path / "a"):
        assert (tmp_path / "a.held").exists()


def test_two_folders_with_one_results_exclude_each_other(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/results").symlink_to("../scratch")
    with locks.exclusive(tmp_path / "scratch" / locks.RESULTS_LOCK):
        assert "under way" in run(tmp_path / "run", PART, settings=MINI, code=1)


def is_gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    ("victim", "how", "code", "said"),
    [
        ("recon", signal.SIGTERM, 130, ""),
        ("recon", signal.SIGKILL, -9, ""),
        ("snakemake", signal.SIGKILL, 137, "ended by signal 9"),
        ("plain snakemake", signal.SIGKILL, -9, ""),
        ("job", signal.SIGKILL, 1, "most likely for lack of memory"),
    ],
)
def test_a_kill_stops_a_background_run_with_its_job_and_workers(tmp_path, victim, how, code, said):
    (tmp_path / "slow.py").write_text(
        "import os, subprocess\ndef slow(*_):\n    worker = subprocess.Popen(['sleep', '600'])\n"
        "    open('pids', 'w').write(f\"{os.environ['RECON_SNAKEMAKE']} {os.getpid()} {worker.pid}\")\n"
        "    worker.wait()\n"
    )
    sweep = MINI["studies"]["mini"]["one"] | {"methods": ["slow"]}
    settings = MINI | {"methods": {"slow": {"function": "slow.py:slow"}}, "studies": {"mini": {"one": sweep}}}
    words, file = command(tmp_path / "run", TABLE, settings=settings), tmp_path / "run/pids"
    if victim == "plain snakemake":
        words = [
            sys.executable,
            "-m",
            "snakemake",
            TABLE,
            "-c1",
            "-s",
            ROOT / "Snakefile",
            "-d",
            tmp_path / "run",
        ]
        words += ["--configfile", TINY, tmp_path / "run.yaml"]
    with (
        (tmp_path / "said").open("w") as log,
        subprocess.Popen(
            words, stderr=log, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)
        ) as process,
    ):
        while not (file.exists() and file.read_text()):
            assert process.poll() is None
            time.sleep(0.05)
        snakemake, job, worker = map(int, file.read_text().split())
        os.kill({"recon": process.pid, "job": job}.get(victim, snakemake), how)
        assert process.wait(120) == code
    if victim == "job":
        with contextlib.suppress(ProcessLookupError):  # It may have been ended with the run.
            os.kill(worker, signal.SIGKILL)
    subprocess.run(["flock", "--wait", "120", tmp_path / "run" / locks.FOLDER_LOCK, "true"], check=True)
    deadline = time.monotonic() + 60
    while not (is_gone(job) and is_gone(worker)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert said in (printed := (tmp_path / "said").read_text()) and "Traceback" not in printed


HOST = f"""
configfile: "{TINY}"
configfile: "mini.yaml"

onsuccess:
    print("the host's handler")

rule all:
    input: "sub/{TABLE}"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"

module sr:
    snakefile: "{ROOT / "Snakefile"}"
    config: config
    prefix: "sub"

use rule * from sr as sr_*
"""


def test_as_a_module_with_a_prefix(tmp_path):
    def host(*more):
        words = [sys.executable, "-m", "snakemake", "-c1", *more]
        return subprocess.check_output(words, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)

    (tmp_path / "mini.yaml").write_text(yaml.safe_dump(MINI))
    (tmp_path / "Snakefile").write_text(HOST)
    assert "the host's handler" in host() and (tmp_path / "mine.csv").exists()
    made = json.loads((tmp_path / "sub/results/manifest.json").read_text())
    assert made["status"] == "complete" and made["made_by"]["tables/mini.csv"]["rule"] == "sr__finish.mini"
    shutil.rmtree(tmp_path / ".snakemake")
    assert "Nothing to be done" in host() and not (tmp_path / "results").exists()
    printed = host("-n", "--config", "seed=1")
    assert (
        "Running sr_sweep_part again, because the setting seed changed" in printed and "rule all" in printed
    )


def test_the_commit_of_another_users_clone(tmp_path, monkeypatch):
    git = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-qm", "a", "--allow-empty"], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    monkeypatch.setattr(description, "ROOT", tmp_path)
    monkeypatch.setenv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1")
    assert subprocess.run([*git, "status"], capture_output=True).returncode and description.commit() == commit


@pytest.mark.slow
def test_the_lowest_versions_that_are_allowed(tmp_path):
    if not shutil.which("uv"):
        pytest.skip("needs uv")
    python = tmp_path / "venv/bin/python"
    subprocess.run(["uv", "venv", "-p", sys.executable, tmp_path / "venv"], check=True)
    install = ["uv", "pip", "install", "-p", python, "--resolution", "lowest-direct", "--editable"]
    subprocess.run([*install, f"{ROOT}[slurm,cluster,test]"], check=True)
    subprocess.run([python, "-m", "pytest", "-n", "2", "--dist", "loadgroup", "-q"], cwd=ROOT, check=True)
