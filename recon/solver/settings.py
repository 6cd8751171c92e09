"""The keywords of the entry points, checked against the method and the scan."""

from dataclasses import dataclass, replace
from typing import Literal

from recon.core import doubts, inputs
from recon.core.doubts import Doubt
from recon.core.errors import InputError
from recon.core.inputs import Sinogram
from recon.core.limits import MAX_SIZE, MAX_VALUES, MIN_SIZE
from recon.core.settings import is_number
from recon.methods import METHODS, named_method, names_where, that_runs
from recon.methods.declaration import Method
from recon.solver import choice
from recon.solver.scan_data import ScanData

Denoise = float | Literal["auto"] | None


@dataclass(frozen=True, eq=False)
class Settings:
    method: Method
    options: object  # of the method's own type
    size: int
    degree: int
    denoise: Denoise
    reason: str | None = None  # why we chose the method, unless the user named it
    asked_for: Method | None = None  # the named one whose place it took, for automatic denoising

    @property
    def is_chosen(self) -> bool:
        """True if the user left the method to us."""
        return bool(self.reason) and not self.asked_for


def _degree(degree: object, method: Method) -> int:
    every = sorted({known for other in METHODS.values() for known in other.degrees})
    if not is_number(degree) or degree not in every:
        raise InputError(f"degree must be {' or '.join(map(str, every))}, not {degree!r}.")
    if degree not in method.degrees:
        others = names_where(lambda other: degree in other.degrees)
        raise InputError(f"degree={degree} belongs to the method {others}, not to {method.name}.")
    return int(degree)


def _denoise(denoise: object, radius: float) -> Denoise:
    if denoise is None or (isinstance(denoise, str) and denoise in ("auto", "none")):
        return "auto" if denoise == "auto" else None
    if not is_number(denoise) or not 0 <= denoise <= radius:
        raise InputError(
            f'denoise must be None, "auto", or a FWHM from 0 to {radius:.4g} in the unit of rho, '
            f"not {denoise!r}."
        )
    return float(denoise) or None


def _size(size: object, sinogram: Sinogram) -> int:
    found = inputs.whole_number(sinogram.geometry.bins if size is None else size, "size", MIN_SIZE, MAX_SIZE)
    if (count := len(sinogram.values)) * found**2 > MAX_VALUES:
        raise InputError(f"{count} images of size {found} pass the limit of {MAX_VALUES} values. Take fewer.")
    return found


def _require_usable(method: Method, denoise: Denoise, scan: ScanData) -> None:
    running = that_runs(method, scan.modality, denoise)
    if scan.blur and "collimator" not in running.models:
        others = names_where(lambda other: "collimator" in other.models)
        raise InputError(f"The method {method.name} cannot model a collimator. Use {others} (--method).")
    running.angles[scan.modality].require(scan.sinogram.geometry.theta)


def _for_automatic_denoising(settings: Settings, scan: ScanData) -> Settings:
    """It starts from the weighted inverse, unless the named formula is exact on these data."""
    method, options = settings.method, settings.options
    if not (reason := choice.why_not_exact(scan, method, options, settings.degree)):
        return settings
    changed = [key for key, value in vars(options).items() if value != method.settings[key].default]
    if unused := " and ".join(changed + ["degree"] * (settings.degree != method.degrees[0])):
        doubts.report(
            Doubt.NO_EFFECT,
            f"{unused} had no effect: automatic denoising took the weighted inverse in place of "
            f"{method.name}. To use {method.name}, give a FWHM for denoise, or none.",
        )
    weighted = METHODS["weighted"]
    return replace(settings, method=weighted, options=weighted.options(), reason=reason, asked_for=method)


def checked_settings(
    scan: ScanData,
    *,
    method: object = None,
    size: object = None,
    degree: object = None,
    denoise: object = "default",
    options: object = None,
) -> Settings:
    """If no method is named, one is chosen, and the default for `denoise` is "auto" instead of None."""
    named, sinogram = named_method(scan.modality, method, degree, options), scan.sinogram
    if isinstance(denoise, str) and denoise == "default":
        denoise = None if named else "auto"
    pixels, smoothing = _size(size, sinogram), _denoise(denoise, sinogram.geometry.radius)
    if scan.modality == "spect" and not scan.attenuation and (not named or named.corrects_spect):
        raise InputError('SPECT needs an attenuation. For an uncorrected image, use method="fbp".')
    if not named:
        chosen = choice.best_method(scan)
        return Settings(chosen.method, chosen.options, pixels, 3, smoothing, chosen.reason)
    order = _degree(named.degrees[0] if degree is None else degree, named)
    settings = Settings(named, named.with_options(options), pixels, order, smoothing)
    for name, option in named.settings.items():
        if not option.acts_in(scan.modality) and getattr(settings.options, name) != option.default:
            doubts.report(
                Doubt.NO_EFFECT, f"{name} had no effect: it is for {str(option.modality).upper()} only."
            )
    _require_usable(named, smoothing, scan)
    is_replaced = that_runs(named, scan.modality, smoothing) is not named
    return _for_automatic_denoising(settings, scan) if is_replaced else settings
