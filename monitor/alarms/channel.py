"""One analysed channel, as the alarms see it: its events and quality, handed on in order."""

import bisect
import math
from collections import deque

from acquisition.kinds import Form
from acquisition.source import SILENCE_S, Channel
from monitor.alarms.gauges import Gauge
from monitor.alarms.timeline import SettledClock
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange


class WatchedChannel(SettledClock):
    """Feeds the gauges on a channel."""

    __slots__ = (
        "_has_reading",
        "_is_of_readings",
        "_pending",
        "_quality",
        "channel",
        "due_s",
        "gauges",
    )

    def __init__(self, channel: Channel, start_s: float) -> None:
        super().__init__(start_s)
        self.channel = channel
        self.gauges: list[Gauge] = []
        self.due_s = math.inf
        """Until this time is settled, an update without events changes no gauge."""
        self._is_of_readings = channel.kind.form is Form.READING
        self._quality = Quality.GOOD
        self._has_reading = True
        self._pending: deque[QualityChange] = deque()

    def follow_with(self, gauges: list[Gauge]) -> None:
        """Feed these gauges from now on. New ones begin with the present quality."""
        for gauge in gauges:
            if gauge not in self.gauges:
                gauge.change(self.settled_s, self._quality)
        self.gauges = gauges
        self.take(NO_EVENTS)

    def take(self, events: Events) -> None:
        """Hand on events, and all that has fallen due before the settled time."""
        pending, times, gaps = self._pending, events.time.tolist(), events.gap_before.tolist()
        if self._is_of_readings:
            pending.extend(self._with_missing_readings(events))
        else:
            pending.extend(events.quality)
        first = 0
        # Edits hold beats back, so a change may arrive ahead of beats that come before it.
        while pending and (
            pending[0].time < self.settled_s or (times and pending[0].time <= times[-1])
        ):
            change = pending.popleft()
            # An event at the very moment of a change belongs to the good side of it.
            find = bisect.bisect_left if change.quality is Quality.GOOD else bisect.bisect_right
            last = find(times, change.time, first)
            for gauge in self.gauges:
                gauge.take(times[first:last], gaps[first:last])
                if gauge.due_s < change.time:
                    gauge.lapse()
                gauge.change(change.time, change.quality)
            first, self._quality = last, change.quality
        if first:
            times, gaps = times[first:], gaps[first:]
        due_s = pending[0].time if pending else math.inf
        for gauge in self.gauges:
            gauge.take(times, gaps)
            if gauge.due_s < self.settled_s:
                gauge.lapse()
            if gauge.due_s < due_s:
                due_s = gauge.due_s
        self.due_s = due_s

    def finish(self, end_s: float) -> None:
        """Settle up to the recording's end. A channel that ended early had no data from then on."""
        if self.settled_s < end_s - SILENCE_S:
            self._pending.append(QualityChange(self.settled_s, Quality.NO_DATA))
        self.settled_s = end_s
        self.take(NO_EVENTS)

    def _with_missing_readings(self, events: Events) -> list[QualityChange]:
        """Add changes for readings that are NaN, during which the channel's quality stays good."""
        changes = list(events.quality)
        self._has_reading |= bool(changes)
        for time, reading in zip(events.time.tolist(), events.amplitude.tolist(), strict=True):
            if math.isfinite(reading) != self._has_reading:
                self._has_reading = not self._has_reading
                quality = Quality.GOOD if self._has_reading else Quality.NO_DATA
                changes.append(QualityChange(time, quality))
        return sorted(changes, key=lambda change: change.time)
