"""Where the workflow's files are. Its own lie in the checkout, or are bundled with an installed package."""

import os
import site
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
SHIPPED_REFERENCE = ROOT / "results" / "reference"
SITE_FOLDERS = [Path(one).resolve() for one in (*site.getsitepackages(), site.getusersitepackages())]
_INSTALLED = tuple(
    f"{one}/" for one in (*SITE_FOLDERS, Path(os.__file__).resolve().parent, PACKAGE, "/proc", "/sys")
)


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
