"""A window's steps over any length of history, in a fixed number of columns."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from monitor.lags.curves import Companions, LagCurves
from monitor.model.evidence import hrv_of
from monitor.model.measures import MEASURES, Group, Measure
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.signals import SIGNALS
from monitor.model.update import Steps
from monitor.model.usual import UsualRange, usual_range
from monitor.model.values import NO_VALUES, Values

TREND_COLUMNS = 1024
"""The most steps in a trend. A longer history is thinned evenly."""
# The newest columns keep their windows' values, up to this many in all: every column of a window
# of half an hour. That bounds the memory, and the wait when a measure is first trended.
MOST_VALUES = 2_500_000


_COMPANIONS = [each.name for each in fields(Companions)]


class Trended(NamedTuple):
    """Something that can be followed over time: a `measure` of a `series`, and its `label`."""

    label: str
    series: str
    measure: Measure


def trendable(present: Iterable[str], series: str, unit: str) -> dict[str, Trended]:
    """Return by name each rate of the series `present`, and each measure of one `series`.

    Those that mean nothing for its `unit` are left out.
    """
    found: dict[str, Trended] = {}
    for name in present:
        rate = _rate_of(name) if SERIES[name].of_intervals else None
        if rate and all(rate.title != known.label for known in found.values()):
            found[rate.name] = Trended(rate.title, name, rate)
    for row in (MEASURES["share_rejected"], *MEASURES.values()):
        if row.suits(unit):
            title = row.general_title if row.general_title and unit != "ms" else row.title
            is_short = row.per_lag or row.of_values
            found[row.name] = Trended(row.label if is_short else title, series, row)
    return found


@functools.cache
def _rate_of(series: str) -> Measure:
    """Return the rate that a window's mean accepted interval stands for, as a measure."""
    signal, per_minute = SIGNALS[SERIES[series].kinds[0]], SERIES[series].per_minute or math.nan
    return Measure(
        name=f"{series}_rate",
        title=signal.title.removesuffix(" rate") + " rate",
        group=Group.COMPANION,
        of_window=lambda _, companions: per_minute / companions.mean,
        unit=signal.unit,
        decimals=1,
        despite=MEASURES["mean"].despite,
    )


def _row(measure: str | Measure) -> Measure:
    return MEASURES[measure] if isinstance(measure, str) else measure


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
    companions: Companions
    """The usual measures of each step."""
    _columns: np.ndarray

    @property
    def doubtful(self) -> Mask:
        """True for each step whose figures are doubtful."""
        return self.doubts.astype(np.bool_)

    @property
    def doubtful_cells(self) -> Mask:
        """The same for each step and lag. A high lag may have too few pairs by itself."""
        return self.doubtful[:, None] | (self.curves.pairs < self.least_pairs)

    def doubtful_at(self, name: str | Measure, lag: int = 1) -> Mask:
        """Return where the measure of this `name` is doubtful, at a `lag` if it has any."""
        if _row(name).per_lag:
            return self.doubtful | (self.curves.pairs[:, lag - 1 : lag] < self.least_pairs).all(
                axis=1
            )
        return self.doubts & ~_row(name).despite > 0

    def measure(self, name: str | Measure, lag: int = 1) -> Floats:
        """Return the measure of this `name` at each step, at one `lag` if it has any."""
        values = self._all_lags(_row(name))
        if values.ndim == 1:
            return values
        return values[:, lag - 1] if lag <= values.shape[1] else np.full(len(values), np.nan)

    def usual_range(self, name: str | Measure, before_s: float | None = None) -> UsualRange | None:
        """Return where the measure of this `name` lay in earlier windows; None if too few.

        Those count that were trusted, had the newest one's length, and ended by `before_s`. By
        default that is when the newest began.
        """
        row, since_s = _row(name), self.changes[-1][0] if self.changes else -math.inf
        until_s = self.start_s[-1] if before_s is None else before_s
        doubtful = self.doubtful_cells if row.per_lag else self.doubtful_at(name)
        values = np.where(doubtful, np.nan, self._all_lags(row))
        kept, unit = (self.time >= since_s) & (self.time <= until_s), SERIES[self.series].unit
        return usual_range(row, unit or "", self.start_s[kept], self.time[kept], values[kept])

    def _all_lags(self, row: Measure) -> Floats:
        if row.per_lag:
            return row.curve(self.curves)
        if row.of_window:
            return row.read(self.curves, self.companions)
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
        # Thinning first spares the work on steps that would only be dropped.
        while -(-(self._steps + len(steps)) // self._stride) > TREND_COLUMNS:
            self._columns = [column[::2].copy() for column in self._columns]
            self._stride *= 2
        taken = slice(-self._steps % self._stride, None, self._stride)
        self._steps += len(steps)
        if len(ends_s := steps.time[taken]) == 0:
            return
        evidence, window = news.evidence, news.window
        values = [evidence.values_of(step) for step in range(len(steps))[taken]]
        usual = np.array([getattr(steps.companions, name) for name in _COMPANIONS]).T
        whole = evidence.doubts, usual, steps.pairs, steps.r, steps.sd1, steps.sd2
        new: list[np.ndarray] = [
            np.array([_Column(each, evidence.settings) for each in values], object),
            ends_s,
            ends_s - np.broadcast_to(evidence.spans_s, len(steps))[taken],
            *(column[taken] for column in whole),
        ]
        old = self._columns or [column[:0] for column in new]
        columns = [np.concatenate((_like(o, n), n)) for o, n in zip(old, new, strict=True)]
        for column in columns:
            column.flags.writeable = False
        lazy, time, start_s, doubts, usual, *curves = self._columns = columns
        companions = Companions(*usual.T)
        self._held += sum(map(len, values))
        if self._held > MOST_VALUES:
            self._let_go(lazy)
        self._trend = Trend(
            time=time,
            curves=LagCurves(*curves),
            mean=companions.mean,
            companions=companions,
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
