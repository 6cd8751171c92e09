"""Reconstruction methods: each module here that defines `METHOD`. See docs/architecture.md."""

import importlib
import pkgutil
from collections.abc import Callable

from recon.core.errors import InputError
from recon.core.settings import Setting, merged_setting
from recon.methods.declaration import Method

DEFAULT = "spline"


def _discovered() -> dict[str, Method]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    found = {
        name: getattr(importlib.import_module(f"{__name__}.{name}"), "METHOD", None)
        for name in sorted(names, key=lambda name: (name != DEFAULT, name))
    }
    return {name: method.named(name) for name, method in found.items() if isinstance(method, Method)}


METHODS = _discovered()


def method_for(name: object, modality: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    if modality not in (method := METHODS[name]).angles:
        others = names_where(lambda other: modality in other.angles)
        raise InputError(
            f"{name} is for {' and '.join(method.angles).upper()} only. For {modality.upper()}, use {others}."
        )
    return method


def named_method(modality: str, method: object, degree: object, options: object) -> Method | None:
    """None if the choice is left to us. A degree or options alone name `spline`."""
    if method is None and degree is None and (options is None or options == {}):
        return None
    return method_for(DEFAULT if method is None else method, modality)


def names_where(test: Callable[[Method], bool]) -> str:
    """For a message: "osem, penalised or weighted"."""
    *most, last = [name for name, method in METHODS.items() if test(method)]
    return f"{', '.join(most)} or {last}" if most else last


def that_runs(method: Method, modality: str, denoise: object) -> Method:
    return METHODS["weighted"] if method.yields_to_weighted(modality, denoise) else method


def _options() -> dict[str, Setting]:
    found: dict[str, Setting] = {}
    for method in METHODS.values():
        for name, option in method.settings.items():
            found[name] = merged_setting(found[name], option) if name in found else option
    return found


OPTIONS = _options()  # of all methods. Where several share a name, it allows what any of them does.
