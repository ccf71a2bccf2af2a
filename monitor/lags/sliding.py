"""A window read at regular steps: over a finished series, or as the values come."""

import math

import numpy as np
from numpy.typing import ArrayLike

from acquisition.errors import UserError
from kernels.arrays import Floats, Mask
from monitor.lags.checks import checked_duration, checked_limits, checked_times, checked_values
from monitor.lags.curves import SlidingCurves
from monitor.lags.sums import NO_TIMES, RunningSums

DEFAULT_SECONDS = 120.0
# About 3 GB of results: three months at 20 lags, stepped every 2 s.
MOST_CELLS = 100_000_000
# Once a window is empty, its steps go on for the first of these times, and then for as long as the
# values before have earned, up to a day in all. So the cost follows the data, and not their span.
_ALWAYS_S, _EARNED_BY_A_VALUE_S, _MOST_EARNED_S = 30.0, 10.0, 86_370.0


class SteppedWindow:
    """A window that is read when it is first full, and then at every step, but for long gaps."""

    def __init__(
        self, max_lag: int, seconds: float | None, count: int | None, step_s: float, start_s: float
    ) -> None:
        self.sums = RunningSums(max_lag, seconds, count)
        self._max_lag, self._step_s, self._start_s = max_lag, step_s, start_s
        self._count = count
        self._first_end_s = math.inf if seconds is None else start_s + seconds
        self._steps = 0
        self._seen = 0
        self._short_s, self._last_s = _ALWAYS_S + (seconds or 0.0), start_s
        self._earned_s = _MOST_EARNED_S

    @property
    def next_end_s(self) -> float:
        """When the next step is due; infinite while a count window fills."""
        return self._first_end_s + self._steps * self._step_s

    def fill(self, time: float) -> float:
        """Return how full the window is at `time`, from 0 to 1."""
        if self._count is not None:
            return min(self._seen / self._count, 1.0)
        return min(max((time - self._start_s) / (self._first_end_s - self._start_s), 0.0), 1.0)

    def extend(self, times: Floats, values: Floats, gaps: Mask, before_s: float) -> SlidingCurves:
        """Take in all values before `before_s`, and return the steps that end before it."""
        since_s = self._last_s
        if len(times):
            self._last_s = float(times[-1])
        if before_s - since_s <= self._short_s:
            return self._slide(times, values, gaps, before_s)
        edges = np.concatenate(([since_s], times, [before_s]))
        parts, first = [], 0
        for last in np.flatnonzero(np.diff(edges) > self._short_s).tolist():
            run, empty_s = slice(first, last), edges[last] + self._short_s
            earned_s = min(self._earned_s + _EARNED_BY_A_VALUE_S * (last - first), _MOST_EARNED_S)
            until_s = min(empty_s + earned_s, edges[last + 1])
            parts.append(self._slide(times[run], values[run], gaps[run], until_s))
            self.skip_steps(edges[last + 1])
            if last < len(times):  # The gap is over.
                self._earned_s = max(earned_s - (edges[last + 1] - empty_s), 0.0)
            first = last
        parts.append(self._slide(times[first:], values[first:], gaps[first:], before_s))
        return parts[0] if len(parts) == 1 else SlidingCurves.join(parts)

    def take_over(self, old: "SteppedWindow", now_s: float) -> None:
        """Begin with the values of an `old` window, and with the first step after `now_s`."""
        self._last_s = old._last_s
        self._slide(*old.sums.contents(), -math.inf)
        self.skip_steps(now_s)

    def _slide(self, times: Floats, values: Floats, gaps: Mask, before_s: float) -> SlidingCurves:
        self._earned_s = min(self._earned_s + _EARNED_BY_A_VALUE_S * len(times), _MOST_EARNED_S)
        if self._count is not None and self._seen < self._count <= self._seen + len(times):
            self._first_end_s = float(times[self._count - self._seen - 1])
        self._seen += len(times)
        return self.sums.slide(times, values, gaps, self._take_ends(before_s))

    def skip_steps(self, before_s: float) -> None:
        """Leave out the steps that end before this time."""
        self._steps += self._due(before_s)

    def _due(self, before_s: float) -> int:
        if not self.next_end_s < before_s:
            return 0
        steps = math.floor((before_s - self._first_end_s) / self._step_s) + 1
        while steps > self._steps and self._first_end_s + steps * self._step_s >= before_s:
            steps -= 1
        return steps + 1 - self._steps

    def _take_ends(self, before_s: float) -> Floats:
        due = self._due(before_s)
        if due == 0:
            return NO_TIMES
        if due * self._max_lag > MOST_CELLS:
            raise UserError(
                f"{due:,} windows at {self._max_lag} lags are too many; use a longer step"
            )
        self._steps += due
        return self._first_end_s + np.arange(self._steps - due, self._steps) * self._step_s


def just_after(stop_s: float) -> float:
    """Return a bound with room for a step that rounding delays, as 3 × 0.1 is past 0.3."""
    return stop_s + 4 * math.ulp(stop_s)


def sliding_curves(
    times: ArrayLike,
    values: ArrayLike,
    *,
    seconds: float | None = None,
    count: int | None = None,
    step: float = 2.0,
    max_lag: int = 20,
    accepted: ArrayLike | None = None,
    gap_before: ArrayLike | None = None,
    start: float = 0.0,
    stop: float | None = None,
) -> SlidingCurves:
    """Return the curves of a window that moves along a series, with a row for each of its steps.

    Steps pause once the window has been empty for a day, or sooner if values are sparse.

    - `times`: the time of each value in seconds, in order.
    - `values`: the series, in any unit. The standard deviations come back in that unit.
    - `seconds`, `count`: the window's length, as a time or as a number of values. Give at most one;
      the default is 120 s.
    - `step`: the seconds from the end of one window to the end of the next.
    - `max_lag`: the largest lag, in values, from 1 to 200.
    - `accepted`: true for each value that counts; by default all. NaN and infinity never count.
    - `gap_before`: true for each value that follows a gap, which no pair spans; by default none.
    - `start`: the time in seconds from which the window fills. The first one ends when it is full.
    - `stop`: no window ends after this time, in seconds; by default the last of `times`.

    >>> sliding_curves(range(1, 131), [800, 820] * 65, step=5).time
    array([120., 125., 130.])
    """
    checked_limits(max_lag, seconds, count)
    checked_duration("step", step)
    numbers, gaps = checked_values(values, accepted, gap_before)
    clock = checked_times(times, len(numbers), -math.inf)
    if stop is None:
        stop = clock[-1] if len(clock) else start
    if not (math.isfinite(start) and math.isfinite(stop)):
        raise ValueError(f"start and stop must be finite, not {start} and {stop}")
    if seconds is None and count is None:
        seconds = DEFAULT_SECONDS
    if seconds and len(clock) and (empty := (clock[0] - start) / step) * max_lag > MOST_CELLS:
        raise ValueError(
            f"{empty:,.0f} windows before the first value are too many; "
            f"use a start nearer to the times than {start:g} s"
        )
    window = SteppedWindow(max_lag, seconds, count, float(step), float(start))
    before_s = just_after(float(stop))
    inside = slice(clock.searchsorted(start), clock.searchsorted(before_s))
    return window.extend(clock[inside], numbers[inside], gaps[inside], before_s)
