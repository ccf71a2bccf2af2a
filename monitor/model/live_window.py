"""One window on a live series: its steps as they fall due, and its state between them."""

import dataclasses
import math

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.lags.curves import SlidingCurves
from monitor.lags.sliding import SteppedWindow
from monitor.model.settings import Window
from monitor.model.snapshot import Points, WindowState

# A return map with more points than this shows nothing more.
MOST_POINTS = 2000
# Steps stop this long after a window's last value, and go on at the next one. A month-long gap
# would otherwise cost a million empty windows.
IDLE_S = 86_400.0


class LiveWindow:
    """A window that follows a series' settled time."""

    def __init__(self, window: Window, max_lag: int, start_s: float, per_minute: float) -> None:
        self.window = window
        self._stepped = SteppedWindow(max_lag, window.seconds, window.count, window.step_s, start_s)
        self._per_minute = per_minute
        self._idle_s = IDLE_S + (window.seconds or 0.0)
        self._start_s = self._last_value_s = start_s
        self._state: WindowState | None = None
        self._state_changes = -1

    @property
    def next_end_s(self) -> float:
        """When the next step is due."""
        return self._stepped.next_end_s

    def extend(self, times: Floats, values: Floats, gaps: Mask, settled_s: float) -> SlidingCurves:
        """Take in values, and return the steps that end before `settled_s`."""
        stepped, since_s = self._stepped, self._last_value_s
        if len(times):
            self._last_value_s = float(times[-1])
        if settled_s - since_s <= self._idle_s:
            return stepped.extend(times, values, gaps, settled_s)
        edges = np.concatenate(([since_s], times, [settled_s]))
        parts, first = [], 0
        for last in np.flatnonzero(np.diff(edges) > self._idle_s):
            run = slice(first, last)
            idle_from_s = edges[last] + self._idle_s
            parts.append(stepped.extend(times[run], values[run], gaps[run], idle_from_s))
            stepped.skip_steps(edges[last + 1])
            first = int(last)
        parts.append(stepped.extend(times[first:], values[first:], gaps[first:], settled_s))
        return SlidingCurves.join(parts)

    def held_since_s(self, settled_s: float) -> float:
        """Return the time from which this window holds every value."""
        if self.window.seconds is not None:
            return max(self._start_s, settled_s - self.window.seconds)
        times = self._stepped.sums.contents()[0]
        return math.nextafter(times[0], -math.inf) if len(times) else settled_s

    def take_over(self, old: "LiveWindow", settled_s: float) -> None:
        """Begin with the values of a window that this one replaces."""
        times, values, gaps = old._stepped.sums.contents()
        self._last_value_s = old._last_value_s
        self._stepped.extend(times, values, gaps, -math.inf)
        self._stepped.skip_steps(settled_s)

    def state(self, settled_s: float) -> WindowState:
        """Return the window as it stands. Its curves are the same object until they change."""
        sums = self._stepped.sums
        now = sums.read(settled_s)
        fill = self._stepped.fill(settled_s)
        if self._state is not None and sums.changes == self._state_changes:
            return dataclasses.replace(self._state, fill=fill)
        curves, companions = now.row(0), now.companions.row(0)
        points = sums.contents(MOST_POINTS)
        for array in (curves.pairs, curves.r, curves.sd1, curves.sd2, *points):
            array.flags.writeable = False
        rate_per_min = self._per_minute / float(companions.mean)
        self._state = WindowState(
            self.window, fill, curves, companions, rate_per_min, Points(*points)
        )
        self._state_changes = sums.changes
        return self._state

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_state": None}  # Pickling would make its arrays writeable.
