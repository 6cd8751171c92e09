"""The exact versions of the packages that a study needs, as pip takes them."""

import json
import re
from collections.abc import Iterable, Mapping
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

OURS = "spline-recon"


def source_of(name: str) -> str | None:
    """The URL that pip takes it from.

    Empty for a package index, and None for a folder or a file on this machine.
    """
    package = metadata.distribution(name)
    stated = json.loads(package.read_text("direct_url.json") or "{}")
    # A package of conda's names the folder in which it was built.
    if not stated or (package.read_text("INSTALLER") or "").strip() == "conda":
        return ""
    url, vcs, inner = stated["url"], stated.get("vcs_info"), stated.get("subdirectory")
    found = (f"{vcs['vcs']}+{url}@{vcs['commit_id']}" if vcs else url) + (
        f"#subdirectory={inner}" if inner else ""
    )
    return None if url.startswith("file:") else re.sub(r"//[^/@]*:[^/@]*@", "//", found)


def _with_dependencies(names: Iterable[str]) -> dict[str, str]:
    """Those that are installed, with their versions."""
    waiting, found = [(canonicalize_name(name), "") for name in names], {}
    for name, extra in waiting:  # The list grows.
        try:
            package = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        found[str(name)] = package.version
        for needed in map(Requirement, package.requires or ()):
            if not needed.marker or needed.marker.evaluate({"extra": extra}):
                more = ((canonicalize_name(needed.name), one) for one in ("", *needed.extras))
                waiting += [one for one in more if one not in waiting]
    return found


def requirements(imported: Iterable[str], as_run: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """Lines for ours, those that the user's code imported, and all that they need; and those that are
    private.

    `as_run` has the run's versions.
    """
    versions = _with_dependencies([OURS, *imported])
    versions |= {
        key: one for name, one in as_run.items() if (key := str(canonicalize_name(name))) in versions
    }
    lines, private = [], []
    for name, version in sorted(versions.items()):
        source, (public, plus, _) = source_of(name), version.partition("+")
        if source:
            lines.append(f"{name} @ {source}  # {name}=={version}")
        elif source is None and name != OURS:  # An index may have a stranger's package of that name.
            lines.append(f"# {name}=={version} is not from a package index. See README.md.")
            private.append(f"{name} {version}")
        else:  # PyPI has no builds such as torch's +cpu.
            lines.append(f"{name}=={public}" + (f"  # The run had {name}=={version}." if plus else ""))
    return lines, private
