"""Marks and alarms along a time axis."""

import math
from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import QRectF

from monitor.dashboard.canvas import Canvas
from monitor.dashboard.scales import Axes
from monitor.dashboard.theme import ALARM_FILL, Theme
from monitor.dashboard.wording import timestamp
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.sessions.view import View

# The more urgent an alarm, the taller its bar.
_SHARE_OF_HEIGHT = {Priority.LOW: 0.4, Priority.MEDIUM: 0.7, Priority.HIGH: 1.0}
_REACH_PX = 5


def alarm_spans(log: Iterable[AlarmEvent]) -> list[tuple[Alarm, float]]:
    """Return each alarm with the time at which its cause ended, which is infinite until then."""
    spans: dict[str, tuple[Alarm, float]] = {}
    for event in log:
        alarm = event.alarm
        end_s = spans.get(alarm.id, (alarm, math.inf))[1]
        holds = alarm.active and event.change is not Change.CLEARED
        spans[alarm.id] = alarm, math.inf if holds else min(end_s, event.time)
    return list(spans.values())


def marks_and_alarms(view: View) -> list[tuple[float, str]]:
    """Return the time and text of each mark, raised alarm and change of limit, in order."""
    raised = (event for event in view.alarm_log if event.change is Change.RAISED)
    found = [(event.time, event.alarm.message) for event in raised]
    found += [(change.time, f"Limit of {change}") for change in view.limit_log]
    return sorted(found + [(mark.time, mark.text or "End of a phase") for mark in view.marks])


def describe_near(view: View, axes: Axes, pixel: float) -> str:
    """Describe the marks and alarms under the pointer."""
    near = [each for each in marks_and_alarms(view) if abs(axes.px(each[0]) - pixel) <= _REACH_PX]
    return "\n".join(f"{timestamp(view.info, time)}  {text}" for time, text in near[:10])


class EventStrip:
    """Draws alarms as bars and marks as pins, in a time that does not grow with their number."""

    def __init__(self) -> None:
        self._source: object = None
        self._spans: dict[Priority, np.ndarray] = {}
        self._marks = np.empty(0)

    def draw(self, canvas: Canvas, theme: Theme, view: View, axes: Axes, band: QRectF) -> None:
        """Draw into a band that shares the axes' time scale."""
        self._read(view)
        last_s = view.playback.end_s if view.playback else view.snapshot.time
        width = int(band.width())
        for priority, share in _SHARE_OF_HEIGHT.items():
            ends = axes.px(np.minimum(self._spans[priority], last_s)) - band.left()
            ends = ends[(ends[:, 1] >= 0) & (ends[:, 0] <= width)]
            first, last = ends.clip(0, width - 2).astype(int).T
            opened = np.bincount(first, minlength=width + 1)
            opened -= np.bincount(last + 2, minlength=width + 1)
            x = band.left() + 0.5 + np.flatnonzero(opened.cumsum() > 0)
            top = band.bottom() - share * band.height()
            canvas.vertical_lines(x, top, band.bottom(), ALARM_FILL[priority])
        x = np.unique(np.floor(axes.px(self._marks))) + 0.5
        x = x[(x >= band.left()) & (x <= band.right() + 1)]
        canvas.vertical_lines(x, band.top(), band.bottom(), theme.accent)
        canvas.dots(x, band.top() + 1, theme.accent, 6)

    def _read(self, view: View) -> None:
        if (view.marks, view.alarm_log) != self._source:
            self._source = view.marks, view.alarm_log
            self._marks = np.array([mark.time for mark in view.marks])
            spans = alarm_spans(view.alarm_log)
            for priority in Priority:
                times = [(a.raised_s, end_s) for a, end_s in spans if a.priority is priority]
                self._spans[priority] = np.reshape(times, (-1, 2))
