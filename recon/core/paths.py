"""Where the workflow's files are. Its own lie in the checkout, or are bundled with an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
SHIPPED_REFERENCE = ROOT / "results" / "reference"


def cache_paths(results: str | Path, name: str) -> tuple[Path, Path]:
    """The file of a sweep's measured cells, and the folder of their images."""
    return Path(results, "cache", f"{name}.txt"), Path(results, "cache", name)
