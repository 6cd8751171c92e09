"""Phantoms by name: the shipped ones, and a config's additions and replacements."""

import dataclasses
import functools
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import yaml

from recon.core.errors import InputError
from recon.core.frozen import FrozenMap, frozen
from recon.core.torch_compiler import not_traced
from recon.core.units import inverted_length, length_ratio
from recon.formats.registry import files_read
from recon.phantoms.drawn import drawn_chest, textured_chest
from recon.phantoms.entries import Phantoms
from recon.phantoms.shapes import SOLIDS, Phantom, Shape
from recon.storage.integrity import checksum_of_input

if TYPE_CHECKING:
    from recon.phantoms.voxels import AnyPhantom, VoxelPhantom


class Definition(FrozenMap):
    """A phantom as plain data: a config's entry, with its attenuation's entry in place of that name.

    A textured chest has the flat one's shapes, and the seed of its `texture`, which is slow to draw.
    """

    @property
    def name(self) -> str:
        return self["name"]

    @property
    def reads_files(self) -> bool:
        return "file" in self or "file" in self.get("attenuation", ())

    @property
    def shapes(self) -> list[Mapping[str, Any]]:
        return (textured_chest(self["texture"]) if "texture" in self else self).get("shapes", [])

    @property
    def regions(self) -> list[str]:
        """Their names. Those of an image of labels are its `region_names`, or region_1 and so on."""
        if "file" in self:
            return list(cast("VoxelPhantom", build(self)).region_labels)
        return list(dict.fromkeys(shape["region"] for shape in self["shapes"] if "region" in shape))

    def described(self, brief: bool) -> object:
        """The same wherever its files lie, because their checksums are part of it."""
        if brief:
            return self.name
        kept = {key: value for key, value in self.items() if key not in ("file", "regions")}
        if "attenuation" in kept:
            kept["attenuation"] = Definition(kept["attenuation"]).described(brief)
        return kept

    @property
    def identity(self) -> object:
        """What tells it from other phantoms in a later run: its name, and the user's entry if it has one.

        A shipped phantom's shapes and a file's content are left out, so a change to those shows as a drift.
        """
        entry = {
            key: one for key, one in self.without_folders().items() if key not in ("checksums", "attenuation")
        }
        absorber = Definition(self["attenuation"]).identity if "attenuation" in self else None
        return [entry if "is_own" in self else self.get("name"), absorber]

    def without_folders(self) -> "Definition":
        """For a store, which gets shared: a folder's name may tell who its owner is."""
        paths = {key: Path(self[key]).name for key in ("file", "regions") if key in self}
        absorber = (
            {"attenuation": Definition(self["attenuation"]).without_folders()}
            if "attenuation" in self
            else {}
        )
        return Definition(self | paths | absorber)

    @property
    def is_smooth(self) -> bool:
        """Whether it has no edges."""
        return bool(self.shapes) and all(one.get("kind") in ("bump", "gaussian") for one in self.shapes)

    @property
    def lesion(self) -> str | None:
        """The region that the lesion measures take."""
        return self.get("lesion", next(filter(self.regions.__contains__, ("lesion", "lesion_1")), None))

    def without_lesion(self) -> "Definition":
        if "file" in self:
            return Definition(self, healed=self.lesion)
        kept = [shape for shape in self.shapes if shape.get("region") != self.lesion]
        return Definition({key: one for key, one in self.items() if key != "texture"}, shapes=kept)


@functools.cache
def _shipped() -> dict[str, Any]:
    text = Path(__file__).with_name("catalogue.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _on_unit_disc(entry: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The same values in a field of radius 1, whose lengths have no unit. That weakens an attenuation."""
    if Definition(entry).reads_files:
        raise InputError(f"{name} is made from {entry['name']}, which must then be made of shapes.")
    shapes = [
        shape
        | {
            key: [x / entry["field_radius"] for x in shape[key]]
            for key in ("centre", "semi_axes", "within")
            if key in shape
        }
        for shape in entry["shapes"]
    ]
    shrunk = {**entry, "name": name, "field_radius": 1, "length_unit": None, "shapes": shapes}
    if "attenuation" in entry:
        absorber = entry["attenuation"] | {"field_radius": entry["field_radius"], "units": "1/length"}
        shrunk["attenuation"] = _on_unit_disc(absorber, f"{name}_attenuation")
    return shrunk


def files_of(entry: Mapping[str, Any]) -> list[Path]:
    named = [Path(entry[key]).expanduser() for key in ("file", "regions") if key in entry]
    return [file for path in named for file in files_read(path)]


def _checksums(entry: Mapping[str, Any]) -> dict[str, Any]:
    """They are part of a voxel phantom's definition, so that a changed file is measured again."""
    return {"checksums": [checksum_of_input(file) for file in files_of(entry)]} if "file" in entry else {}


def is_random(name: str, extra: Mapping[str, Any] | None = None) -> bool:
    return name not in (extra or {}) and bool(re.fullmatch(r"(drawn|textured)_\d{1,9}", name))


def definition(name: str, extra: Mapping[str, Any] | None = None) -> Definition:
    known = {**_shipped(), **(extra or {})}
    if is_random(name, extra):
        family, seed = name.partition("_")[0], int(name.partition("_")[2])
        texture = {"name": f"textured_{seed}", "texture": seed} if family == "textured" else {}
        return Definition(drawn_chest(seed) | texture)

    def entry(key: str) -> dict[str, Any]:
        if key not in known:
            raise InputError(
                f"There is no phantom {key!r}. Choose from {', '.join(known)}, drawn_N, textured_N."
            )
        if "on_unit_disc" in known[key]:
            return _on_unit_disc(definition(known[key]["on_unit_disc"], extra), key)
        return {**known[key], "name": key, **_checksums(known[key])} | (
            {"is_own": True} if key in (extra or {}) else {}
        )

    found = entry(name)
    if isinstance(found.get("attenuation"), str):
        found["attenuation"] = {k: v for k, v in entry(found["attenuation"]).items() if k != "attenuation"}
    return Definition(found)


def _of_shapes(entry: Mapping[str, Any], attenuation: Any = None) -> Phantom:
    shapes = tuple(
        Shape(**FrozenMap({key: frozen(value) for key, value in shape.items()})) for shape in entry["shapes"]
    )
    for shape in shapes:
        if not len(shape.centre) == len(shape.semi_axes) == 2 + (shape.kind in SOLIDS) or (
            shape.within and shape.is_smooth
        ):
            raise InputError(
                f"In {entry['name']!r}, an ellipsoid or a cylinder needs three numbers in "
                "centre and in semi_axes, and the other kinds two. A bump or a gaussian takes no `within`."
            )
        if shape.within and not (shape.within[0] < shape.within[1] and shape.within[2] < shape.within[3]):
            raise InputError(
                f"In {entry['name']!r}, `within` must be [x1 from, to, x2 from, to], each rising."
            )
    stack = (entry["slices"]["count"], entry["slices"]["spacing"]) if "slices" in entry else None
    if isinstance(attenuation, Phantom):
        attenuation = dataclasses.replace(attenuation, stack=stack)
    unit, units = entry.get("length_unit", "cm"), entry.get("units", "a.u.")
    found = Phantom(entry["name"], shapes, entry["field_radius"], unit, units, attenuation, stack)
    if unit and (per := inverted_length(units)) in ("um", "mm", "cm", "m") and per != unit:
        return dataclasses.replace(found.scaled(length_ratio(unit, per)), units=f"1/{unit}")
    return found


@functools.lru_cache(maxsize=4)
def _of_voxels(entry: FrozenMap, unit: str, is_map: bool) -> "VoxelPhantom":
    from recon.phantoms.from_files import voxel_phantom  # slow to import

    shapes = _of_shapes(entry["attenuation"]) if "shapes" in entry.get("attenuation", ()) else None
    found = voxel_phantom(entry, unit, shapes, is_map)
    return found.healed(entry["healed"]) if entry.get("healed") else found


def build(entry: Mapping[str, Any]) -> "AnyPhantom":
    """The phantom that a `definition` describes."""
    entry = {**entry, "shapes": Definition(entry).shapes} if "texture" in entry else entry
    unit, absorber = entry.get("length_unit", "cm"), entry.get("attenuation", {})
    if "shapes" in absorber and absorber.get("length_unit", "cm") != unit:
        raise InputError(f"The phantom {entry['name']!r} and its attenuation need the same length_unit.")
    if "file" in entry:
        return _of_voxels(FrozenMap(entry), unit, False)
    radius = entry["field_radius"]
    if "file" in absorber:
        return _of_shapes(entry, _of_voxels(FrozenMap(absorber, field_radius=radius), unit, True))
    found = _of_shapes(entry, _of_shapes(absorber) if absorber else None)
    reach = max(part.reach_beyond(radius) for part in (found, found.attenuation) if part)
    if reach > radius * (1 + 1e-9):
        raise InputError(
            f"The phantom {entry['name']!r} reaches {reach:.4g} {unit} from the centre, "
            f"beyond its field_radius of {radius:g}. Enlarge the field or move the shape."
        )
    return found


@not_traced
def phantom(name: str | Mapping[str, Any]) -> "AnyPhantom":
    """A test object whose activity is known.

    Args:
        name: of a shipped phantom; or a dict that defines one, as a config's entry does. The `attenuation`
            in that dict may be a name or a dict again.

    Returns:
        The phantom, for `recon.simulate`. Its `attenuation` is another phantom, or None.

    Example:
        >>> from recon.phantoms.catalogue import phantom
        >>> disc = {"kind": "ellipse", "value": 2, "centre": [3, 0], "semi_axes": [5, 5]}
        >>> phantom({"field_radius": 16, "shapes": [disc], "attenuation": "thorax_a"}).attenuation.name
        'thorax_a'
    """
    if isinstance(name, str):
        return build(definition(name))
    if not isinstance(name, Mapping):
        raise InputError(f"A phantom needs a name, or a dict that defines it, not {name!r}.")
    known = {"phantom": json.loads(json.dumps(name, default=os.fspath))}
    if isinstance(absorber := known["phantom"].get("attenuation"), Mapping):
        known = {"phantom": known["phantom"] | {"attenuation": "attenuation"}, "attenuation": absorber}
    return build(definition("phantom", Phantoms.of({"phantoms": known}).own_phantoms))
