"""A window's steps over any length of history, in a fixed number of columns."""

import math
from dataclasses import dataclass, field

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from monitor.lags.curves import LagCurves
from monitor.model.evidence import hrv_of
from monitor.model.measures import MEASURES, Measure
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.update import Steps
from monitor.model.usual import UsualRange, usual_range
from monitor.model.values import NO_VALUES, Values

TREND_COLUMNS = 1024
"""The most steps in a trend. A longer history is thinned evenly."""
# The newest columns keep their windows' values, up to this many in all: every column of a window
# of half an hour. That bounds the memory, and the wait when a measure is first trended.
MOST_VALUES = 2_500_000


@dataclass(slots=True, eq=False)
class _Column:
    """One step's values, and the measures that have been read from them."""

    values: Values
    settings: Settings
    found: dict[str, float] = field(default_factory=dict)

    def read(self, series: str, measure: Measure) -> float:
        if measure.of_values and measure.name not in self.found:
            self.found[measure.name] = measure.of_values(hrv_of(series, self.values, self.settings))
        return self.found.get(measure.name, math.nan)


@dataclass(frozen=True, slots=True, eq=False)
class Trend:
    """A series' first window over the whole history. It is the same object until it changes."""

    time: Floats
    curves: LagCurves
    """Shaped (steps, lags)."""
    mean: Floats
    changes: tuple[tuple[float, Window], ...]
    """The first step of each window whose length is not that of the one before."""
    series: str
    start_s: Floats
    """When each step's window begins."""
    doubts: Integers
    """The `Doubt` bits of each step."""
    least_pairs: int
    _columns: np.ndarray

    @property
    def doubtful(self) -> Mask:
        """True for each step whose figures are doubtful."""
        return self.doubts.astype(np.bool_)

    @property
    def doubtful_cells(self) -> Mask:
        """The same for each step and lag. A high lag may have too few pairs by itself."""
        return self.doubtful[:, None] | (self.curves.pairs < self.least_pairs)

    def doubtful_at(self, name: str, lag: int = 1) -> Mask:
        """Return where the measure of this `name` is doubtful, at a `lag` if it has any."""
        if MEASURES[name].per_lag:
            return self.doubtful | (self.curves.pairs[:, lag - 1 : lag] < self.least_pairs).all(
                axis=1
            )
        return self.doubts & ~MEASURES[name].despite > 0

    def measure(self, name: str, lag: int = 1) -> Floats:
        """Return the measure of this `name` at each step, at one `lag` if it has any.

        Of the companions only the mean is kept, and the others are NaN.
        """
        values = self._all_lags(MEASURES[name])
        if values.ndim == 1:
            return values
        return values[:, lag - 1] if lag <= values.shape[1] else np.full(len(values), np.nan)

    def usual_range(self, name: str, before_s: float | None = None) -> UsualRange | None:
        """Return where the measure of this `name` lay in earlier windows; None if too few.

        Those count that were trusted, had the newest one's length, and ended by `before_s`. By
        default that is when the newest began.
        """
        row, since_s = MEASURES[name], self.changes[-1][0] if self.changes else -math.inf
        until_s = self.start_s[-1] if before_s is None else before_s
        doubtful = self.doubtful_cells if row.per_lag else self.doubtful_at(name)
        values = np.where(doubtful, np.nan, self._all_lags(row))
        kept, unit = (self.time >= since_s) & (self.time <= until_s), SERIES[self.series].unit
        return usual_range(row, unit or "", self.start_s[kept], self.time[kept], values[kept])

    def _all_lags(self, row: Measure) -> Floats:
        if row.per_lag:
            return row.curve(self.curves)
        if row.name == "mean":
            return self.mean
        return np.array([column.read(self.series, row) for column in self._columns])


class TrendKeeper:
    """Keeps every step at first; whenever the columns are full, every other one."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._stride = 1
        self._steps = 0
        self._length: tuple[float | None, int | None] | None = None
        self._changes: tuple[tuple[float, Window], ...] = ()
        self._trend: Trend | None = None
        self._held = 0

    def add(self, news: Steps) -> None:
        """Take in steps. A change in the number of lags cuts or pads the earlier ones."""
        steps, length = news.curves, (news.window.seconds, news.window.count)
        if len(steps) and length != self._length:
            if self._length:
                self._changes += ((float(steps.time[0]), news.window),)
            self._length = length
        taken = slice(-self._steps % self._stride, None, self._stride)
        self._steps += len(steps)
        if len(ends_s := steps.time[taken]) == 0:
            return
        evidence, window = news.evidence, news.window
        values = [evidence.values_of(step) for step in range(len(steps))[taken]]
        whole = evidence.doubts, steps.companions.mean, steps.pairs, steps.r, steps.sd1, steps.sd2
        new: list[np.ndarray] = [
            np.array([_Column(each, evidence.settings) for each in values], object),
            ends_s,
            ends_s - np.broadcast_to(evidence.spans_s, len(steps))[taken],
            *(column[taken] for column in whole),
        ]
        old = self._columns or [column[:0] for column in new]
        columns = [np.concatenate((_like(o, n), n)) for o, n in zip(old, new, strict=True)]
        while len(columns[0]) > TREND_COLUMNS:
            columns = [column[::2].copy() for column in columns]
            self._stride *= 2
        for column in columns:
            column.flags.writeable = False
        lazy, time, start_s, doubts, mean, *curves = self._columns = columns
        self._held += sum(map(len, values))
        if self._held > MOST_VALUES:
            self._let_go(lazy)
        self._trend = Trend(
            time=time,
            curves=LagCurves(*curves),
            mean=mean,
            changes=self._changes,
            series=window.series,
            start_s=start_s,
            doubts=doubts,
            least_pairs=evidence.settings.least_pairs,
            _columns=lazy,
        )

    def _let_go(self, columns: np.ndarray) -> None:
        self._held = 0
        for column in columns[::-1]:
            if self._held + len(column.values) > MOST_VALUES:
                column.values = NO_VALUES
            self._held += len(column.values)

    def trend(self) -> Trend | None:
        """Return the trend, once there is a step."""
        return self._trend


def _like(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    if old.shape[1:] == new.shape[1:]:
        return old
    lags = min(old.shape[1], new.shape[1])
    fitted = np.full((len(old), new.shape[1]), 0 if old.dtype.kind == "i" else np.nan, old.dtype)
    fitted[:, :lags] = old[:, :lags]
    return fitted
