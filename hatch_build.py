"""Bundle the workflow with a wheel. An editable install must not get a copy: it would go stale."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_BUNDLED = ("Snakefile", "config/*", "workflow/**/*", "results/reference/*")


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        for path in (path for pattern in _BUNDLED for path in Path(self.root).glob(pattern)):
            if path.is_file() and "__pycache__" not in path.parts:
                build_data["force_include"][str(path)] = (
                    f"recon/bundled/{path.relative_to(self.root).as_posix()}"
                )
