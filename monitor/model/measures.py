"""The table of measures: each number that can be read from a window, and how it is shown."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import Companions, LagCurves, quadratic_terms


class Group(enum.Enum):
    """Where a measure is listed."""

    CURVE = enum.auto()
    """With a value at each lag, and so with a curvature."""
    COMPANION = enum.auto()
    """Beside the curves, as one number a window."""
    TALLY = enum.auto()
    """With the companions. It is known however few values were accepted."""
    AUTOREGRESSION = enum.auto()
    """Apart, as what r says of the order of an autoregressive model."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Measure:
    """One measure. What it returns has a row for each window, if it is given several."""

    name: str
    title: str
    group: Group
    over_lags: Callable[[LagCurves], Floats] | None = None
    """Returns its value at each lag. A measure has either this or `of_window`."""
    of_window: Callable[[LagCurves, Companions], Floats] | None = None
    unit: str | None = None
    """None for the series' own unit, and empty for a pure number."""
    short_title: str = ""
    """For narrow columns, if the title is too long for them."""
    general_title: str = ""
    """For the display of a series that is not in ms, if the title suits only heartbeats."""
    displayed: bool = True
    """Whether the display has it among its figures, or offers it for the trend."""
    decimals: int | None = None
    """For the display. None for three significant digits."""
    bounds: tuple[float, float] = (0.0, math.inf)
    series_unit: str | None = None
    """If it means something only for a series in this unit, text leaves it out for others."""
    least_values: int = 0
    """A measure of a window is undefined with fewer accepted values."""
    headline: bool = False
    """Whether it is among the few that trends, the terminal and a daemon's messages hold."""
    exported: bool = True
    """Whether a measure of a window has a place in CSV files and cohorts. The first release's
    have none, and keep it so, because its columns and its families of tests are fixed."""
    against_brownian: bool = True
    """False if its curve for Brownian noise lies so far off that it would flatten a plot."""
    meaning: str = ""
    """A sentence for a newcomer."""
    method: str = ""
    """Its sentence in a report's methods."""

    def __post_init__(self) -> None:
        if (self.over_lags is None) == (self.of_window is None):
            raise ValueError(f"{self.name}: a measure has `over_lags` or `of_window`, and not both")

    @property
    def per_lag(self) -> bool:
        """Whether it has a value at each lag."""
        return self.over_lags is not None

    @property
    def label(self) -> str:
        """Its shortest title."""
        return self.short_title or self.title

    def unit_for(self, series_unit: str) -> str:
        """Return its unit, for a series in this unit."""
        return series_unit if self.unit is None else self.unit

    def curve(self, curves: LagCurves) -> Floats:
        """Return its value at each lag."""
        if self.over_lags is None:
            raise ValueError(f"{self.name} has no value at each lag")
        return self.over_lags(curves)

    def curvature(self, curves: LagCurves) -> Floats:
        """Return the k² term of the quadratic through its first ten lags."""
        return quadratic_terms(self.curve(curves)).T[0]  # type: ignore[no-any-return]

    def read(self, curves: LagCurves, companions: Companions, lag: int = 1) -> Floats:
        """Return its value, at one lag if it has any. Beyond the largest lag it is NaN."""
        if self.of_window:
            value = self.of_window(curves, companions)
            return np.where(companions.accepted >= self.least_values, value, np.nan)
        if lag > curves.r.shape[-1]:
            return np.full(curves.r.shape[:-1], np.nan)
        return self.curve(curves)[..., lag - 1]


MEASURES: dict[str, Measure] = {}
_COLUMNS = ("lag", "pairs")


def add_measure(measure: Measure) -> Measure:
    """Add a row to the table, and return it."""
    if measure.name in _COLUMNS or MEASURES.setdefault(measure.name, measure) is not measure:
        raise ValueError(f"there is a measure or column {measure.name!r} already")
    return measure


def measures_in(*groups: Group, headline: bool = False) -> dict[str, Measure]:
    """Return the measures of these groups by name: all of them, or only the headline ones."""
    return {n: m for n, m in MEASURES.items() if m.group in groups and m.headline >= headline}


def exported_companions() -> dict[str, Measure]:
    """Return the measures of a window that CSV files and cohorts hold beside the curves."""
    return {n: m for n, m in MEASURES.items() if m.exported and not m.per_lag}


def curves_by_name(curves: LagCurves) -> dict[str, Any]:
    """Return the lags, the numbers of pairs and every curve, as JSON and CSV hold them."""
    columns = {name: each.curve(curves) for name, each in measures_in(Group.CURVE).items()}
    return {"lag": curves.lag, "pairs": curves.pairs, **columns}


def companions_by_name(curves: LagCurves, companions: Companions) -> dict[str, float]:
    """Return one window's tallies and companions."""
    listed = measures_in(Group.TALLY, Group.COMPANION)
    return {name: float(each.read(curves, companions)) for name, each in listed.items()}


def _curve(name: str, title: str, group: Group = Group.CURVE, **fields: Any) -> None:
    """Add a measure that is an attribute of `LagCurves`."""
    add_measure(Measure(name=name, title=title, group=group, over_lags=attrgetter(name), **fields))


def _companion(name: str, title: str, group: Group = Group.COMPANION, **fields: Any) -> None:
    """Add a measure that is an attribute of `Companions`."""
    fields["of_window"] = lambda _, companions: getattr(companions, name)
    add_measure(Measure(name=name, title=title, group=group, exported=False, **fields))


def _order(curves: LagCurves, _: Companions) -> Floats:
    return np.where(np.isnan(curves.r[..., 0]), np.nan, curves.suggested_order)


_PURE_NUMBER: dict[str, Any] = {"unit": "", "decimals": 2}

_curve(
    "r",
    "r",
    **_PURE_NUMBER,
    bounds=(-1.0, 1.0),
    headline=True,
    meaning="How well a value predicts the one a lag later: the Pearson correlation of the pairs.",
    method="r is the pairs' Pearson correlation.",
)
_curve(
    "sd1",
    "SD1",
    headline=True,
    meaning="The width of the cloud across the identity line: how much a value changes in a lag.",
    method="SD1 is the sample standard deviation of (x[i+k] − x[i])/√2.",
)
_curve(
    "sd2",
    "SD2",
    headline=True,
    meaning="The length of the cloud along the identity line: the slower variation.",
    method="SD2 is the sample standard deviation of (x[i+k] + x[i])/√2.",
)
_curve("sdld", "SDLD", method="SDLD is the sample standard deviation of x[i+k] − x[i].")
_curve(
    "sd1_sd2",
    "SD1/SD2",
    **_PURE_NUMBER,
    meaning="The shape of the cloud: near 0 a thin cigar, and at 1 a circle.",
)
_curve("sd2_sd1", "SD2/SD1", **_PURE_NUMBER, against_brownian=False)
_curve(
    "ln_area",
    "ln(π·SD1·SD2)",
    **_PURE_NUMBER,
    short_title="ln area",
    bounds=(-math.inf, math.inf),
    against_brownian=False,
)
_curve(
    "pacf",
    "Partial autocorrelation",
    Group.AUTOREGRESSION,
    **_PURE_NUMBER,
    short_title="PACF",
    bounds=(-1.0, 1.0),
    method="Partial autocorrelations were derived from r by the Durbin–Levinson recursion.",
)
_companion("count", "Values", Group.TALLY, unit="", decimals=0)
_companion("accepted", "Accepted", Group.TALLY, unit="", decimals=0)
_companion("mean", "Mean", short_title="mean", headline=True)
_companion("sdnn", "SDNN", general_title="SD", headline=True)
_companion("rmssd", "RMSSD", headline=True)
_companion("pnn50", "pNN50", unit="%", series_unit="ms", displayed=False)
_companion("pnn20", "pNN20", unit="%", series_unit="ms", displayed=False)
_companion("share_rejected", "Share rejected", Group.TALLY, **_PURE_NUMBER, headline=True)
add_measure(
    Measure(
        name="order",
        title="Suggested order",
        group=Group.AUTOREGRESSION,
        of_window=_order,
        exported=False,
        unit="",
        decimals=0,
    )
)
