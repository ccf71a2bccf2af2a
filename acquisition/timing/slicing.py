"""Hand out long blocks bit by bit, as their time comes."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from acquisition.source import (
    Block,
    Gap,
    Intervals,
    Mark,
    Notice,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)
from acquisition.timing.timeline import ChannelClock, ChannelClocks, ChannelPosition

Other = TypeVar("Other")
_OfChannel = Samples | Intervals | Gap | Status | RateCorrection
_OF_VALUES = (Samples, Intervals)

# A channel that has ended early must not make the others be read to their end. Reading stops when
# this many values are held, unless they are in so few blocks that some channel has not had a turn.
_MOST_HELD_VALUES = 2_000_000
_BLOCKS_A_TURN = 4


@dataclass(slots=True)
class _Queue:
    """One channel's blocks, and its clock as far as they have been handed out."""

    track: ChannelClock
    blocks: deque[_OfChannel] = field(default_factory=deque)
    given: int = 0
    """How many of the first block's values have been handed out. Only samples are counted so."""

    def __bool__(self) -> bool:
        return bool(self.blocks)


@dataclass(slots=True)
class _Group(Generic[Other]):
    """Blocks whose order matters only within a channel, and what must wait for them all."""

    held: dict[str, _Queue] = field(default_factory=dict)
    barrier: Tick | Other | None = None


class Slicer(Generic[Other]):
    """Holds blocks until they are due. What has come out by a time depends on that time alone.

    Nothing overtakes a tick or an item of another type, and those overtake nothing.
    A gap is due at its start, or with `wait_out_gaps` at its end, after an empty one at its start.
    """

    def __init__(
        self,
        info: SourceInfo,
        places: Sequence[ChannelPosition] | None = None,
        *,
        wait_out_gaps: bool = False,
    ) -> None:
        self.given = ChannelClocks(info, places)
        self.read = ChannelClocks(info, places)
        self._wait_out_gaps = wait_out_gaps
        self._groups: deque[_Group[Other]] = deque([_Group()])
        self._notes: list[Mark | Notice] = []
        self._held_values = self._held_blocks = 0
        self._read_s = -math.inf
        """All channels have been read at least this far."""

    def __bool__(self) -> bool:
        return bool(self._notes or len(self._groups) > 1 or any(self._groups[0].held.values()))

    def wants_more(self, now_s: float) -> bool:
        """Return whether a block that has not been added yet could be due."""
        if now_s < self._read_s:
            return False
        tracks = self.read.tracks.values()
        barrier = self._groups[-2].barrier if len(self._groups) > 1 else None
        if isinstance(barrier, Tick) and barrier.time > now_s:
            return False
        is_full = self._held_values > _MOST_HELD_VALUES
        if is_full and self._held_blocks > _BLOCKS_A_TURN * len(tracks):
            return False
        self._read_s = min([track.position_s for track in tracks], default=-math.inf)
        return self._read_s <= now_s

    def next_due_s(self) -> float:
        """Return a time before which no block that is held falls due."""
        group = self._groups[0]
        times_s = [self._due_s(held.track, held.blocks[0]) for held in group.held.values() if held]
        barrier_s = group.barrier.time if isinstance(group.barrier, Tick) else -math.inf
        return min(times_s, default=barrier_s)

    def add(self, item: Block | Other) -> None:
        """Take the next item."""
        self.read.advance(item)
        if isinstance(item, _OfChannel):
            queue = _Queue(self.given.tracks[item.channel])
            held = self._groups[-1].held.setdefault(item.channel, queue).blocks
            if self._wait_out_gaps and isinstance(item, Gap) and item.seconds:
                held.append(Gap(item.channel, 0.0, item.reason))
            held.append(item)
            if isinstance(item, Samples | Intervals):
                self._held_values += len(item.values)
                self._held_blocks += 1
        elif isinstance(item, Mark | Notice):
            self._notes.append(item)
        else:
            self._groups[-1].barrier = item
            self._groups.append(_Group())

    def take(self, now_s: float) -> list[Block | Other]:
        """Return what has fallen due."""
        due: list[Any] = self._notes
        self._notes = []
        while True:
            group = self._groups[0]
            for queue in group.held.values():
                self._take_due(queue, now_s, due)
            barrier = group.barrier
            if barrier is None or any(group.held.values()):
                return due
            if isinstance(barrier, Tick) and barrier.time > now_s:
                return due
            self.given.advance(barrier)
            due.append(barrier)
            self._groups.popleft()

    def _take_due(self, queue: _Queue, now_s: float, due: list[_OfChannel]) -> None:
        track, blocks = queue.track, queue.blocks
        while blocks:
            block = blocks[0]
            if isinstance(block, Samples) and track.rate_hz:
                first, values = queue.given, block.values
                count = track.samples_due(len(values) - first, now_s)
                queue.given = stop = first + count
                track.count += count
                self._held_values -= count
                if stop < len(values):
                    if count:
                        due.append(Samples(block.channel, values[first:stop]))
                    return
                due.append(Samples(block.channel, values[first:]) if first else block)
                queue.given, self._held_blocks = 0, self._held_blocks - 1
                blocks.popleft()
                continue
            if isinstance(block, _OF_VALUES):
                count = track.count_due(block, now_s)
                self._held_values -= count
                self._held_blocks -= count == len(block.values)
                if count < len(block.values):
                    if count:
                        due.append(part := part_of(block, slice(count)))
                        blocks[0] = part_of(block, slice(count, None))
                        track.advance_by(part.values)
                    return
            elif isinstance(block, Gap) and self._due_s(track, block) > now_s:
                return
            track.advance(block)
            due.append(blocks.popleft())

    def _due_s(self, track: ChannelClock, block: _OfChannel) -> float:
        if isinstance(block, Gap):
            return track.reached_s + (block.seconds if self._wait_out_gaps else 0.0)
        if isinstance(block, Intervals) and not track.rate_hz:
            return float(track.beats_s(block.values[:1])[-1])
        return track.position_s if isinstance(block, Samples) else -math.inf


def part_of(block: Samples | Intervals, which: slice) -> Samples | Intervals:
    """Return some of a block's values as a block."""
    if isinstance(block, Samples):
        return Samples(block.channel, block.values[which])
    normal = None if block.normal is None else block.normal[which]
    return Intervals(block.channel, block.values[which], normal)
