"""What people call the methods, phantoms, settings and measures that configs and tables name."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from recon.methods import METHODS, that_runs
from recon.studies import measures
from recon.studies.plan.cell import SETTINGS
from recon.studies.plan.entries import Studies
from recon.studies.plan.sweep import Sweep
from recon.studies.user.function import name_of, owner_of

if TYPE_CHECKING:
    import xarray as xr

_METHODS = {name: declared.label for name, declared in METHODS.items()} | {
    "spline_auto": "automatic denoising"
}
_PHANTOMS = {
    "thorax_a": "thorax A",
    "thorax_b": "thorax B",
    "shepp_logan": "Shepp\N{EN DASH}Logan",
    "shepp_logan_1974": "Shepp\N{EN DASH}Logan (1974)",
    "smooth": "smooth phantom",
    "gaussians": "Gaussians",
    "nema_iec": "NEMA IEC body",
    "nema_iec_wide": "NEMA IEC body (wide field)",
    "paper_cold_lungs": "cold lungs (unit disc)",
    "paper_hot_discs": "hot discs (unit disc)",
    "paper_myocardium": "myocardium (unit disc)",
}
_COLUMNS = {
    f"{start}{end}_95": words
    for start in ("", "first_order_", "total_order_")
    for end, words in (("low", "95% interval from"), ("high", "to"))
} | {"sd": "standard deviation"}
# Settings whose value stands before them, with the place of the plural's ending.
_COUNTED = {name: f"{name[:-1]}{{}}" for name in ("counts", "angles", "bins", "iterations", "subsets")} | {
    "views_per_bin": "view{} per bin",
    "f_angles": "angle{} for F",
    "gauss_panels": "Gauss panel{}",
    "averaging_rounds": "round{} of averaging",
}
_ANY_UNIT = "phantom's unit"


@dataclass(frozen=True)
class Wording:
    """The labels of what a config names, which prevail over ours. A table for print is worded by them."""

    methods: Mapping[str, str] = field(default_factory=dict)
    quantities: Mapping[str, str] = field(default_factory=dict)  # the user's measures and arguments
    length_unit: str = _ANY_UNIT

    @property
    def attrs(self) -> dict[str, str]:
        """For a sweep's dataset, from which `wording_in` reads it."""
        return {"labels": json.dumps(vars(self))}

    def heading(self, column: str) -> str:
        return quantity(column, self)

    def cell(self, column: str, text: str) -> str:
        if column in ("method", "minus"):
            return method(text, self)
        if column in ("measure", "factor"):
            return (quantity if column == "measure" else factor)(text, self)
        return {"phantom": phantom, "sweep": quantity, "modality": str.upper}.get(column, str)(text)


_NONE = Wording()


def wording_in(dataset: "xr.Dataset") -> Wording:
    """The labels that a sweep's results carry."""
    return Wording(**json.loads(dataset.attrs.get("labels", "{}")))


def quantity(name: str, wording: Wording = _NONE) -> str:
    """The label of a setting or a measure."""
    if name in wording.quantities:
        return wording.quantities[name].replace(_ANY_UNIT, wording.length_unit)
    known = measures.named(name) or SETTINGS.get(name)
    label = (known and known.label) or _COLUMNS.get(name, name.replace("_", " "))
    return label.replace(_ANY_UNIT, wording.length_unit)


def listed(items: Iterable[str], joint: str = "and", comma: str = "") -> str:
    """Such as "a, b and c". Long items read better with a `comma` before the joint."""
    *most, last = items
    return f"{', '.join(most)}{comma} {joint} {last}" if most else last


def quoted(text: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"


def brief(name: str, wording: Wording = _NONE) -> str:
    """That label without its unit."""
    return re.sub(r" \(.*\)$", "", quantity(name, wording))


def factor(name: str, wording: Wording = _NONE) -> str:
    """The label of a setting in an uncertainty budget."""
    return {"seed": "noise", "map_shift": "map shift along x1"}.get(name) or brief(name, wording)


def phantom(name: str) -> str:
    words = re.sub(r"^textured_(?=\d+$)", "textured chest ", re.sub(r"^drawn_(?=\d+$)", "flat chest ", name))
    return _PHANTOMS.get(name, words.replace("_", " "))


def method(name: str, wording: Wording = _NONE) -> str:
    return wording.methods.get(name) or _METHODS.get(name, name.replace("_", " "))


def _usual_label(name: str, is_defined: bool, sweep: Sweep) -> str:
    """It names the method that runs, which automatic denoising may have chosen."""
    preset = sweep.presets.get(name, {})
    held = sweep.base | preset
    asked = None if name in sweep.functions else METHODS[str(held.get("method", name))]
    is_automatic = held.get("denoise") == "auto" and (
        "denoise" in preset or "denoise" not in (*sweep.vary, *sweep.tuned)
    )
    if not (asked and is_automatic and asked.auto_denoising != "none"):
        return name.replace("_", " ") if is_defined and name in METHODS else method(name)
    runs = that_runs(asked, sweep.modality, "auto") if held.get("counts") or "counts" in sweep.vary else asked
    return f"{runs.label}, denoised" + ("" if name in ("spline_auto", runs.name) else f" ({name})")


def wording_of(config: Studies, *sweeps: Sweep) -> Wording:
    """The labels of these sweeps' methods, and of the user's measures and arguments in them."""
    quantities: dict[str, str] = {}
    methods: dict[str, dict[str, None]] = {}
    for sweep in sweeps:
        quantities |= {key: key.replace("_", " ") for key in sweep.user_arguments}
        quantities |= {
            name: config.measures[name].label or name.replace("_", " ") for name in sweep.measure_functions
        }
        for key in filter(owner_of, (*sweep.vary, *sweep.factors, *sweep.tuned)):
            what = quantity(name_of(key)) if sweep.setting_of(key) else name_of(key).replace("_", " ")
            owner = config.methods.get(owner_of(key))
            quantities[key] = f"{(owner and owner.label) or method(owner_of(key))}'s {what}"
        for name in sweep.dims["method"]:
            entry = config.methods.get(name)
            methods.setdefault(name, {})[
                (entry and entry.label) or _usual_label(name, bool(entry), sweep)
            ] = None
    units = {one.get("length_unit", "cm") for sweep in sweeps for one in sweep.phantoms.values()}
    unit = (units.pop() or "field radii") if len(units) == 1 else _ANY_UNIT
    return Wording({name: " or ".join(labels) for name, labels in methods.items()}, quantities, unit)


def value(shown: Any) -> str:
    """A setting's value, with 1e6 for a million."""
    if isinstance(shown, str | bool | dict | list) or shown is None:
        text = shown if isinstance(shown, str) else str(shown).lower()
        return re.sub(r"[{}':]", "", text) if text.startswith("{'") else text
    short = f"{shown:.3g}".replace("e+0", "e").replace("e+", "e")
    return short if abs(shown) >= 1e4 and float(short) == shown else f"{shown:.12g}"


def measured(number: float) -> str:
    """To two digits, or three from 1 upwards, where ratios are compared with 1.1."""
    if math.isnan(number):
        return "undefined"
    if abs(number) >= 1e6:
        return f"{number:.1e}".replace("e+0", "e").replace("e+", "e")
    if abs(number) >= 100 or number == 0:
        return f"{number:.0f}"
    if abs(number) >= 0.995:
        return f"{number:.2f}" if abs(number) < 10 else f"{number:.1f}"
    return f"{number:#.2g}" if abs(number) >= 0.995e-3 else f"{number:.1e}".replace("e-0", "e-")


def place(dim: str, at: Any, wording: Wording = _NONE) -> str:
    """One value of one of a sweep's dims."""
    if dim in ("phantom", "method", "stage"):
        return phantom(at) if dim == "phantom" else method(at, wording) if dim == "method" else str(at)
    if dim == "method_collimator" and at in ("same", "none"):
        return f"{'with' if at == 'same' else 'without'} the collimator model"
    if dim == "counts" and at in (None, "none"):
        return "no noise"
    if dim in _COUNTED and at is not None:
        return f"{value(at)} {_COUNTED[dim].format('' if at == 1 else 's')}"
    return f"{brief(dim, wording)} {with_unit(dim, at, wording)}"


def with_unit(name: str, shown: Any, wording: Wording = _NONE) -> str:
    """A setting's value, with the unit that ends its label."""
    unit = re.search(r"(?:\(|, )([^(),]+)\)$", quantity(name, wording))
    is_known = unit and unit[1] != _ANY_UNIT and type(shown) in (int, float)
    if not (unit and is_known):
        return value(shown)
    words = unit[1].replace("share of", "of the")
    return f"{value(shown)} {words.removesuffix('s') if shown == 1 else words}"


def with_margin(mean: float, margin: float) -> str:
    """Both to the margin's first digit, or to its second if that is a 1."""
    if (
        not (0 < margin < math.inf and math.isfinite(mean))
        or not 0 <= (digits := -math.floor(math.log10(margin / 2))) <= 5
    ):
        return measured(mean)
    return f"{mean:.{digits}f} \N{PLUS-MINUS SIGN} {margin:.{digits}f}"


def span(values: Iterable[float]) -> str:
    found = [one for one in values if not math.isnan(one)]
    low, high = (measured(pick(found, default=math.nan)) for pick in (min, max))
    return low if low == high else f"{low} to {high}"
