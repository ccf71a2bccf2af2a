"""One analysed channel, as the alarms see it: its events and quality, handed on in order."""

import bisect
import dataclasses
import math
from collections import deque
from collections.abc import Iterable
from operator import itemgetter
from typing import Protocol

from acquisition.kinds import Form
from acquisition.source import SILENCE_S, Channel
from kernels.findings import DOUBTFUL
from monitor.alarms.gauges import Gauge, Seen
from monitor.alarms.timeline import SettledClock
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange
from monitor.model.rhythm import Rhythm, RhythmChange


class Listener(Protocol):
    """What compares one channel's events with another's."""

    wake_s: float

    @property
    def settled_s(self) -> float:
        """How far it has judged them."""

    def hear(
        self,
        source: "WatchedChannel",
        events: Events,
        seen: list[Seen],
        rhythm: tuple[RhythmChange, ...],
    ) -> None:
        """Hold a channel's news."""

    def advance(self) -> None:
        """Judge what is settled."""


class WatchedChannel(SettledClock):
    """Feeds the gauges on a channel."""

    __slots__ = (
        "_has_reading",
        "_is_of_readings",
        "_pending",
        "_quality",
        "_rhythm",
        "channel",
        "due_s",
        "gauges",
        "is_unused",
        "witnesses",
    )

    def __init__(self, channel: Channel, start_s: float) -> None:
        super().__init__(start_s)
        self.channel = channel
        self.is_unused = channel.optional
        """Whether it is optional, and has given no event yet."""
        self.gauges: list[Gauge] = []
        self.witnesses: list[Listener] = []
        self.due_s = math.inf
        """Until this time is settled, an update without events changes no gauge."""
        self._is_of_readings = channel.kind.form is Form.READING
        self._quality, self._rhythm = Quality.GOOD, Rhythm.USUAL
        self._has_reading = True
        self._pending: deque[QualityChange] = deque()

    def follow_with(self, gauges: list[Gauge]) -> None:
        """Feed these gauges from now on. New ones begin with the present quality."""
        for gauge in gauges:
            if gauge not in self.gauges:
                gauge.change(self.settled_s, self._quality)
                gauge.change_rhythm(self.settled_s, self._rhythm)
        self.gauges = gauges
        self.take(NO_EVENTS)

    def take(self, events: Events, rhythm: tuple[RhythmChange, ...] = ()) -> None:
        """Hand on events and changes of rhythm, and all that is due before the settled time."""
        self.expect(self._with_missing_readings(events) if self._is_of_readings else events.quality)
        for time, self._rhythm in rhythm:
            for gauge in self.gauges:
                gauge.change_rhythm(time, self._rhythm)
        if events is NO_EVENTS and not rhythm:
            return self.hand_on([])
        doubts = [traits & DOUBTFUL > 0 for traits in events.traits.tolist()]
        seen = list(zip(events.time.tolist(), events.gap_before.tolist(), doubts, strict=True))
        for witness in self.witnesses:
            witness.hear(self, events, seen, rhythm)
        return self.hand_on(seen)

    def expect(self, changes: Iterable[QualityChange]) -> None:
        """Hold changes of quality until their time is settled."""
        self._pending.extend(changes)
        if self._pending:
            self.due_s = min(self.due_s, self._pending[0].time)

    def hand_on(self, seen: list[Seen]) -> None:
        """Give the gauges these events, in order with the changes that are due."""
        pending, first = self._pending, 0
        if seen:
            self.is_unused = False
        # Edits hold beats back, so a change may arrive ahead of beats that come before it.
        while pending and (
            pending[0].time < self.settled_s or (seen and pending[0].time <= seen[-1][0])
        ):
            change = pending.popleft()
            # An event at the very moment of a change belongs to the good side of it.
            find = bisect.bisect_left if change.quality is Quality.GOOD else bisect.bisect_right
            last = find(seen, change.time, first, key=itemgetter(0))
            for gauge in self.gauges:
                gauge.take(seen[first:last])
                if gauge.due_s < change.time:
                    gauge.lapse()
                gauge.change(change.time, change.quality)
            first, self._quality = last, change.quality
        if first:
            seen = seen[first:]
        due_s = pending[0].time if pending else math.inf
        for gauge in self.gauges:
            gauge.take(seen)
            if gauge.due_s < self.settled_s:
                gauge.lapse()
            if gauge.due_s < due_s:
                due_s = gauge.due_s
        self.due_s = due_s

    def finish(self, end_s: float) -> None:
        """Settle up to the recording's end. A channel that ended early had no data from then on."""
        ended: tuple[QualityChange, ...] = ()
        if self.settled_s < end_s - SILENCE_S:
            ended = (QualityChange(self.settled_s, Quality.NO_DATA),)
        self.settled_s = end_s
        self.take(dataclasses.replace(NO_EVENTS, quality=ended))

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
