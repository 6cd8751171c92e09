"""Where the workflow's own files are: in the checkout, or bundled with an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
HOME = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DEFAULT_CONFIG = HOME / "config" / "config.yaml"
SHIPPED_REFERENCE = HOME / "results" / "reference"
