"""Confidence bands for lag curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.arrays import Floats
from monitor.lags.checks import checked_values
from monitor.lags.curves import LagCurves
from monitor.lags.noise import Sample, sample_of
from monitor.lags.window import lag_curves
from monitor.support.notebook import Tabular

if TYPE_CHECKING:
    from pandas import DataFrame

# An error is itself estimated, and comes out too small just when a series happens to look calm.
# So the limit towards more variation and more memory lies further out, the larger the error is.
# This was set by simulation: see benchmarks/accuracy/bands.py.
WIDENING = 1.2


@dataclass(frozen=True, slots=True, eq=False)
class CurveValues:
    """A number at each lag for each of `r`, `sd1`, `sd2`, `sdld`, `sd1_sd2`, `sd2_sd1`, `ln_area`.

    Index 0 is lag 1. What is unknown is NaN.
    """

    r: Floats
    sd1: Floats
    sd2: Floats
    sdld: Floats
    sd1_sd2: Floats
    sd2_sd1: Floats
    ln_area: Floats

    def measure(self, name: str) -> Floats:
        """Return the numbers for the measure of this `name`. For any other they are NaN."""
        return getattr(self, name) if name in BANDED else np.full_like(self.r, np.nan)

    def to_dict(self) -> dict[str, list[float]]:
        """Return each measure's numbers as a list."""
        return {name: self.measure(name).tolist() for name in BANDED}


BANDED = tuple(each.name for each in fields(CurveValues))


@dataclass(frozen=True, slots=True, eq=False)
class LagBands(Tabular):
    """A series' `curves`, with the `low` and `high` limit of each measure at each lag.

    Each interval by itself holds the process's true value in the share `level` of series.
    """

    curves: LagCurves
    low: CurveValues
    high: CurveValues
    level: float
    sample: Sample
    """What the limits were made from, for comparisons."""

    def of(self, name: str) -> tuple[Floats, Floats]:
        """Return the low and the high limits of the measure of this `name`. NaN if it has none."""
        return self.low.measure(name), self.high.measure(name)

    def to_dict(self) -> dict[str, Any]:
        """Return the level and the limits as plain numbers and lists."""
        return {"level": self.level, "low": self.low.to_dict(), "high": self.high.to_dict()}

    def to_frame(self) -> "DataFrame":
        """Return a row for each lag: the curves, and their limits as in `sd1_low`, `sd1_high`."""
        ends = {"low": self.low, "high": self.high}
        limits = {f"{name}_{end}": ends[end].measure(name) for name in BANDED for end in ends}
        return self.curves.to_frame().assign(**limits)

    def plot(
        self, ax: Any = None, measures: str | Sequence[str] = ("sd1", "sd2"), label: str = ""
    ) -> Any:
        """Draw `measures` with their bands on the matplotlib axes `ax`, or new ones; return those.

        `label` tells these curves from others on the same axes.
        """
        return self.curves.plot_within(self.of, ax, measures, label)

    def _summary(self) -> list[str]:
        return self.curves.origin.lines(f"curves with {100 * self.level:g}% confidence intervals")


def lag_bands(
    values: ArrayLike,
    max_lag: int = 20,
    *,
    accepted: ArrayLike | None = None,
    gap_before: ArrayLike | None = None,
    level: float = 0.95,
) -> LagBands:
    """Return a series' curves with their confidence intervals. Index 0 is lag 1.

    They allow for the series' own autocorrelation and tails. Nothing is drawn at random. A lag
    with fewer than 20 pairs, or with no variation, has NaN for its limits.

    - `values`: the series, in any unit. The limits of the SDs come back in that unit.
    - `max_lag`: the largest lag, in values, from 1 to 200.
    - `accepted`: true for each value that counts; by default all. NaN and infinity never count.
    - `gap_before`: true for each value that follows a gap, which no pair spans; by default none.
    - `level`: the confidence, between 0 and 1.

    >>> bands = lag_bands(np.random.default_rng(0).normal(800, 30, 150))
    >>> bool(bands.low.sd1[0] < 30 < bands.high.sd1[0])
    True
    """
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    numbers, gaps = checked_values(values, accepted, gap_before)
    curves = lag_curves(numbers, max_lag, gap_before=gaps)
    sample = sample_of(numbers, gaps, curves)
    noise = sample.noise()
    error = np.sqrt(np.maximum(np.diagonal(with_derived(noise.covariance, both=True)), 0.0))
    reach = -NormalDist().inv_cdf((1 - float(level)) / 2) * error
    shift = with_derived(noise.shortfall)
    # A band always holds its own curve.
    down = np.maximum(reach - shift, reach / 4)
    up = np.maximum(reach * (1 + WIDENING * error) + shift, reach / 4)
    return LagBands(curves, _moved(curves, -down, up), _moved(curves, up, -down), level, sample)


def with_derived(logs: Floats, *, both: bool = False) -> Floats:
    """Extend ln SD1 and ln SD2 by their difference and their sum, along one axis or `both`."""
    sd1, sd2 = logs[: len(logs) // 2], logs[len(logs) // 2 :]
    extended = np.concatenate((sd1, sd2, sd2 - sd1, sd2 + sd1))
    return with_derived(extended.T) if both else extended


def moved_r(r: Floats, by: Floats) -> Floats:
    """Return r as it is when ln(SD2/SD1) changes `by` this much. That is Fisher's z of r."""
    step = np.tanh(by)
    moved: Floats = (r + step) / np.maximum(1 + r * step, 1e-300)
    return moved


def _moved(curves: LagCurves, by: Floats, opposite: Floats) -> CurveValues:
    of_sd1, of_sd2, of_ratio, of_area = by.clip(-50, 50).reshape(4, -1)
    sd1 = curves.sd1 * np.exp(of_sd1)
    return CurveValues(
        r=moved_r(curves.r, of_ratio),
        sd1=sd1,
        sd2=curves.sd2 * np.exp(of_sd2),
        sdld=sd1 * math.sqrt(2),
        sd1_sd2=curves.sd1_sd2 * np.exp(-opposite.clip(-50, 50).reshape(4, -1)[2]),
        sd2_sd1=curves.sd2_sd1 * np.exp(of_ratio),
        ln_area=curves.ln_area + of_area,
    )
