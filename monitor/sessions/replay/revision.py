"""The effect of edits at once, to show while the whole file is analysed again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from acquisition.source import SourceInfo
from kernels.arrays import Floats
from monitor.engine.rescreening import Found, SeriesEngine
from monitor.model.inputs import ChangeSettings
from monitor.model.live_window import LiveWindow
from monitor.model.series import SERIES
from monitor.model.settings import LONGEST_WINDOW_S, Settings
from monitor.model.snapshot import SeriesState, WindowState
from monitor.model.values import NO_VALUES, Values
from monitor.sessions.history import History
from monitor.sessions.replay.engine import ReplayPlan
from monitor.sessions.view import TRACE_S, Trace, View


class Revision:
    """Every series, screened anew from the events that an earlier pass detected."""

    def __init__(
        self,
        info: SourceInfo,
        plan: ReplayPlan,
        findings: Sequence[Found | ChangeSettings],
        is_all: bool,
    ) -> None:
        """`findings` are that pass's, and `is_all` says whether it reached the end."""
        self.plan, self._start_s = plan, info.start_s
        engine = SeriesEngine(info, plan.settings, plan.edits)
        history, event_s = History(info, (), keeps_values=True), defaultdict(list)
        for found, change in _between_changes(findings):
            update = engine.take(found, is_last=is_all and change is None)
            history.add(update, engine.settings)
            for news in update.channels:
                event_s[news.channel.name].append(news.events.time)
            if change:
                engine.push(change)
        self._whole = history.view(engine.snapshot())
        self._event_s: dict[str, Floats] = {n: np.concatenate(t) for n, t in event_s.items()}
        self._intervals_of = {
            channel.name: series.name
            for series in SERIES.values()
            if series.of_intervals and (channel := series.channel_among(engine.channels))
        }
        self._made: dict[object, tuple[object, WindowState]] = {}

    def over(self, view: View) -> View:
        """Return a view with these trends, values, windows and events. Its alarms are as before."""
        snapshot = view.snapshot
        series = tuple(self._series(each, snapshot.settings) for each in snapshot.series)
        return replace(
            view,
            snapshot=replace(snapshot, series=series),
            traces=tuple(self._trace(trace, view) for trace in view.traces),
            trends=self._whole.trends,
            values=self._whole.values,
        )

    def _values(self, name: str, until_s: float) -> Values:
        values = self._whole.values.get(name, NO_VALUES)
        return values[: values.time.searchsorted(until_s)]

    def _series(self, state: SeriesState, settings: Settings) -> SeriesState:
        values = self._values(state.name, state.settled_s)
        windows = (self._window(old, values, state.settled_s, settings) for old in state.windows)
        return replace(state, windows=tuple(windows))

    def _window(
        self, old: WindowState, values: Values, now_s: float, settings: Settings
    ) -> WindowState:
        window = old.window
        if window.seconds is not None:
            first = int(values.time.searchsorted(now_s - window.seconds))
        else:  # Enough for it, whether or not rejected values take up places.
            first = int(
                np.flatnonzero(values.accepted)[-(window.count or 0) :].min(initial=len(values))
            )
            first = min(first, max(len(values) - (window.count or 0), 0))
        key = first, len(values), settings
        if self._made.get(window, (None,))[0] != key:
            live = LiveWindow(replace(window, step_s=LONGEST_WINDOW_S), settings, self._start_s)
            live.extend(values[first:], now_s)
            self._made[window] = key, live.state(now_s)
        return replace(self._made[window][1], window=window, fill=old.fill, span_s=old.span_s)

    def _trace(self, trace: Trace, view: View) -> Trace:
        state = next((s for s in view.snapshot.channels if s.channel == trace.channel), None)
        if state is None or (times := self._event_s.get(trace.channel.name)) is None:
            return trace
        since_s, until_s = view.snapshot.time - TRACE_S, state.settled_s
        event_s = times[slice(*times.searchsorted((since_s, until_s)))]
        values = self._values(self._intervals_of.get(trace.channel.name, ""), until_s)
        intervals = values.between(since_s, until_s)
        rejected = np.isin(event_s, intervals.time[~intervals.accepted])
        return replace(trace, event_s=event_s, rejected=rejected, intervals=intervals)


def _between_changes(
    findings: Sequence[Found | ChangeSettings],
) -> Iterator[tuple[list[Found], ChangeSettings | None]]:
    """Yield what each channel gave up to each change of settings, and after the last."""
    parts: defaultdict[str, list[Found]] = defaultdict(list)
    for each in (*findings, None):
        if isinstance(each, Found):
            parts[each.channel].append(each)
        else:
            yield [Found.join(own) for own in parts.values()], each
            parts.clear()
