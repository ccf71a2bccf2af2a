"""The numbers that a study can read from a window, with their titles and units."""

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import MEASURES, Companions, LagCurves

COMPANIONS = ("mean", "sdnn", "rmssd", "pnn50", "pnn20")
TITLES = {
    "r": "r",
    "sd1": "SD1",
    "sd2": "SD2",
    "sdld": "SDLD",
    "sd1_sd2": "SD1/SD2",
    "sd2_sd1": "SD2/SD1",
    "ln_area": "ln(π·SD1·SD2)",
    "pacf": "Partial autocorrelation",
    "mean": "Mean",
    "sdnn": "SDNN",
    "rmssd": "RMSSD",
    "pnn50": "pNN50",
    "pnn20": "pNN20",
    "order": "Suggested order",
}
BY_LAG = (*MEASURES, "pacf")


def unit_of(measure: str, series_unit: str) -> str:
    """Return a measure's unit, which is empty for a pure number."""
    if measure in ("pnn50", "pnn20"):
        return "%"
    return series_unit if measure in ("sd1", "sd2", "sdld", "mean", "sdnn", "rmssd") else ""


def over_lags(curves: LagCurves, measure: str) -> Floats:
    """Return one of `BY_LAG`."""
    return curves.pacf if measure == "pacf" else curves.measure(measure)


def read(curves: LagCurves, companions: Companions, measure: str, lag: int) -> Floats:
    """Return one of `TITLES`, for one window or for each of many. NaN beyond the largest lag."""
    if measure in COMPANIONS:
        return np.asarray(getattr(companions, measure))
    if measure == "order":
        return np.where(np.isnan(curves.r[..., 0]), np.nan, curves.suggested_order)
    if lag > curves.r.shape[-1]:
        return np.full(curves.r.shape[:-1], np.nan)
    return over_lags(curves, measure)[..., lag - 1]


def duration(seconds: float) -> str:
    """Return a length of time in the unit that suits it."""
    for unit_s, unit, least_s in ((86_400, "days", 259_200), (3600, "h", 7200), (60, "min", 120)):
        if seconds >= least_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return f"{seconds:.3g} s"


def lag_time(seconds: float) -> str:
    """Return a lag as a time, in minutes from one minute on."""
    return f"{seconds / 60:.6g} min" if seconds >= 60 else f"{seconds:.3g} s"
