"""The names that a sweep's store and tables use. A user's varied argument or measure cannot have one too."""

from recon.studies.plan.sweep import Sweep

OF_EVERY_SWEEP = (
    *("sweep", "modality", "phantom", "method", "stage", "realisation", "measure"),
    *("image", "sinogram", "shown", "warnings"),
)
OF_ARRAYS = (
    *("slice", "x1", "x2", "theta", "rho"),
    *("slice_index", "x1_index", "x2_index", "theta_index", "rho_index"),
    *("truth", "attenuation_map", "method_attenuation_map"),
)
BESIDE_SINOGRAMS = ("attenuation", "scatter", "value_per_count")
OF_BUDGETS = (
    *("sample", "factor", "mean", "sd"),
    *(f"{order}_order{end}" for order in ("first", "total") for end in ("", "_low_95", "_high_95")),
)
OF_DIFFERENCES = ("minus", "measure", "difference", "low_95", "high_95", "realisations")
OF_SUMMARIES = ("mean", "low_95", "high_95", "difference", "difference_low_95", "difference_high_95", "p")
OF_TUNINGS = ("at_edge", "settings_at_edge")


def in_store(sweep: Sweep) -> set[str]:
    """The dims and arrays of its store, other than its measures and varied settings."""
    arrays = OF_ARRAYS if sweep.keep else ()
    return {*OF_EVERY_SWEEP, *arrays, *(BESIDE_SINOGRAMS if "sinograms" in sweep.keep else ())}


def in_tables(sweep: Sweep) -> set[str]:
    """The columns of those further tables that it has."""
    compares = len(sweep.dims["method"]) > 1 and (sweep.realisations > 1 or sweep.budget)
    return {
        *(OF_DIFFERENCES if compares else ()),
        *(OF_BUDGETS if sweep.budget else ()),
        *(OF_SUMMARIES if len(sweep.phantoms) > 1 else ()),
        *(OF_TUNINGS if sweep.tuning else ()),
    }
