"""Reconstruction methods. Each module has a dataclass `Options` and `reconstruct(problem, options)`."""

import dataclasses
import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from recon.core.errors import InputError

METHODS = ("spline", "paper", "fbp", "chang", "osem", "weighted", "penalised")
ANY_ANGLES = ("osem", "penalised")  # they fit a model to the counts, so scatter joins that model
WITH_COLLIMATOR = ("weighted", *ANY_ANGLES)
DENOISED_BY_WEIGHTED = ("spline", "paper", "weighted")  # in SPECT, "auto" starts from the weighted inverse
SPECT_ONLY = ("chang", "weighted")


def method_module(name: str) -> ModuleType:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    return importlib.import_module(f"recon.methods.{name}")


def option_names(name: str) -> list[str]:
    return [field.name for field in dataclasses.fields(method_module(name).Options)]


def method_options(name: str, options: Mapping[str, Any] | None) -> Any:
    known = option_names(name)
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {options!r}.")
    for key in options or {}:
        if key not in known:
            raise InputError(
                f"The method {name} has no option {key!r}. It has: {', '.join(known) or 'none'}."
            )
    return method_module(name).Options(**(options or {}))
