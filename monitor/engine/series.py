"""One series inside the engine: its channels' events, its screening, and its windows."""

import math
from collections.abc import Collection

from monitor.engine.screening import IntervalScreen, ReadingScreen
from monitor.model.beats import NO_BEATS, Beats
from monitor.model.live_window import LiveWindow
from monitor.model.series import Series
from monitor.model.settings import STRICTNESS, Settings, Window
from monitor.model.snapshot import SeriesState
from monitor.model.update import SeriesUpdate


class _Combiner:
    """Holds each channel's events until all have settled, so that their order cannot matter."""

    def __init__(self, series: Series, start_s: float) -> None:
        assert series.combine is not None
        self._combine = series.combine()
        self._held = [NO_BEATS for _ in series.needs]
        self._settled_s = [start_s for _ in series.needs]
        self._running = len(series.needs)

    def push(
        self, need: int, beats: Beats, settled_s: float, is_last: bool
    ) -> tuple[Beats, float, bool]:
        self._held[need], self._settled_s[need] = self._held[need].then(beats), settled_s
        self._running -= is_last
        is_last = self._running == 0
        settled_s = (max if is_last else min)(self._settled_s)
        due, self._held[:] = zip(*(held.split(settled_s) for held in self._held), strict=True)
        return self._combine(due), settled_s, is_last


class SeriesPipeline:
    """Turns beats into screened values, and values into steps."""

    def __init__(self, series: Series, unit: str, settings: Settings, start_s: float) -> None:
        self.name, self.unit = series.name, unit
        self._screen = IntervalScreen(series) if series.of_intervals else ReadingScreen(series)
        self._combiner = _Combiner(series, start_s) if series.combine else None
        self.stepped: Collection[Window] | None = None
        """If this is set, the steps of other windows are left out, as nothing reads them."""
        self._settings = settings
        self._settled_s = start_s
        self._irregular = False
        self._windows: list[LiveWindow] = []
        self._next_end_s = math.inf
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        """Follow new settings. A new window begins with what the longest old one holds."""
        same_lags = settings.max_lag == self._settings.max_lag
        kept = {live.window: live for live in self._windows if same_lags}
        self._settings = settings
        self._screen.tolerate(STRICTNESS[settings.strictness])
        for live in kept.values():
            live.configure(settings)
        windows = dict.fromkeys(settings.windows_of(self.name))
        self._windows = [kept.get(window) or self._new_window(window) for window in windows]
        self._note_next_end()

    def next_step_s(self, window: Window) -> float:
        """Return a time before which a `window` has no step. One that fills by count may at any."""
        for live in self._windows:
            if live.window is window or live.window == window:
                return self._settled_s if live.next_end_s == math.inf else live.next_end_s
        return math.inf

    def push(self, need: int, beats: Beats, settled_s: float, is_last: bool) -> SeriesUpdate | None:
        """Take the events of the channel that meets a need. No more come before `settled_s`."""
        if self._combiner:
            beats, settled_s, is_last = self._combiner.push(need, beats, settled_s, is_last)
        patience_s = math.inf if is_last else settled_s
        values = self._screen.push(beats, patience_s, self._settings.screening)
        self._settled_s = settled_s = max(self._screen.settled(settled_s), self._settled_s)
        if len(values) == 0 and settled_s <= self._next_end_s:
            return None
        if len(values):
            self._irregular = bool(values.irregular[-1])
        steps = []
        for live in self._windows:
            if self.stepped is not None and live.window not in self.stepped:
                live.skip_steps(settled_s)
            if len(curves := live.extend(values, settled_s)):
                steps.append(live.steps(curves))
        self._note_next_end()
        return SeriesUpdate(self.name, values, tuple(steps), settled_s)

    def state(self) -> SeriesState:
        """Return the series as it stands at its settled time."""
        windows = tuple(live.state(self._settled_s) for live in self._windows)
        return SeriesState(self.name, self.unit, self._settled_s, self._irregular, windows)

    def _new_window(self, window: Window) -> LiveWindow:
        now_s = self._settled_s
        for old in self._windows:
            old.state(now_s)  # Bring each up to date, so that what it holds is known.
        longest = min(self._windows, key=lambda old: old.held_since_s(now_s), default=None)
        start_s = longest.held_since_s(now_s) if longest else now_s
        live = LiveWindow(window, self._settings, start_s)
        if longest:
            live.take_over(longest, now_s)
        return live

    def _note_next_end(self) -> None:
        self._next_end_s = min((live.next_end_s for live in self._windows), default=math.inf)
