"""Shorten the log in ways that change no result.

Cuts between blocks mean nothing, so a channel's samples are joined up to the next input of another
type. A tick does two things: it moves the clock, and it writes off a channel that is more than
`SILENCE_S` behind. So it can wait behind samples of a channel that it would not write off, and
a later tick then does all that it would have done.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from acquisition.source import SILENCE_S, Intervals, Samples, SourceInfo, Tick
from acquisition.timing.timeline import ChannelClocks
from kernels.arrays import Floats
from monitor.detectors.events import Events
from monitor.model.alarm import AlarmEvent
from monitor.model.inputs import Input
from monitor.recording.chunk import Chunk
from monitor.recording.plain import dumps

# A channel this near to being written off is treated as if it were, whatever the rounding.
_SAFE_LAG_S = SILENCE_S - 0.001
# While a channel is silent, ticks are kept this often, so that replay shows the silence grow.
_SILENT_TICK_S = 0.5
_ENTRY_SIZE = 32


class Merger:
    """Takes inputs, and gives them back as chunks."""

    def __init__(self, timeline: ChannelClocks) -> None:
        self.timeline = timeline
        self.size = 0
        """A measure of the next chunk: one for each value, and more for each entry of its log."""
        self._before = timeline.places()
        self._items: list[Input] = []
        self._run: dict[tuple[type[Samples | Intervals], str], list[np.ndarray]] = {}
        self._tick_s = self._kept_tick_s = -math.inf
        self._events: dict[str, list[Events]] = {}
        self._alarms: list[AlarmEvent] = []

    def add(self, item: Input) -> None:
        """Take the next input. Its arrays must not change afterwards."""
        if isinstance(item, Samples):
            self.add_values(Samples, item.channel, item.values)
        elif isinstance(item, Intervals) and item.normal is None:
            self.add_values(Intervals, item.channel, item.values)
        elif isinstance(item, Tick):
            self.size += 1
            self.timeline.advance(item)
            self._tick_s = max(self._tick_s, item.time)
            if item.time - self._kept_tick_s >= _SILENT_TICK_S and self._writes_off(item):
                self._end_run()
        else:
            self.timeline.advance(item)
            self._end_run()
            self._items.append(item)
            self.size += len(item.values) if isinstance(item, Intervals) else len(dumps(item))
            self.size += 1

    def add_values(self, kind: type[Samples | Intervals], channel: str, values: Floats) -> None:
        """Take the values of a block of this `kind`, as `add` would take the block."""
        clock = self.timeline.tracks[channel]
        if self._tick_s > -math.inf and self._tick_s - _SAFE_LAG_S > clock.position_s:
            self._end_run()
        clock.advance_by(values)
        self._run.setdefault((kind, channel), []).append(values)
        self.size += len(values) + 1

    def add_events(self, channel: str, events: Events) -> None:
        """Take what the engine found in a channel."""
        self._events.setdefault(channel, []).append(events)
        self.size += 1

    def add_alarms(self, alarms: Iterable[AlarmEvent]) -> None:
        """Take changes to alarms."""
        self._alarms += alarms
        self.size += 1

    def take(self) -> Chunk:
        """Return all that was added since the last chunk."""
        self._end_run()
        events = {name: Events.join(parts) for name, parts in self._events.items()}
        chunk = Chunk(self._before, self.timeline.reached_s, self._items, events, self._alarms)
        self._before, self._items, self._events, self._alarms = self.timeline.places(), [], {}, []
        self.size = 0
        return chunk

    def _writes_off(self, tick: Tick) -> bool:
        clocks = self.timeline.tracks.values()
        return any(tick.time - _SAFE_LAG_S > clock.position_s for clock in clocks)

    def _end_run(self) -> None:
        for (kind, channel), parts in self._run.items():
            self._items.append(kind(channel, np.concatenate(parts)))
        self.size += _ENTRY_SIZE * len(self._run)
        self._run = {}
        if self._tick_s > -math.inf:
            self._items.append(Tick(self._tick_s))
            self._tick_s, self._kept_tick_s = -math.inf, self._tick_s


def merge(chunks: Sequence[Chunk], info: SourceInfo) -> Chunk:
    """Return consecutive chunks as one."""
    merger = Merger(ChannelClocks(info, chunks[0].before))
    for chunk in chunks:
        for item in chunk.items:
            merger.add(item)
        for channel, events in chunk.events.items():
            merger.add_events(channel, events)
        merger.add_alarms(chunk.alarms)
    return merger.take()
