"""What a display needs besides the present: the last seconds of signal, trends, marks, alarms."""

import time
from collections import deque
from dataclasses import replace

from acquisition.kinds import Form
from acquisition.source import DEMONSTRATION, Channel, Mark, SourceInfo
from monitor.model.alarm import AlarmEvent, LimitChange
from monitor.model.edits import Edit
from monitor.model.phases import edited_marks
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Snapshot
from monitor.model.update import Update
from monitor.model.value_log import ValueLog
from monitor.model.values import Values
from monitor.recording.state import NOT_RECORDED, RecordingState
from monitor.sessions.traces import TraceKeeper
from monitor.sessions.trends import TrendKeeper
from monitor.sessions.view import Playback, View

# The recording keeps them all. A display's lists only have to be longer than anyone scrolls.
MOST_ENTRIES = 5000
MOST_NOTICES = 20
MOST_VALUES = 1_500_000
"""At least this many of a series' newest values are kept: two weeks of heartbeats."""


class History:
    """Collects updates in bounded memory, and makes views. It can be pickled."""

    def __init__(
        self,
        info: SourceInfo,
        channels: tuple[Channel, ...],
        label: str = "",
        *,
        keeps_values: bool = False,
    ) -> None:
        """With `keeps_values`, its views hold each series from its start."""
        self._keeps_values = keeps_values
        self._logs: dict[str, ValueLog] = {}
        self._values: dict[str, Values] = {}
        self._info, self._label = info, label
        traced = [channel for channel in channels if channel.kind.form is not Form.READING]
        self._traces = {channel.name: TraceKeeper(channel) for channel in traced}
        self._trace_of_series = {
            series.name: self._traces[channel.name]
            for series in SERIES.values()
            if series.of_intervals and (channel := series.channel_among(traced))
        }
        self._trends = {name: TrendKeeper() for name in SERIES}
        self._marks: tuple[Mark, ...] = ()
        self._alarm_log: tuple[AlarmEvent, ...] = ()
        self._limit_log: tuple[LimitChange, ...] = ()
        self._notices: deque[str] = deque(maxlen=MOST_NOTICES)

    def add(self, update: Update, settings: Settings) -> None:
        """Take in an update, which an engine with these settings made."""
        for news in update.channels:
            if keeper := self._traces.get(news.channel.name):
                keeper.add(news)
        for series in update.series:
            if keeper := self._trace_of_series.get(series.name):
                keeper.add_verdicts(series.values)
            if self._keeps_values and len(series.values):
                self._keep(series.name, series.values)
            for steps in series.steps:
                if steps.window == settings.windows_of(series.name)[0]:
                    self._trends[series.name].add(steps)
        if update.marks:
            self._marks = (*self._marks, *update.marks)[-MOST_ENTRIES:]
        if update.alarms:
            self._alarm_log = (*self._alarm_log, *update.alarms)[-MOST_ENTRIES:]
        if update.limits:
            self._limit_log = (*self._limit_log, *update.limits)[-MOST_ENTRIES:]
        self._notices.extend(update.notices)
        if DEMONSTRATION.text in update.notices:
            self._info = replace(self._info, simulated=True)

    def edit_marks(self, edit: Edit) -> None:
        """Add, change or remove a mark."""
        self._marks = edited_marks(self._marks, [edit], self._info)

    def view(
        self,
        snapshot: Snapshot,
        recording: RecordingState | None = None,
        playback: Playback | None = None,
    ) -> View:
        """Return the snapshot with the history around it."""
        return View(
            self._info,
            self._label,
            snapshot,
            tuple(keeper.trace(snapshot.time) for keeper in self._traces.values()),
            {name: trend for name, kept in self._trends.items() if (trend := kept.trend())},
            self._marks,
            self._alarm_log,
            tuple(self._notices),
            time.monotonic(),
            recording or NOT_RECORDED,
            playback,
            limit_log=self._limit_log,
            values=self._values,
        )

    def _keep(self, name: str, values: Values) -> None:
        log = self._logs.get(name) or ValueLog()
        if not log.has_room_for(values):
            log = self._logs[name] = log.successor(log.count - MOST_VALUES, len(values))
        log.add(values)
        self._values = self._values | {name: log.values}
