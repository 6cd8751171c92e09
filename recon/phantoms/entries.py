"""The keys by which a config defines a phantom. docs/phantoms.md explains them."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator, Discriminator, Field, Tag

from recon.core.models import FilePath, Model, Name, Number, Positive, Several, Text, as_list, rule
from recon.core.settings import number, one_of, text, whole


class ShapeEntry(Model):
    kind: Annotated[str, rule(one_of("ellipse", "bump", "gaussian", "ellipsoid", "cylinder"))]
    value: Number
    centre: Annotated[list[Number], Field(min_length=2, max_length=3)]
    semi_axes: Annotated[list[Positive], Field(min_length=2, max_length=3)]
    within: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    angle: Number = 0
    region: Name | None = None


class Stack(Model):
    count: Annotated[int, rule(whole(1, 1024))]
    spacing: Positive


class _AnyPhantom(Model):
    length_unit: Annotated[str, rule(one_of("um", "mm", "cm", "m"))] = "cm"
    units: Annotated[str, rule(text("a short text without $", r"[^$\n]{1,30}"))] = "a.u."
    attenuation: Name | None = None
    lesion: Name | None = None


class OfShapes(_AnyPhantom):
    field_radius: Positive
    shapes: Annotated[list[ShapeEntry], BeforeValidator(as_list), Field(min_length=1)]
    slices: Stack | None = None


def _with_texts_as_keys(stated: object) -> object:
    return {str(key): one for key, one in stated.items()} if isinstance(stated, Mapping) else stated


class OfVoxels(_AnyPhantom):
    file: FilePath
    variable: Text | None = None
    regions: FilePath | None = None
    region_names: Annotated[dict[str, Name], BeforeValidator(_with_texts_as_keys)] | None = None
    regions_variable: Text | None = None
    slices: Several[Annotated[int | str, rule(whole(0) | text("a range such as 10-19"))]] | None = None
    field_radius: Positive | None = None
    align: Annotated[str, rule(one_of("centre", "coordinates"))] = "centre"
    pixel_size: Annotated[float | str, rule(number() | text("a length such as 2mm"))] | None = None
    convention: Annotated[str, rule(one_of("paper", "skimage", "matlab", "astra"))] | None = None


class Phantoms(Model):
    phantoms: dict[
        Name,
        Annotated[
            Annotated[OfShapes, Tag("[shapes]")] | Annotated[OfVoxels, Tag("[voxels]")],
            Discriminator(
                lambda entry: (
                    "[voxels]"
                    if isinstance(entry, OfVoxels) or (isinstance(entry, Mapping) and "file" in entry)
                    else "[shapes]"
                )
            ),
        ],
    ]
    """[Your phantoms](phantoms.md), by name."""

    @property
    def own_phantoms(self) -> dict[str, dict[str, object]]:
        """As plain data, for `catalogue.definition`."""
        return {
            name: entry.model_dump(exclude_unset=True, exclude_none=True)
            for name, entry in self.phantoms.items()
        }
