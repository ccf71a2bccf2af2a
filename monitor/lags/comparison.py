"""Whether two series' lag curves differ by more than sampling noise.

Each change in ln SD1, ln SD2 and their difference is divided by its standard error. The largest
of those is held against the largest that noise with the same correlations would give, so one p
covers all lags and measures.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.arrays import Floats, Integers, Mask
from monitor.lags.bands import BANDED, CurveValues, LagBands, lag_bands, moved_r, with_derived
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame

SIGNIFICANCE = 0.05
_DRAWS = 2000
_SKEW = 2.0  # Set by simulation: see benchmarks/accuracy/bands.py.
# The curves at neighbouring lags move together, so this many directions hold nearly all the noise.
_MOST_DIRECTIONS = 80
_NAMED = {"sd1": "SD1", "sd2": "SD2", "r": "r"}


@dataclass(frozen=True, slots=True, eq=False)
class CurveComparison(Tabular):
    """How the curves `after` differ from those `before`.

    - `p`: the chance of so large a difference, at any lag and in any measure, if one process made
      both series. NaN if they cannot be compared.
    - `change`: after − before for `r` and `ln_area`, and after / before for the other measures.
    - `low`, `high`: the limits of each change. They hold together, at all lags, 95% of the time.
    - `caveat`: why the result is doubtful or missing, if it is.
    """

    p: float
    change: CurveValues
    low: CurveValues
    high: CurveValues
    before: LagBands
    after: LagBands
    caveat: str = ""

    @property
    def differs(self) -> bool:
        """Whether p is below 0.05."""
        return self.p < SIGNIFICANCE

    @property
    def lags(self) -> Integers:
        """The lags at which r, SD1 or SD2 differs."""
        return np.flatnonzero(np.any([self.differing(name) for name in _NAMED], axis=0)) + 1

    def differing(self, name: str) -> Mask:
        """Return, for each lag, whether the change in the measure `name` is beyond noise."""
        return self._direction(name).astype(np.bool_)

    @property
    def summary(self) -> str:
        """The result in a few words."""
        if math.isnan(self.p):
            return self.caveat or "Too few values, or no variation"
        found = f"{'Beyond' if self.differs else 'Within'} sampling noise ({p_in_words(self.p)})"
        return f"{found}, but doubtful" if self.caveat else found

    @property
    def sentence(self) -> str:
        """The result in full: what changed, and at which lags."""
        if math.isnan(self.p):
            return f"{self.summary}."
        changes = [
            f"{title} is {word} at {lags_in_words(lags.tolist())}"
            for name, title in _NAMED.items()
            for way, word in ((1, "higher"), (-1, "lower"))
            if len(lags := np.flatnonzero(self._direction(name) == way) + 1)
        ]
        found = (
            f"The change exceeds sampling noise ({p_in_words(self.p)}): {'; '.join(changes)}."
            if self.differs
            else f"The change does not exceed sampling noise ({p_in_words(self.p)})."
        )
        return f"{found} {self.caveat}." if self.caveat else found

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain numbers, lists and text."""
        return {
            "p": self.p,
            "differs": self.differs,
            "lags": self.lags.tolist(),
            "caveat": self.caveat,
            "sentence": self.sentence,
            **{name: getattr(self, name).to_dict() for name in ("change", "low", "high")},
        }

    def to_frame(self) -> "DataFrame":
        """Return a row for each measure and lag: both values, the change, and its limits."""
        lags = self.after.curves.lag
        parts: dict[str, Any] = {"before": self.before.curves, "after": self.after.curves}
        parts |= {"change": self.change, "low": self.low, "high": self.high}
        return frame(
            {
                "measure": np.repeat(BANDED, len(lags)),
                "lag": np.tile(lags, len(BANDED)),
                **{k: np.concatenate([*map(part.measure, BANDED)]) for k, part in parts.items()},
                "differs": np.concatenate([*map(self.differing, BANDED)]),
                "p": self.p,
                "caveat": self.caveat,
            }
        )

    def plot(self, ax: Any = None, measures: str | Sequence[str] = "sd1") -> Any:
        """Draw `measures` before and after on the axes `ax`, or new ones; return those."""
        ax = self.after.plot(self.before.plot(ax, measures, "before"), measures, "after")
        ax.set_title("", loc="right")  # The summary tells of the doubts about both.
        ax.set_title(self.summary, loc="left", size="small")
        return ax

    def _summary(self) -> list[str]:
        return [self.sentence]

    def _direction(self, name: str) -> Integers:
        none = 0 if name in ("r", "ln_area") else 1
        higher, lower = self.low.measure(name) > none, self.high.measure(name) < none
        return (higher.astype(np.int64) - lower) * self.differs


def compare_curves(before: ArrayLike, after: ArrayLike, max_lag: int = 20) -> CurveComparison:
    """Return one p for "the curves differ", the change at each lag, and which lags differ.

    - `before`, `after`: two series in one unit, which share no values. A rejected value is NaN.
      For series with gaps, give their `lag_bands` instead.
    - `max_lag`: the largest lag, in values, from 1 to 200.

    >>> calm, lively = np.random.default_rng(0).normal(800, [[20], [40]], (2, 350))
    >>> compare_curves(lively, calm).summary
    'Beyond sampling noise (p < 0.001)'
    """
    first, second = (
        each if isinstance(each, LagBands) else lag_bands(each, max_lag) for each in (before, after)
    )
    return compare_bands(first, second)


def compare_bands(before: LagBands, after: LagBands) -> CurveComparison:
    """Compare two series by their bands, `before` and `after`, which have the same lags."""
    old, new = before.curves, after.curves
    if len(old.lag) != len(new.lag):
        raise ValueError(f"cannot compare curves of {len(old.lag)} and of {len(new.lag)} lags")
    earlier, later = (
        before.sample.pooled_noise(after.sample),
        after.sample.pooled_noise(before.sample),
    )
    covariance = earlier.covariance + later.covariance
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.concatenate((new.sd1 / old.sd1, new.sd2 / old.sd2)))
    change = with_derived(np.where(np.isfinite(logs), logs, np.nan))
    error = np.sqrt(np.maximum(np.diagonal(with_derived(covariance, both=True)), 1e-24))
    # A short series of a slow process shows too little of it. That is no change.
    bias = with_derived(later.shortfall - earlier.shortfall)
    error = np.hypot(error, bias)
    # A variance from a handful of independent values is skewed, and strays further than a normal.
    fewest = np.tile(np.minimum(old.pairs, new.pairs), 4)
    error *= 1 + _SKEW * np.tile(old.lag + 5, 4) / np.maximum(fewest, 1) * np.minimum(error, 1)
    tested = slice(3 * len(old.lag))
    scores = np.abs(change / error)[tested]
    p, critical = math.nan, math.nan
    if np.isfinite(scores).any():
        p, critical = _largest_against_noise(scores, np.nan_to_num(covariance), error[tested])
    reach = critical * error
    low, high = change - reach, change + reach

    def changes(logs: Floats, opposite: Floats) -> CurveValues:
        sd1, sd2, ratio, _ = np.exp(logs.clip(-500, 500)).reshape(4, -1)
        of_ratio, of_area = logs.reshape(4, -1)[2:]
        inverse = np.exp(-opposite.clip(-500, 500).reshape(4, -1)[2])
        return CurveValues(moved_r(old.r, of_ratio) - old.r, sd1, sd2, sd1, inverse, ratio, of_area)

    found = changes(change, change)
    found.r[:] = new.r - old.r
    return CurveComparison(p, found, changes(low, high), changes(high, low), before, after)


def p_in_words(p: float) -> str:
    """Return "p = 0.03" or the like."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _largest_against_noise(
    scores: Floats, covariance: Floats, error: Floats
) -> tuple[float, float]:
    """Return the p of the largest score, and the score whose p is 0.05."""
    known = np.isfinite(scores)
    sizes, directions = np.linalg.eigh(covariance)
    root = (directions * np.sqrt(np.maximum(sizes, 0.0)))[:, -_MOST_DIRECTIONS:]
    loadings = with_derived(root)[: len(scores)][known] / error[known, None]
    loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-300)
    noise = np.sort(np.abs(loadings @ _normal_draws()[-root.shape[1] :]).max(axis=0))
    largest = float(scores[known].max())
    p = float(np.count_nonzero(noise >= largest)) / _DRAWS
    if p < 5 / _DRAWS:  # Too few draws lie out here, and Bonferroni's bound is nearly exact.
        p = min(2 * int(known.sum()) * NormalDist().cdf(-largest), 5 / _DRAWS)
    return p, float(noise[-round(SIGNIFICANCE * _DRAWS)])


@functools.cache
def _normal_draws() -> Floats:
    """The same in every run, and in every version of NumPy, which never changes this stream."""
    return np.random.RandomState(0).standard_normal((_MOST_DIRECTIONS, _DRAWS))


def lags_in_words(lags: Iterable[int]) -> str:
    """Return rising lags as "lags 1–3, 7". Without the word, "3" could be read as a count."""
    runs = [[lag for _, lag in run] for _, run in groupby(enumerate(lags), lambda p: p[1] - p[0])]
    if not runs:
        return "no lag"
    listed = ", ".join(f"{run[0]}" + f"–{run[-1]}" * (len(run) > 1) for run in runs)
    return f"lag {listed}" if listed.isdigit() else f"lags {listed}"
