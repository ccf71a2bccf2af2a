"""Where each channel stands on the time line, counted as the engine counts it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.kinds import Form
from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Intervals,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)


class ChannelPosition(NamedTuple):
    """All that is needed to take up a channel in mid-stream."""

    position_s: float
    rate_hz: float | None
    condition: Condition = Condition.OK


@dataclass(slots=True)
class ChannelClock:
    """One channel's clock. It counts whole samples, so that no cut between blocks rounds it."""

    channel: Channel
    anchor_s: float
    rate_hz: float | None
    condition: Condition
    count: int = 0

    @property
    def position_s(self) -> float:
        """The time of the next sample, or of the last beat."""
        return self.anchor_s + self.count / self.rate_hz if self.rate_hz else self.anchor_s

    @property
    def reached_s(self) -> float:
        """The position, but a channel of readings has only come as far as its last one."""
        if self.rate_hz and self.channel.kind.form is Form.READING:
            return self.position_s - 1 / self.rate_hz
        return self.position_s

    def count_due(self, block: Samples | Intervals, now_s: float) -> int:
        """Return how many of the next block's values have come by a time."""
        if not self.rate_hz:
            return int(self.beats_s(block.values)[1:].searchsorted(now_s, side="right"))
        return self.samples_due(len(block.values), now_s)

    def samples_due(self, most: int, now_s: float) -> int:
        """Return how many of the next samples, up to `most`, have come by a time."""
        due = (now_s - self.anchor_s) * (self.rate_hz or 0.0) - self.count
        return 0 if due <= 0 else math.ceil(due) if due < most else most

    def advance(self, block: Samples | Intervals | Gap | Status | RateCorrection) -> None:
        """Move past a block."""
        if isinstance(block, Samples | Intervals):
            self.advance_by(block.values)
        elif isinstance(block, Gap):
            self.anchor_s, self.count = self.position_s + block.seconds, 0
        elif isinstance(block, Status):
            self.condition = block.condition
        elif self.rate_hz:
            self.anchor_s, self.count, self.rate_hz = self.position_s, 0, block.rate_hz

    def advance_by(self, values: NDArray[np.float64]) -> None:
        """Move past samples or intervals."""
        if self.rate_hz:
            self.count += len(values)
        else:
            self.anchor_s = float(self.beats_s(values)[-1])

    def beats_s(self, intervals: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the time of the last beat, and of those that end the next intervals."""
        steps = np.where(np.isfinite(intervals) & (intervals > 0), intervals, 0.0)
        steps_s = steps / 1000 if self.channel.unit == "ms" else steps
        return np.concatenate(([self.anchor_s], steps_s)).cumsum()


class ChannelClocks:
    """Follows a source's blocks, from its start or from given places."""

    def __init__(self, info: SourceInfo, places: Sequence[ChannelPosition] | None = None) -> None:
        if places is None:
            places = [ChannelPosition(info.start_s, channel.rate_hz) for channel in info.channels]
        self.tracks = {
            channel.name: ChannelClock(channel, *place)
            for channel, place in zip(info.channels, places, strict=True)
        }
        self._tick_s = info.start_s

    @property
    def reached_s(self) -> float:
        """The furthest that a channel or a tick has come."""
        return max([self._tick_s, *(track.reached_s for track in self.tracks.values())])

    def advance(self, item: object) -> None:
        """Move past a block. Anything else takes no time."""
        if isinstance(item, Samples | Intervals | Gap | Status | RateCorrection):
            self.tracks[item.channel].advance(item)
        elif isinstance(item, Tick):
            self._tick_s = max(self._tick_s, item.time)

    def places(self) -> tuple[ChannelPosition, ...]:
        """Return where the channels stand, in their order."""
        return tuple(
            ChannelPosition(t.position_s, t.rate_hz, t.condition) for t in self.tracks.values()
        )
