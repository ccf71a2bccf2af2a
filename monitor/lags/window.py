"""Lag curves of a window that is fed value by value, and of a whole series."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from monitor.lags.checks import check_time, checked_limits, checked_times, checked_values
from monitor.lags.curves import Companions, LagCurves
from monitor.lags.sums import NO_TIMES, RunningSums

# Calling a kernel costs twenty times its work on one value, so pushes wait for company.
_BATCH = 256


class LagWindow:
    """The last `seconds` or the last `count` values of a series; with neither, all of it.

    Each value costs O(lags), whatever the window's length. A call that raises changes nothing.

    `max_lag` is the largest lag, in values, from 1 to 200.

    >>> window = LagWindow(max_lag=2, count=100)
    >>> for second, interval_ms in enumerate([800, 810, 790, 805, 795]):
    ...     window.push(second, interval_ms)
    >>> window.curves().pairs
    array([4, 3])
    """

    def __init__(
        self, max_lag: int = 20, *, seconds: float | None = None, count: int | None = None
    ) -> None:
        checked_limits(max_lag, seconds, count)
        self._sums = RunningSums(max_lag, seconds, count)
        self._clock = -sys.float_info.max
        self._times: list[float] = []
        self._values: list[float] = []
        self._gaps: list[int] = []

    def push(self, time: float, value: float, *, accepted: bool = True) -> None:
        """Add a `value`, in any unit, at `time`, in seconds.

        One that is not `accepted`, or is NaN or infinite, keeps its place but joins no pair.
        """
        time, value = float(time), float(value)
        if not self._clock <= time < math.inf:
            check_time(time, self._clock)
        self._values.append(value if accepted else math.nan)
        self._times.append(time)
        self._clock = time
        if len(self._times) >= _BATCH:
            self._drain()

    def extend(
        self,
        times: ArrayLike,
        values: ArrayLike,
        *,
        accepted: ArrayLike | None = None,
        gap_before: ArrayLike | None = None,
    ) -> None:
        """Add many values.

        - `times`: their times in seconds, in order, and not before any earlier time.
        - `values`: in any unit.
        - `accepted`: true for each value that counts; by default all. NaN and infinity never count.
        - `gap_before`: true for each value that follows a gap, which no pair spans; by default
          none.
        """
        numbers, gaps = checked_values(values, accepted, gap_before)
        seconds = checked_times(times, len(numbers), self._clock)
        if len(seconds) == 0:
            return
        self._drain()
        if self._gaps:
            gaps = np.concatenate(([True], gaps[1:]))
            self._gaps = []
        self._sums.slide(seconds, numbers, gaps, NO_TIMES)
        self._clock = float(seconds[-1])

    def advance(self, time: float) -> None:
        """Move the clock on to `time`, in seconds, without a value. Old values may leave."""
        check_time(time, self._clock)
        self._clock = float(time)

    def mark_gap(self) -> None:
        """Break the series here: no pair spans a gap."""
        if len(self._times) not in self._gaps[-1:]:
            self._gaps.append(len(self._times))

    def curves(self) -> LagCurves:
        """Return the curves of the window as it stands."""
        self._drain()
        return self._sums.read(self._clock)[0]

    def companions(self) -> Companions:
        """Return the mean, SDNN, RMSSD and the like of the window as it stands."""
        self._drain()
        return self._sums.read(self._clock)[1]

    def _drain(self) -> None:
        if count := len(self._times):
            gaps = np.zeros(count + 1, np.bool_)  # The last is for the value still to come.
            gaps[self._gaps] = True
            self._sums.slide(np.array(self._times), np.array(self._values), gaps[:-1], NO_TIMES)
            self._times, self._values, self._gaps = [], [], [0] if gaps[-1] else []


def lag_curves(
    values: ArrayLike,
    max_lag: int = 20,
    *,
    accepted: ArrayLike | None = None,
    gap_before: ArrayLike | None = None,
) -> LagCurves:
    """Return r, SD1, SD2 and the rest for a whole series, at each lag. Index 0 is lag 1.

    - `values`: the series, in any unit. The standard deviations come back in that unit.
    - `max_lag`: the largest lag, in values, from 1 to 200.
    - `accepted`: true for each value that counts; by default all. NaN and infinity never count.
    - `gap_before`: true for each value that follows a gap, which no pair spans; by default none.

    >>> lag_curves([1, 2, 3, 4, 5, 6], max_lag=2).sd1
    array([0., 0.])
    """
    window = LagWindow(max_lag)
    numbers, gaps = checked_values(values, accepted, gap_before)
    window.extend(np.zeros(len(numbers)), numbers, gap_before=gaps)
    return window.curves()
