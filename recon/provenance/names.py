"""The files and folders that the texts in a user's code stand for, whatever its language."""

import fnmatch
import glob
import os
import re
import stat
from collections.abc import Collection, Iterator
from pathlib import Path

from recon.core.paths import SITE_FOLDERS, is_installed

CODE = (".py", ".m", ".jl", ".R", ".r", ".sh")
SOURCES = (*CODE, ".json", ".yaml", ".yml", ".toml", ".ini", ".cfg")  # whose texts are searched
_LARGEST_SOURCE, _LONGEST_TEXT = 10**6, 1000
_QUOTED = re.compile(r"\"([^\"\n]*)\"|'([^'\n]*)'")
_FIELD = re.compile(r"\{[^{}]*\}|%[\d.]*[sdgf]|\$\w+|^(?=\.\w+$)")  # of a template, or before a bare ending


def _quoted(text: str) -> Iterator[str]:
    for found in map("".join, _QUOTED.findall(text)):
        yield from (found, *_quoted(found))


def _imported(code: str) -> list[str]:
    """The paths, without their ending, at which Python would look for what this code imports."""
    found = []
    for module, listed in re.findall(
        r"(?m)(?:^|[;:])\s*(?:from +([\w.]+) +)?import +(\([^)]*\)|[^;#\n]*)", code
    ):
        for name in re.findall(r"[\w.]+|\*", re.sub(r"\bas +\w+", "", listed)):
            parts = re.findall(r"\w+", f"{module}.{name}")
            found += [
                "/".join(parts[:k]) + end for k in range(1, len(parts) + 1) for end in ("", "/__init__")
            ]
    return found


def texts_in(source: Path) -> list[str]:
    """Its strings, the modules that it may call, and ".." if it goes up a folder.

    Outside Python, a name needs no quotes.
    """
    code = source.read_text(errors="replace") if source.stat().st_size < _LARGEST_SOURCE else ""
    words = [] if source.suffix == ".py" else re.findall(r"[\w./~-]+", code)
    modules = (
        _imported(code) if source.suffix == ".py" else re.findall(r"\w+", code) * (source.suffix in CODE)
    )
    words += re.findall(r"\$\{?([A-Z]\w*)", code)
    words += (
        [".."]
        if len(re.findall(r"\.parent\b|dirname", code)) > 1 or re.search(r"\.parents|pardir", code)
        else []
    )
    texts = dict.fromkeys([*_quoted(code), *words, *(name + source.suffix for name in modules)])
    return [text for text in texts if len(text) < _LONGEST_TEXT and "\0" not in text]


def _paths(text: str, folder: Path) -> list[Path]:
    """What exists of all that the text may mean in this folder."""
    pattern = os.path.expanduser(_FIELD.sub("*", text))
    if not re.search(r"[^\W_]", pattern):  # such as "/" or "{a}.{b}"
        return []
    # In f"{here}/w.h5" and in here + "/w.h5", the first part is most likely a folder that we search anyway.
    forms = dict.fromkeys([text, pattern, re.sub(r"^\*?/", "", pattern)])
    found = [folder / form for form in forms if os.path.lexists(folder / form)]
    for form in (form for form in forms if "*" in form and re.search(r"\.\w+$|\w/", form)):
        found += [
            folder / name for name in sorted(glob.glob(form, root_dir=folder)) if (folder / name).is_file()
        ]
    return found


def variables_named(text: str, known: Collection[str]) -> list[str]:
    """Those of the variables that the text names, alone, as a template or as the start of their names."""
    pattern = _FIELD.sub("*", text) + ("*" if text.endswith("_") else "")
    return fnmatch.filter(known, pattern) if re.search("[A-Z]{2}", pattern) else [text] * (text in known)


def can_be_input(path: Path, folders: list[Path]) -> bool:
    """False for Python's own files, for devices, and for a folder that holds these, or everyone's files."""
    real = Path(os.path.realpath(path))
    if not os.path.isdir(real):
        return not is_installed(real) and (os.path.isfile(real) or not os.path.exists(real))
    is_shared = real.stat().st_mode & stat.S_ISVTX or real.parent == real.parent.parent
    held = (*folders, *SITE_FOLDERS, Path(os.path.expanduser("~")))
    return not (is_shared or is_installed(real) or any(one.resolve().is_relative_to(real) for one in held))


def named_by(texts: list[str], folders: list[Path]) -> list[list[Path]]:
    """For each text, the paths that it names from these folders, or from a folder that another text names."""
    found: list[list[Path]] = [[] for _ in texts]
    steps = (".", "..") if ".." in texts else (".",)
    searched = list(dict.fromkeys((one / step).resolve() for step in steps for one in folders))
    for folder in searched:  # The list grows.
        for paths, text in zip(found, texts, strict=True):
            for path in (path for path in _paths(text, folder) if path not in paths):
                paths += [path] if can_be_input(path, folders) else []
                is_new = (
                    os.path.isdir(path) and path.resolve() not in searched and ".." not in path.parts[-1:]
                )
                searched += [path.resolve()] if is_new and not is_installed(path.resolve()) else []
    return found
