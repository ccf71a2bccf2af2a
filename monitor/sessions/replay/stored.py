"""What another version of the software found live, to show in place of a recomputation."""

import bisect
from dataclasses import replace

import numpy as np

from monitor.model.alarm import Alarm, Change, Priority
from monitor.model.edits import REACH_S
from monitor.recording.reader import Recording
from monitor.sessions.view import TRACE_S, Trace, View

_URGENCY = {priority: rank for rank, priority in enumerate(Priority)}


class StoredResults:
    """A recording's own events and alarms."""

    def __init__(self, recording: Recording) -> None:
        self._event_s = {name: events.time for name, events in recording.events().items()}
        self._log = tuple(sorted(recording.alarms(), key=lambda event: event.time))

    def over(self, view: View) -> View:
        """Return a view with these events and alarms."""
        now_s = view.snapshot.time
        return replace(
            view,
            snapshot=replace(view.snapshot, alarms=self._showing(now_s)),
            traces=tuple(self._trace(trace, now_s) for trace in view.traces),
            alarm_log=self._log,
        )

    def _showing(self, now_s: float) -> tuple[Alarm, ...]:
        count = bisect.bisect_right(self._log, now_s, key=lambda event: event.time)
        newest = {event.alarm.id: event for event in self._log[:count]}
        alarms = [event.alarm for event in newest.values() if event.change is not Change.CLEARED]
        return tuple(sorted(alarms, key=lambda alarm: _URGENCY[alarm.priority]))

    def _trace(self, trace: Trace, now_s: float) -> Trace:
        times = self._event_s.get(trace.channel.name, np.empty(0))
        event_s = times[slice(*times.searchsorted([now_s - TRACE_S, now_s]))]
        # Screening belongs to the curves, so its verdicts are this version's.
        near = np.abs(event_s[:, None] - trace.event_s[trace.rejected]) <= REACH_S
        return replace(trace, event_s=event_s, rejected=near.sum(axis=1) > 0)
