"""Learn the signature of a user's function. Its file is imported in a process of its own, not in ours."""

import ast
import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from recon.provenance.checksums import digest
from recon.storage.integrity import checksum_of_input
from recon.studies.user import in_memory, process
from recon.studies.user.signatures import Signature, signature_of, task_of_inspecting

VARIABLE = "RECON_SIGNATURES"  # the path of a file in which the process that started this run left its own


class _Probed(NamedTuple):
    signature: Signature
    top_file: str | None  # of the package, if the reference names a module


_known: dict[str, _Probed] = {}


def _place(reference: str) -> str:
    return reference.rpartition(":")[0]


def _imported_beside(file: Path) -> list[Path]:
    found = [file]
    for path in found:
        with contextlib.suppress(OSError, SyntaxError, ValueError):  # Importing it will say what is wrong.
            for node in ast.walk(ast.parse(path.read_bytes())):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
                for stem in (file.parent / name.partition(".")[0] for name in names):
                    beside = [stem.with_suffix(".py"), *sorted(stem.rglob("*.py"))]
                    found += [one for one in beside if one.is_file() and one not in found]
    return found


def source_files(reference: str) -> list[Path]:
    """Its file and those beside it that it imports; or all of its module's package."""
    if _place(reference).endswith(".py"):
        return _imported_beside(Path(_place(reference)))
    if (top := _probed(reference).top_file) is None:
        return []
    return sorted(Path(top).parent.rglob("*.py")) if Path(top).name == "__init__.py" else [Path(top)]


def checksum(files: Iterable[str | Path]) -> str:
    sums = [checksum_of_input(Path(file)) for file in files]
    return sums[0] if len(sums) == 1 else digest(sums)


def _probed(reference: str) -> _Probed:
    if (function := in_memory.function_at(reference)) is not None:
        return _Probed(signature_of(function), None)
    key = f"{reference} {checksum(source_files(reference)) if _place(reference).endswith('.py') else ''}"
    if key not in _known:
        with contextlib.suppress(KeyError, OSError, ValueError):
            signature, top_file = json.loads(Path(os.environ[VARIABLE]).read_bytes())[key]
            _known[key] = _Probed(Signature(*signature), top_file)
    if key not in _known:
        signature = process.ask(reference, task_of_inspecting)
        _known[key] = _Probed(signature, process.start(reference).top_file)
    return _known[key]


def signature(reference: str) -> Signature:
    return _probed(reference).signature


def known_as_json() -> str:
    """For the file that VARIABLE names, so that one run imports a large library once to plan."""
    return json.dumps(_known)
