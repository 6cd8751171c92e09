"""From the keywords of `recon.sweep`, with their functions and arrays, to a config of one sweep."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr

from recon.core.errors import InputError
from recon.core.paths import DEFAULT_CONFIG
from recon.formats import store
from recon.methods import METHODS
from recon.runs.config.files import read_config, with_paths
from recon.studies.plan.limits import MOST_CELLS
from recon.studies.user import in_memory

STUDY, NAME = "recon", "sweep"
_SECTIONS = ("phantoms", "methods", "measures")


def plain(value: object) -> object:
    """As YAML would give it. What has no such form is left for the config's checks to refuse."""
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, range) and len(value) > MOST_CELLS:
        raise InputError(f"{value} has more values than the {MOST_CELLS:,} cells that a sweep may have.")
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_image(value: object) -> bool:
    return hasattr(value, "__array__") and np.asarray(value).ndim > 1


class Keywords:
    """What is defined in place moves into the config's sections, and the sweep keeps its name."""

    def __init__(self, keys: Mapping[str, Any], folder: Path) -> None:
        """An array that stands for a phantom's file is written into the `folder`."""
        self.functions: dict[str, Callable] = {}  # by the references that the config has for them
        self._folder = folder
        self._sections: dict[str, dict[str, Any]] = {section: {} for section in _SECTIONS}
        sweep = self._with_names(keys)
        if isinstance(tune := sweep.get("tune"), Mapping):
            sweep["tune"] = tune = self._with_names(tune)
            if callable(tune.get("measure")) or isinstance(tune.get("measure"), Mapping):
                tune["measure"] = self._names("measures", tune["measure"])[0]
        config = cast(dict, plain({**self._sections, "shipped": False, "studies": {STUDY: {NAME: sweep}}}))
        self.config = with_paths(config, lambda path: str(Path(path).expanduser().absolute()))

    def _with_names(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self._names(key, value) if key in _SECTIONS else value for key, value in keys.items()}

    def _names(self, section: str, stated: object) -> list[object]:
        if isinstance(stated, Mapping):
            return [self._defined(section, name, one) for name, one in stated.items()]
        is_many = isinstance(stated, Iterable) and not isinstance(stated, str) and not callable(stated)
        listed = list(cast(Iterable, stated)) if is_many and not _is_image(stated) else [stated]
        if any(map(_is_image, listed)):
            raise InputError("An array needs a name. Give it in a dict, as in phantoms={'mine': image}.")
        return [self._defined(section, _name_of(one), one) if callable(one) else one for one in listed]

    def _defined(self, section: str, name: str, stated: object) -> str:
        if isinstance(stated, str) and stated == name:
            return name
        place = f"{section}.{name}"
        entry = self._phantom(name, stated) if section == "phantoms" else self._entry(stated, place)
        if self._sections[section].setdefault(name, entry) != entry:
            raise InputError(f"Two {section} have the name {name}. Give each its own, in a dict.")
        return name

    def _phantom(self, name: str, stated: object) -> object:
        if not isinstance(stated := {"file": stated} if _is_image(stated) else stated, Mapping):
            return stated
        entry = {
            key: self._saved(one) if key != "attenuation" and _is_image(one) else one
            for key, one in stated.items()
        }
        if _is_image(absorber := entry.get("attenuation")):
            absorber = {key: entry[key] for key in entry.keys() & {"pixel_size", "convention"}} | {
                "file": absorber
            }
        if isinstance(absorber, Mapping):
            entry["attenuation"] = self._defined("phantoms", f"{name}_attenuation", absorber)
        return entry

    def _saved(self, image: object) -> str:
        """Write an array as a file, and return its path."""
        path = self._folder / f"array-{len(list(self._folder.iterdir())) + 1}"
        if isinstance(image, xr.DataArray):
            store.save(image, path := path.with_suffix(".zarr"))
        else:
            np.save(path := path.with_suffix(".npy"), np.asarray(image))
        return str(path)

    def _entry(self, stated: object, place: str) -> object:
        if isinstance(stated, str) and ":" not in stated and place.startswith("methods."):
            return read_config(DEFAULT_CONFIG)["methods"].get(stated, {"method": stated})
        if callable(stated) or isinstance(stated, str):
            stated = {"function": stated}
        if not isinstance(stated, Mapping):
            return stated
        entry = dict(stated)
        if callable(function := entry.get("function")):
            entry["function"] = reference = in_memory.reference_to(function, place)
            if self.functions.setdefault(reference, function) != function:
                raise InputError(f"Two functions have the place {place}. Name each, in a dict.")
        if isinstance(train := entry.get("train"), Mapping) and "phantoms" in train:
            phantoms = self._names("phantoms", train["phantoms"])
            entry["train"] = self._entry({**train, "phantoms": phantoms}, f"{place}.train")
        return entry


def _name_of(function: Callable) -> str:
    name = getattr(function, "__name__", "")
    if not name.isidentifier() or name in METHODS:
        raise InputError(
            f"{function!r} needs a name of its own. Give it in a dict, as in {{'mine': function}}."
        )
    return name
