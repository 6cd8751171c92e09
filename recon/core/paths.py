"""Where the workflow's own files are: in the checkout, or bundled with an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
SHIPPED_REFERENCE = ROOT / "results" / "reference"
