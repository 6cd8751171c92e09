"""The exact versions of the packages that a study needs, as pip takes them."""

import json
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

OURS = "spline-recon"


class Origin(NamedTuple):
    """Of a package that pip did not take from an index."""

    url: str | None  # None if it was a folder or a file of this machine's
    is_editable: bool


def origin_of(name: str) -> Origin | None:
    stated = json.loads(metadata.distribution(name).read_text("direct_url.json") or "{}")
    if not stated:
        return None
    url, vcs = stated["url"], stated.get("vcs_info")
    url = None if url.startswith("file:") else f"{vcs['vcs']}+{url}@{vcs['commit_id']}" if vcs else url
    return Origin(url, stated.get("dir_info", {}).get("editable", False))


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


def requirements(imported: Iterable[str], as_run: Mapping[str, str]) -> list[str]:
    """Ours, those that the user's code imported, and all that they need. `as_run` has the run's versions."""
    versions = _with_dependencies([OURS, *imported])
    versions |= {
        key: one for name, one in as_run.items() if (key := str(canonicalize_name(name))) in versions
    }
    lines = []
    for name, version in sorted(versions.items()):
        origin, (public, plus, _) = origin_of(name), version.partition("+")
        if origin and origin.url:
            lines.append(f"{name} @ {origin.url}  # {name}=={version}")
        elif origin and origin.is_editable and name != OURS:
            lines.append(f"# {name}=={version} was the author's own, and its code is in this archive.")
        else:  # PyPI has no builds such as torch's +cpu.
            lines.append(f"{name}=={public}" + (f"  # The run had {name}=={version}." if plus else ""))
    return lines
