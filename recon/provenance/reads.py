"""The things that a user's function may depend on, and the state of each.

A file that it opened is known by its path from the working folder. The others' names start with these words.
"""

import contextlib
import functools
import hmac
import json
import os
import re
import secrets
from collections.abc import Collection, Mapping
from importlib import metadata
from pathlib import Path

from recon.core.errors import InputError
from recon.provenance import names
from recon.provenance.checksums import digest
from recon.storage.atomic import written
from recon.storage.integrity import checksum_of_input, files_in

NAMED = "the path "  # a file, a folder or a link that its code or its arguments name
NAMES_IN = "what is named in "  # a file of code: which of its texts name anything
LISTING, VARIABLE, VERSION = "the listing of ", "the variable ", "package "
# A trial that failed may have lacked a package. One that was killed is never current.
PACKAGES, KILLED = "the list of installed packages", "a trial was killed"

States = dict[str, str | None]

# These differ from job to job, or say only how fast it may run.
_OF_THE_JOB = (
    r".*(_NUM|MAXIMUM)_THREADS|(SLURM|PBS|SGE|LSB|LSF|RECON)_.*|NSLOTS|NCPUS|NHOSTS|QUEUE|JOB_\w+|HOSTNAME"
    r"|CUDA_VISIBLE_DEVICES|TE?MP(DIR)?|PATH|SHLVL|(OLD)?PWD|_"
)
# In a job, those of the process that planned the run. A scheduler adds others, which the next plan will lack.
planned_variables: dict[str, str] = {}


def stamp(path: str | Path) -> str | None:
    """A text that changes when the file does. None if there is no such file."""
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(path)
        return f"{status.st_size} {status.st_mtime_ns}"
    return None


@functools.cache
def _secret() -> bytes:
    """The user's own random key, which lies with none of their results."""
    with contextlib.suppress(InputError, OSError, RuntimeError):
        path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spline-recon", "key")
        if not path.exists():
            with written(path) as temporary:
                temporary.touch(0o600)
                temporary.write_bytes(secrets.token_bytes())
        return path.read_bytes()
    return secrets.token_bytes()


def variables() -> dict[str, str]:
    """The state of each variable of the environment, with that of any file that it names.

    A plain checksum would give a short value away, so these are keyed with a secret.
    """
    return planned_variables or {
        name: hmac.new(
            _secret(), os.fsencode(f"{value} {os.path.isfile(value) and stamp(value)}"), "sha256"
        ).hexdigest()
        for name, value in os.environ.items()
        if not re.fullmatch(_OF_THE_JOB, name)
    }


def state_of_names(texts: list[str], named: list[list[Path]], folder: str, outputs: Collection[int]) -> str:
    """The state of a file of code that runs in this folder. It leaves out the texts that name its outputs.

    It holds none of the texts, which may be passwords.
    """
    known = variables()
    found = [
        (k, names.variables_named(text, known), [one.name for one in named[k]])
        for k, text in enumerate(texts)
        if k not in outputs
    ]
    return json.dumps([folder, sorted(outputs), digest(found)])


def visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__pycache__")))


def stamps_below(folder: str | Path) -> dict[str, str | None]:
    """Of the files at any depth, but for hidden ones. A folder may hold a whole dataset, so none is read."""
    files = (os.path.relpath(one, folder) for one in files_in(Path(folder)))
    return {name: stamp(Path(folder, name)) for name in files if not re.search(r"(^|/)\.", name)}


def _state_of_path(path: Path) -> str | None:
    content = checksum_of_input(path, planned=False) if path.is_file() else None
    inside = stamps_below(path) if path.is_dir() else None
    target = str(path.readlink()) if path.is_symlink() else None
    return content if inside is None and not target else digest([content, inside, target])


def state_of_variable(name: str, with_folder: bool) -> str | None:
    """If `with_folder`, the state of the folder that it names follows after a space."""
    state = variables().get(name)
    return (
        f"{state} {digest(stamps_below(os.environ[name]))}" if with_folder and name in os.environ else state
    )


def state_of(name: str, before: str | None = None) -> str | None:
    """None for what is not there, which is a state too.

    A file of code needs the state that it had `before`.
    """
    kind, subject = split(name)
    with contextlib.suppress(InputError, OSError, ValueError, metadata.PackageNotFoundError):
        if kind == NAMES_IN:
            (folder, outputs, _), texts = json.loads(before or ""), names.texts_in(Path(subject))
            return state_of_names(
                texts, names.named_by(texts, [Path(subject).parent, Path(folder)]), folder, outputs
            )
        return {
            "": lambda: checksum_of_input(Path(name), planned=False) if Path(name).is_file() else None,
            NAMED: lambda: _state_of_path(Path(subject)),
            LISTING: lambda: digest([path.name for path in visible(Path(subject))]),
            VARIABLE: lambda: state_of_variable(subject, " " in (before or "")),
            VERSION: lambda: metadata.version(subject),
            PACKAGES: lambda: digest(sorted(f"{one.name} {one.version}" for one in metadata.distributions())),
            KILLED: lambda: None,
        }[kind]()
    return None


def split(name: str) -> tuple[str, str]:
    """The words that start a name, and the rest. A file that was opened has no such words."""
    kind = next(filter(name.startswith, (NAMED, NAMES_IN, LISTING, VARIABLE, VERSION, PACKAGES, KILLED)), "")
    return kind, name.removeprefix(kind)


def first_changed(states: Mapping[str, str | None]) -> str | None:
    """The name of the first thing that is no longer in this state."""
    return next((name for name, state in states.items() if state_of(name, state) != state), None)


def shareable(states: States) -> States:
    """For a manifest: without the folders outside the working one, which may name a person.

    A state whose path is hidden matches nothing, so its job runs again if the job's own record is lost.
    """
    found: States = {}
    for name, state in states.items():
        kind, path = split(name)
        if re.match(r"\.\./.*/", f"{path}/") and not re.fullmatch(r"(\.\./)*(\.\.|[^/]+\.\w+)", path):
            name, state = f"{kind}.../{digest(path)[:6]}/{Path(path).suffix and Path(path).name}", state or ""
        found[name] = digest(state) if kind == NAMES_IN and re.search(r"\.\./\w", state or "") else state
    return found
