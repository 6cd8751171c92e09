"""Start Snakemake on the packaged workflow, in a folder of the user's."""

import contextlib
import io
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from recon.core.errors import InputError
from recon.core.paths import DEFAULT_CONFIG, ROOT
from recon.provenance.records import MANIFEST, read_json
from recon.runs.comparison.verify import require_refreshable
from recon.runs.config.files import as_yaml, merged, read_config
from recon.runs.config.resolve import resolve
from recon.runs.current import planned_files
from recon.runs.current.description import CONFIG_FOLDER
from recon.runs.jobs import job_server
from recon.runs.jobs.handover import interrupt
from recon.runs.launching import events, failures, flags, site
from recon.runs.launching.locks import FOLDER_LOCK, HELD_BY_PARENT, exclusive
from recon.runs.schedulers import submitted
from recon.scans.table import find_table, read_scans
from recon.storage.atomic import require_writable, write_text
from recon.studies.user import probing

_PROFILES = ROOT / "workflow" / "profiles"
_LOG = Path(".snakemake", "recon.log")  # not with the results, because it holds the paths of scans
_SIGNATURES = Path(".snakemake", "signatures.json")
# With these, what Snakemake prints is what was asked for.
_LOUD = r"-[nqph]|--(verbose|dry-?run|quiet|printshellcmds|reason|help)"
_TRY_SACCT = ("sacct", "--noheader", "--starttime=now")  # fails where Slurm keeps no accounts
_SECONDS_TO_STOP = 5
_PLAINLY_DRY = r"-p?n|--dry-?run"


def user_settings(config_files: Sequence[Path], folder: Path) -> dict[str, Any]:
    """The config files merged and checked. The paths of inputs are made to hold in any folder."""
    changes: dict[str, Any] = {}
    for path in config_files:
        changes = merged(changes, read_config(path))
        os.environ[CONFIG_FOLDER] = str(path.parent.absolute())
    config = resolve(changes)
    in_folder = folder / config.scans
    table = in_folder.absolute() if in_folder.is_file() else find_table(config.scans, config_files)
    read_scans(table)
    if table and not table.is_relative_to(ROOT):
        changes["scans"] = str(table)
    if config.verify.reference != "shipped":
        stated = Path(config.verify.reference).expanduser()
        places = [stated, *(file.parent / stated for file in reversed(config_files))]
        changes["verify"]["reference"] = str(next(filter(Path.is_dir, places), stated).absolute())
    return changes


def options(arguments: Sequence[str]) -> list[str]:
    """With `--profile slurm` meaning ours, and all cores unless the user says how to run."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for index, word in enumerate(words[1:], 1):
        if words[index - 1] in ("--profile", "--workflow-profile"):
            found = [place for place in (Path(word), _PROFILES / word) if (place / "config.yaml").is_file()]
            words[index] = str(found[0].absolute()) if found else word
    chosen = any(word.startswith("--slurm-status-command") for word in words)
    if str(_PROFILES / "slurm") in words and not chosen and submitted.ask(*_TRY_SACCT)[0] == 0:
        words += ["--slurm-status-command", "sacct"]  # squeue soon forgets why a job ended.
    said = any(re.match(r"-[cje]|--(cores|jobs|profile|workflow-profile|executor)", word) for word in words)
    return words if said or "SNAKEMAKE_PROFILE" in os.environ else [*words, "--cores", "all"]


def parsed(arguments: Sequence[str]) -> dict[str, object]:
    """By Snakemake's own parser, which reads the profiles too. Empty if the run will say what is wrong."""
    from snakemake.cli import parse_args

    with contextlib.suppress(SystemExit, Exception), contextlib.redirect_stderr(io.StringIO()):
        return vars(parse_args(options(arguments))[1])
    return {}


def check_reference_target(settings: Mapping[str, Any], arguments: Sequence[str]) -> None:
    """Refuse now what the rule `reference` would refuse only after every table was made."""
    overridden = any(word.startswith(("--config", "-C")) for word in arguments)
    if "reference" in arguments and not overridden and not flags.is_dry_run(parsed(arguments)):
        require_refreshable(resolve(settings))


def snakemake_arguments(folder: Path, settings: Mapping[str, Any], arguments: Sequence[str]) -> list[str]:
    """The user's arguments and ours, among which is a config file that this writes."""
    config = folder.absolute() / events.SETTINGS
    write_text(config, as_yaml(settings))
    ours = ["--nolock", "--rerun-incomplete", "--snakefile", str(ROOT / "workflow" / "Snakefile")]
    ours += ["--directory", str(folder.absolute()), "--configfile", str(config)]
    ours += ["--rerun-triggers", "mtime"]  # Our records cover its other reasons to run a job again.
    return [*options(arguments), *ours]


@contextlib.contextmanager
def _started(
    folder: Path,
    settings: Mapping[str, Any],
    arguments: Sequence[str],
    locks: Sequence[int],
    pipe: int,
    log: BinaryIO | None,
    is_silent: bool,
) -> Iterator[subprocess.Popen]:
    """Under our locks, which replace Snakemake's, and with a server for its local jobs."""
    write_text(folder / _SIGNATURES, probing.known_as_json())
    environment = site.environment(folder) | {probing.VARIABLE: str(folder.absolute() / _SIGNATURES)}
    runs_nothing = any(re.match(_PLAINLY_DRY, word) for word in arguments)
    with contextlib.ExitStack() as stack:
        server = {} if runs_nothing else stack.enter_context(job_server.serving(environment, locks))
        # Without -P, a user's recon.py in the current folder would be taken for this package.
        program = [site.python(environment), "-P", "-m", "recon.runs.launching.logger_plugin", str(pipe)]
        yield subprocess.Popen(
            [*program, *snakemake_arguments(folder, settings, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=log if is_silent else None,  # A dry run prints its plan there.
            stderr=log,
            env=environment | server | {HELD_BY_PARENT: str((folder / FOLDER_LOCK).resolve())},
            pass_fds=[*locks, pipe],
            # A shell starts `command &` with this signal ignored, and it is the one that stops Snakemake.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


@contextlib.contextmanager
def _stopped_with_us(process: subprocess.Popen) -> Iterator[None]:
    """Stop Snakemake if this process is interrupted, terminated or hung up on."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)}
    for number, handler in handlers.items():
        if handler is not signal.SIG_IGN or number == signal.SIGTERM:  # nohup keeps a run going
            signal.signal(number, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(1)  # A terminal interrupts Snakemake too.
        interrupt(process.pid)
        # An executor may sleep for minutes before it ends. We cancel its jobs ourselves.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_SECONDS_TO_STOP)
        process.kill()
        process.wait()
        raise
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _cancel_jobs(folder: Path) -> None:
    """Snakemake's process does so itself, unless it is killed."""
    if events.is_of_this_run(folder / planned_files.FILE, folder):
        submitted.end(folder)


def run_snakemake(
    folder: Path,
    settings: Mapping[str, Any],
    arguments: Sequence[str],
    locks: Sequence[int],
    log: Path | None,
    is_silent: bool = False,
) -> events.Account:
    """With a `log`, Snakemake's messages are added to that, and a progress bar takes their place."""
    heard, (reading, writing) = [], os.pipe()
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(log.open("ab")) if log else None
        pipe = stack.enter_context(os.fdopen(reading, encoding="utf-8"))
        stack.callback(_cancel_jobs, folder)
        words = [word for word in arguments if word != "--verbose"]
        process = stack.enter_context(_started(folder, settings, words, locks, writing, file, is_silent))
        show = stack.enter_context(events.progress()) if log and not is_silent else lambda event: None
        os.close(writing)

        with _stopped_with_us(process):
            for line in pipe:
                if line.endswith("\n"):  # Otherwise Snakemake was killed as it wrote.
                    heard.append(events.Event(*json.loads(line)))
                    show(heard[-1])

            return events.Account(process.wait(), heard, log or folder / _LOG, arguments)


def work_folder(name: str) -> Path:
    if name.startswith("-") or Path(name).is_file():
        raise InputError(f"The first argument must be the folder to work in, not {name!r}.")
    return Path(name).expanduser()


def _ending(account: events.Account, folder: Path, results: Path) -> list[str]:
    if not account.of_kind("started"):
        return account.texts("note")  # Snakemake was asked for something else, such as its report
    ran = {job.rule for job in account.of_kind("job")}
    places = {"Figures": "figures", "Tables": "tables", "Scans": "scans"}
    if not ran or "report" in ran:
        places["Report"] = "report.html"
    found = [f"{name + ':':<9}{results / end}" for name, end in places.items() if (results / end).exists()]
    if read_json(results / MANIFEST).get("status") == "incomplete":
        return [f"Not all is up to date: the flags kept some jobs from running. {account.log} names them."]
    told = [line for line in events.told(account, folder) if not line.startswith(events.WARNING)]
    return [
        *(told or ["Done." if ran else "Nothing to be done: all is up to date."]),
        *found,
    ]


def reproduce(name: str, config_files: Sequence[Path], arguments: Sequence[str]) -> int:
    folder = work_folder(name)
    flags.check_words(arguments)
    settings = user_settings(config_files, folder)
    check_reference_target(settings, arguments)
    overridden = [word.removeprefix("results=") for word in arguments if word.startswith("results=")]
    results = (
        folder / (overridden or [str(settings.get("results") or read_config(DEFAULT_CONFIG)["results"])])[-1]
    )
    require_writable(results / "manifest.json")
    with exclusive(folder / FOLDER_LOCK) as lock:
        if any(re.match(_LOUD, word) for word in arguments):
            code = run_snakemake(folder, settings, arguments, [lock], None).code
        else:
            (folder / _LOG).unlink(missing_ok=True)
            account = run_snakemake(folder, settings, arguments, [lock], folder / _LOG)
            events.print_warnings(account, folder)
            if code := account.code:
                ending = [f"The run failed. Snakemake's whole account is in {account.log}."]
                lines = account.texts("refused") or [*failures.explained(account, folder), *ending]
                print(*lines, sep="\n", file=sys.stderr)
            elif lines := _ending(account, folder, results):
                print(*lines, sep="\n")
    return code if code >= 0 else 128 - code


def write_configs(name: str) -> list[Path]:
    """Copies of the shipped configs, to start from. None that exists is replaced."""
    folder, written = work_folder(name) / "config", []
    for source in sorted(path for path in (ROOT / "config").iterdir() if path.is_file()):
        if source.suffix == ".md":  # its links lead into the checkout
            continue
        # Under its own name, it would seem to be read without being asked for.
        target = folder / ("defaults.yaml" if source == DEFAULT_CONFIG else source.name)
        if not os.path.lexists(target):
            write_text(target, source.read_text(encoding="utf-8"))
            written.append(target)
    return written
