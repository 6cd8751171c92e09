"""Where the workflow's files are. Its own lie in the checkout, or are bundled with an installed package."""

import os
import re
import site
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
SHIPPED_REFERENCE = ROOT / "results" / "reference"
SITE_FOLDERS = [Path(one).resolve() for one in (*site.getsitepackages(), site.getusersitepackages())]
_INSTALLED = tuple(
    f"{one}/" for one in (*SITE_FOLDERS, Path(os.__file__).resolve().parent, PACKAGE, "/proc", "/sys")
)
# Files that differ between a cluster's nodes, and that every machine has of its own.
OF_THE_SYSTEM = re.compile(r"^/(etc|(usr/)?(s?bin|lib\w*)|usr/share)/")
# A folder's name may have spaces, but in a command the next path or flag ends it.
_FOLDERS = re.compile(r"""(?<![^\s='"])(~|\.\.)?/(?! )(((?! [/.{~-])[^/'"])+/)+""")


def is_installed(real: Path) -> bool:
    """Whether this resolved path is part of Python, of an installed package, or of the running kernel."""
    return f"{real}/".startswith(_INSTALLED)


def private_temporary_folder() -> Path:
    """For what would be cached in the home folder, where that cannot be written."""
    folder = Path(tempfile.gettempdir()) / f"spline-recon-{os.getuid() if hasattr(os, 'getuid') else 0}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user, and cached code is executed")
    return folder


def without_folders(value: Any) -> Any:
    """A text or plain data, with each absolute path cut to its last name. A folder may name a person."""
    if isinstance(value, Mapping):
        return {key: without_folders(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(without_folders, value))
    return _FOLDERS.sub("", value) if isinstance(value, str) else value
