"""The table of measures: each number that can be read from a window, and how it is shown."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import Companions, LagCurves, quadratic_terms
from monitor.model.verdict import ANY_DOUBT, NO_DOUBT, Doubt
from monitor.variability import LEAST_S, entropy, scaling, time_domain
from monitor.variability.panel import Hrv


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
    VARIABILITY = enum.auto()
    """The spectrum, scaling, entropy and the like, which need the values themselves."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Measure:
    """One measure. What it returns has a row for each window, if it is given several."""

    name: str
    title: str
    group: Group
    over_lags: Callable[[LagCurves], Floats] | None = None
    """Returns its value at each lag. A measure has this, `of_window` or `of_values`."""
    of_window: Callable[[LagCurves, Companions], Floats] | None = None
    of_values: Callable[[Hrv], float] | None = None
    """Returns it for one window. It costs more than the others, and runs only when it is read."""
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
    least_s: float = 0.0
    """A rule on it needs a window of this many seconds."""
    despite: Doubt = NO_DOUBT
    """The doubts about a window that do not touch this measure."""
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
        if [self.over_lags, self.of_window, self.of_values].count(None) != 2:
            raise ValueError(
                f"{self.name}: a measure has one of `over_lags`, `of_window` and `of_values`"
            )

    @property
    def per_lag(self) -> bool:
        """Whether it has a value at each lag."""
        return self.over_lags is not None

    @property
    def label(self) -> str:
        """Its shortest title."""
        return self.short_title or self.title

    def suits(self, series_unit: str | None) -> bool:
        """Return whether it means something for a series in this unit."""
        return self.series_unit in (None, series_unit)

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

    def read(
        self, curves: LagCurves, companions: Companions, lag: int = 1, hrv: Hrv | None = None
    ) -> Floats:
        """Return its value, at one lag if it has any. Beyond the largest lag it is NaN.

        So is one that needs the values themselves, unless their `hrv` is given.
        """
        if self.of_values:
            return np.full(curves.r.shape[:-1], np.nan if hrv is None else self.of_values(hrv))
        if self.of_window:
            value = self.of_window(curves, companions)
            if isinstance(value, np.float64) and companions.accepted >= self.least_values:
                return value  # One window's, for which `np.where` is slow.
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
    return {n: m for n, m in MEASURES.items() if m.exported and m.of_window}


def running_measures() -> dict[str, Measure]:
    """Return the measures that follow from a window's running sums alone."""
    return {n: m for n, m in MEASURES.items() if m.of_values is None}


def variability_by_name(hrv: Hrv, series_unit: str) -> dict[str, float]:
    """Return the measures that need the values themselves, as far as they suit their unit."""
    rows = (m for m in MEASURES.values() if m.suits(series_unit))
    return {m.name: m.of_values(hrv) for m in rows if m.of_values}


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
    fields.setdefault("despite", ANY_DOUBT if group is Group.TALLY else NO_DOUBT)
    add_measure(Measure(name=name, title=title, group=group, exported=False, **fields))


def _variability(name: str, title: str, **fields: Any) -> None:
    """Add a measure that is an entry of `Hrv`."""
    fields = {"series_unit": "ms", "displayed": False, "of_values": itemgetter(name), **fields}
    add_measure(Measure(name=name, title=title, group=Group.VARIABILITY, **fields))


def _spectral(name: str, title: str, band: str, **fields: Any) -> None:
    """Add a measure of the spectrum, by each method. It needs the length that its `band` does."""
    _variability(name, title, least_s=LEAST_S[band], **fields)
    fields |= {"displayed": False, "method": ""}
    _variability(f"{name}_lomb", f"{title}, Lomb–Scargle", least_s=LEAST_S[band], **fields)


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
_companion(
    "mean",
    "Mean",
    short_title="mean",
    headline=True,
    despite=Doubt.IRREGULAR_RHYTHM | Doubt.TOO_FEW_PAIRS,
)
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
_spectral(
    "vlf",
    "VLF",
    "vlf",
    unit="ms²",
    method="Spectra were averaged over segments of up to 5 min that spanned no gap: by Welch's "
    "method, with a Hann window, on a cubic spline through the accepted intervals and corrected "
    "for its damping; and by the Lomb–Scargle method, on those intervals alone, with "
    "slower waves fitted and taken out before HF was read.",
)
_spectral(
    "lf",
    "LF",
    "lf",
    unit="ms²",
    displayed=True,
    meaning="The power of slow waves, of about 10 s, which follow the control of blood pressure.",
)
_spectral(
    "hf",
    "HF",
    "hf",
    unit="ms²",
    displayed=True,
    meaning="The power of waves at the pace of breathing, which the vagus nerve carries.",
)
_spectral("total_power", "Total power", "vlf", unit="ms²", method="Total power is VLF + LF + HF.")
_NORMALISED: dict[str, Any] = {"unit": "n.u.", "bounds": (0.0, 100.0)}
_spectral("lf_nu", "LF share", "lf", **_NORMALISED, method="Shares are percentages of LF + HF.")
_spectral("hf_nu", "HF share", "lf", **_NORMALISED)
_spectral(
    "lf_hf",
    "LF/HF",
    "lf",
    **_PURE_NUMBER,
    displayed=True,
    meaning="Slow waves against those of breathing. It rises on standing, and with slow breathing.",
)
_spectral("lf_peak", "LF peak", "lf", unit="Hz", decimals=3)
_spectral("hf_peak", "HF peak", "hf", unit="Hz", decimals=3)
_OF_ANY_SERIES: dict[str, Any] = {**_PURE_NUMBER, "series_unit": None}
_variability(
    "dfa_alpha1",
    "DFA α1",
    **_OF_ANY_SERIES,
    least_values=scaling.LEAST_FOR_SHORT,
    displayed=True,
    meaning="How fluctuations grow from 4 to 16 values: 0.5 in white noise, 1.5 in a random walk.",
    method="Detrended fluctuation analysis took boxes of 4 to 16 values for α1 and of 16 to 64 for "
    "α2, without overlap, after rejected values were cut out.",
)
_variability("dfa_alpha2", "DFA α2", **_OF_ANY_SERIES, least_values=scaling.LEAST_FOR_LONG)
_variability(
    "sample_entropy",
    "Sample entropy",
    **_OF_ANY_SERIES,
    short_title="SampEn",
    least_values=entropy.LEAST_VALUES,
    displayed=True,
    meaning="How unpredictable the next value is, given the last two. It is 0 if they fix it.",
    method="Sample entropy had m = 2 and a tolerance of 0.2 SD, and left out runs that held a "
    "rejected value or a gap.",
)
_variability(
    "multiscale_entropy",
    "Multiscale entropy",
    **_OF_ANY_SERIES,
    short_title="MSE",
    least_values=entropy.LEAST_VALUES * entropy.SUMMED_SCALES,
    method="Multiscale entropy is its sum over the scales 1 to 5, with a tolerance of 0.15 SD.",
)
_variability(
    "triangular_index",
    "Triangular index",
    unit="",
    least_s=time_domain.LEAST_FOR_HISTOGRAM_S,
    method="The triangular index had bins of 1/128 s.",
)
_OF_SEGMENTS_S = time_domain.SEGMENT_S * (time_domain.FEWEST_SEGMENTS - 0.5)
_variability(
    "sdann",
    "SDANN",
    least_s=_OF_SEGMENTS_S,
    method="SDANN and the SDNN index took each 5 min that accepted intervals at least half filled.",
)
_variability("sdnn_index", "SDNN index", least_s=_OF_SEGMENTS_S)
_variability(
    "deceleration_capacity",
    "Deceleration capacity",
    short_title="DC",
    bounds=(-math.inf, math.inf),
    least_values=time_domain.FEWEST_DECELERATIONS,
    method="Deceleration capacity was anchored on intervals up to 5% longer than the one before.",
)
