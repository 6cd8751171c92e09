"""Phantoms by name: the shipped ones, and a config's additions and replacements."""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from recon.core.errors import InputError
from recon.phantoms.drawn import drawn_chest
from recon.phantoms.shapes import Phantom, Shape


@functools.cache
def _shipped() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_name("catalogue.yaml").read_text(encoding="utf-8"))


def _on_unit_disc(entry: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The same values in a field of radius 1, whose lengths have no unit. That weakens an attenuation."""
    shapes = [
        shape | {key: [x / entry["field_radius"] for x in shape[key]] for key in ("centre", "semi_axes")}
        for shape in entry["shapes"]
    ]
    shrunk = {**entry, "name": name, "field_radius": 1, "length_unit": None, "shapes": shapes}
    if "attenuation" in entry:
        absorber = entry["attenuation"] | {"field_radius": entry["field_radius"], "units": "1/length"}
        shrunk["attenuation"] = _on_unit_disc(absorber, f"{name}_attenuation")
    return shrunk


def definition(name: str, extra: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A phantom as plain data, with its attenuation's definition in place of that name."""
    known = {**_shipped(), **(extra or {})}
    if name not in known and (drawn := re.fullmatch(r"drawn_(\d{1,9})", name)):
        return drawn_chest(int(drawn[1]))

    def entry(key: str) -> dict[str, Any]:
        if key not in known:
            raise InputError(f"There is no phantom {key!r}. Choose from {', '.join(known)}, drawn_<seed>.")
        if "on_unit_disc" in known[key]:
            return _on_unit_disc(definition(known[key]["on_unit_disc"], extra), key)
        return {**known[key], "name": key}

    found = entry(name)
    if isinstance(found.get("attenuation"), str):
        found["attenuation"] = {k: v for k, v in entry(found["attenuation"]).items() if k != "attenuation"}
    return found


def build(entry: Mapping[str, Any]) -> Phantom:
    """The phantom that a `definition` describes."""
    shapes = tuple(
        Shape(**{**shape, "centre": tuple(shape["centre"]), "semi_axes": tuple(shape["semi_axes"])})
        for shape in entry["shapes"]
    )
    attenuation = build(entry["attenuation"]) if "attenuation" in entry else None
    radius, unit = entry["field_radius"], entry.get("length_unit", "cm")
    if attenuation and attenuation.length_unit != unit:
        raise InputError(f"The phantom {entry['name']!r} and its attenuation need the same length_unit.")
    reach = max(shape.reach for shape in shapes + (attenuation.shapes if attenuation else ()))
    if reach > radius * (1 + 1e-9):
        raise InputError(
            f"The phantom {entry['name']!r} reaches {reach:.4g} {unit} from the centre, "
            f"beyond its field_radius of {radius:g}. Enlarge the field or move the shape."
        )
    return Phantom(entry["name"], shapes, radius, unit, entry.get("units", "a.u."), attenuation)


def phantom(name: str) -> Phantom:
    return build(definition(name))
