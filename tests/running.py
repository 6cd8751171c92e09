"""Run the workflow as a user does, and compare what runs leave behind."""

import atexit
import contextlib
import functools
import io
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import snakemake.cli
import yaml

from recon.runs.jobs import job_server
from recon.runs.launching import launch
from recon.runs.launching.locks import HELD_BY_PARENT
from recon.storage import integrity, tables

ROOT = Path(__file__).parents[1]
_FIRST_ENVIRONMENT = dict(os.environ)
TINY = ROOT / "config" / "tiny.yaml"
MARKUP = "</script><script>window.broken = 1</script><img src=x onerror=broken=1> *a* `b`_ {{ 7 }} $\\c$ & 5%"
ONE_SWEEP = {
    "shipped": False,
    "studies": {
        "trial": {
            "noise": {
                "modality": "spect",
                "phantoms": ["hot_discs"],
                "methods": ["spline_auto", "osem"],
                "stages": ["unfiltered"],
                "vary": {"counts": [1e5, 1e6]},
                "fixed": {"realisations": 2},
                "figures": {},
            }
        }
    },
}


def command(folder, *arguments, settings=None, verb="reproduce", base=TINY):
    """On the tiny config or another `base`, with `settings` on top."""
    words = [sys.executable, "-m", "recon", verb, folder, "--configfile", base, *arguments]
    if settings:
        path = Path(f"{folder}.yaml")
        path.write_text(yaml.safe_dump(settings))
        words += ["--configfile", path]
    return [str(word) for word in words]


def copy_of_the_library(folder):
    """A checkout that a test may edit, but for its kernels."""
    for name in ("recon", "workflow", "config"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    # numba knows a kernel by its file's path, and would compile the copies anew.
    (folder / "sitecustomize.py").write_text(
        "import sys, pkgutil\n"
        f"sys.path_importer_cache[{str(folder / 'recon/kernels')!r}] = "
        f"pkgutil.get_importer({str(ROOT / 'recon/kernels')!r})\n"
    )
    return folder


@functools.cache
def _shared_server():
    """One for all the runs of this process: to start it takes as long as a small run."""
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(job_server.serving(_FIRST_ENVIRONMENT, []))


def run(folder, *arguments, code=0, library=None, env=None, **details):
    """Return what was printed. `library` is a copy of the checkout to run in its place."""
    words = command(folder, *arguments, **details)
    changed = os.environ | ({"PYTHONPATH": library} if library else {}) | (env or {})
    if not library and set(env or ()) <= {"PATH"}:
        words[1:3] = ["-P", str(ROOT / "tests/with_shared_server.py")]
        changed |= _shared_server()
    done = subprocess.run(
        words,
        cwd=library,
        env={key: str(value) for key, value in changed.items() if value is not None},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    assert done.returncode == code, done.stdout[-4000:]
    return done.stdout


def plan(folder, *arguments, settings=None, base=TINY, dry_run=True):
    """What a dry run of `recon` prints. It runs in this process, which has imported the libraries already."""
    files = [base, *([] if not settings else [Path(command(folder, settings=settings)[-1])])]
    words = launch.snakemake_arguments(
        folder, launch.user_settings(files, folder), [*arguments, "--dry-run"] if dry_run else arguments
    )
    printed, home = io.StringIO(), Path.cwd()
    environment = mock.patch.dict(os.environ, {HELD_BY_PARENT: "as recon sets it"})
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed), environment:
        try:
            snakemake.cli.main(words)
        except SystemExit as stop:
            print("exit code", stop.code)
        finally:
            os.chdir(home)
    return printed.getvalue()


def counts_in(printed):
    assert printed.endswith("exit code 0\n"), printed[-4000:]
    counts = re.findall(r"(?m)^([\w.-]+) +(\d+)$", printed)
    return {rule: int(count) for rule, count in counts if rule != "total"}


def planned(folder, *arguments, **details):
    """How many jobs of each rule a run would start."""
    return counts_in(plan(folder, *arguments, **details))


def numbers(results):
    """Every table without its timings, and the checksum of every array."""
    found = {
        path.name: tables.read_csv(path).drop(columns="seconds", errors="ignore").to_csv()
        for path in results.glob("tables/*.csv")
    }
    for path in results.glob("arrays/**/*.zarr"):
        integrity.check(path)
        found[str(path.relative_to(results))] = integrity.file_checksum(path / integrity.INDEX)
    assert found
    return found


PART, TABLE = "results/sweeps/mini/one/whole.zarr", "results/tables/mini.csv"
MINI_SWEEP = {
    "modality": "pet",
    "phantoms": ["hot_discs"],
    "methods": ["fbp"],
    "stages": ["unfiltered"],
    "vary": {"counts": [1e4, 1e5]},
    "split": [],
    "figures": {},
}
MINI = {"shipped": False, "studies": {"mini": {"one": MINI_SWEEP}}}


def mocks(folder, **scripts):
    """A PATH with these shell scripts first."""
    (folder / "bin").mkdir()
    for name, text in scripts.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / "bin" / name).chmod(0o755)
    return f"{folder / 'bin'}:/usr/bin:/bin"


def on_a_terminal(words, stdout=None):
    """All that a command shows there. It must succeed."""
    reader, terminal = pty.openpty()
    env, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen(words, stderr=terminal, stdout=stdout or terminal, env=env) as job:
        os.close(terminal)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while part := os.read(reader, 4096):
                shown += part
    os.close(reader)
    assert job.returncode == 0, shown
    return shown
