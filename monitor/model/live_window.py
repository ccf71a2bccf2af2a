"""One window on a live series: its steps as they fall due, and its state between them."""

import dataclasses
import math

import numpy as np

from monitor.lags.curves import SlidingCurves
from monitor.lags.sliding import SteppedWindow
from monitor.model.evidence import Evidence, first_places
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.snapshot import Points, WindowState
from monitor.model.update import Steps
from monitor.model.value_log import ValueLog
from monitor.model.values import Values

# A return map with more points than this shows nothing more.
MOST_POINTS = 2000


class LiveWindow:
    """A window that follows a series' settled time."""

    def __init__(
        self, window: Window, settings: Settings, start_s: float, max_lag: int | None = None
    ) -> None:
        self.window, self._settings, self._log = window, settings, ValueLog()
        max_lag = max_lag or settings.max_lag
        self._stepped = SteppedWindow(max_lag, window.seconds, window.count, window.step_s, start_s)
        self._per_minute = SERIES[window.series].per_minute or math.nan
        self._start_s = self._first_s = start_s
        self._state: WindowState | None = None
        self._state_changes = -1

    @property
    def next_end_s(self) -> float:
        """When the next step is due."""
        return self._stepped.next_end_s

    def configure(self, settings: Settings) -> None:
        """Follow new settings that have the same lags."""
        self._settings, self._state = settings, None

    def extend(self, values: Values, settled_s: float) -> SlidingCurves:
        """Take in values, and return the steps that end before `settled_s`."""
        if not self._log.has_room_for(values):
            # Steps and snapshots may still point into the old log, so it is left as it is.
            first = self._first_held(self._stepped.sums.held) - 1
            self._log = self._log.successor(first, len(values))
        self._log.add(values)
        counted = values.spliced() if self._settings.gaps == "join" else values
        return self._stepped.extend(counted.time, counted.masked(), counted.gap_before, settled_s)

    def skip_steps(self, before_s: float) -> None:
        """Leave out the steps that end before this time."""
        self._stepped.skip_steps(before_s)

    def steps(self, curves: SlidingCurves) -> Steps:
        """Return what `extend` has just returned, with the evidence of each step."""
        return Steps(self.window, curves, self._log, self._settings)

    def _first_held(self, count: int) -> int:
        if self._settings.gaps != "join":
            return max(self._log.count - count, 0)
        stop, counts = np.array([self._log.count]), np.array([count])
        return int(first_places(self._log, stop, counts, self._settings)[0])

    def held_since_s(self, settled_s: float) -> float:
        """Return the time from which this window holds every value."""
        if self.window.seconds is not None:
            return max(self._start_s, settled_s - self.window.seconds)
        times = self._stepped.sums.contents()[0]
        return math.nextafter(times[0], -math.inf) if len(times) else settled_s

    def take_over(self, old: "LiveWindow", settled_s: float) -> None:
        """Begin with the values of a window that this one replaces."""
        self._log = ValueLog(old._log.values)
        self._stepped.take_over(old._stepped, settled_s)

    def state(self, settled_s: float) -> WindowState:
        """Return the window as it stands. Its curves are the same object until they change."""
        sums = self._stepped.sums
        curves, companions = sums.read(settled_s)
        fill = self._stepped.fill(settled_s)
        if self._state is not None and sums.changes == self._state_changes:
            return dataclasses.replace(self._state, fill=fill, span_s=self._span_s(settled_s))
        points = sums.contents(MOST_POINTS)
        for array in (curves.pairs, curves.r, curves.sd1, curves.sd2, *points):
            array.setflags(write=False)
        rate_per_min = self._per_minute / float(companions.mean)
        held = self._log.between(self._first_held(int(companions.count)), self._log.count)
        times = held.time
        self._first_s, last_s = (
            (times.item(0), times.item(-1)) if len(times) else (math.inf, settled_s)
        )
        evidence = Evidence(
            self.window.series, held, curves.pairs, self._span_s(last_s), self._settings
        )
        self._state = WindowState(
            window=self.window,
            fill=fill,
            curves=curves,
            companions=companions,
            rate_per_min=rate_per_min,
            points=Points(*points),
            evidence=evidence,
            span_s=self._span_s(settled_s),
        )
        self._state_changes = sums.changes
        return self._state

    def _span_s(self, end_s: float) -> float:
        if self.window.seconds is None:
            return max(end_s - self._first_s, 0.0)
        return min(self.window.seconds, end_s - self._start_s)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_state": None}  # Pickling would make its arrays writeable.
