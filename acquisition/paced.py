"""Any source as a live feed, at the pace of the host's clock."""

from collections.abc import Sequence

from acquisition.source import Block, Gap, Source, SourceInfo
from acquisition.timing.clock import Clock, HostClock
from acquisition.timing.slicing import Slicer

# The two clocks are read one after the other, so they differ a little with no sleep between.
_SHORTEST_SLEEP_S = 0.5


class PacedFeed:
    """Hands out the blocks of `source` as their time comes. System sleep becomes a gap.

    `speed` is the source's seconds in one of the host's. `clock` replaces the host's, for tests.
    """

    def __init__(self, source: Source, *, speed: float = 1.0, clock: Clock | None = None) -> None:
        self._info, self._blocks = source.info, iter(source.blocks())
        self._speed, self._clock = speed, clock or HostClock()
        self._slicer = Slicer[Block](self._info)
        self._began_s: float | None = None
        self._slept_s = 0.0
        self._ended = False

    @property
    def info(self) -> SourceInfo:
        """The source's channels."""
        return self._info

    def poll(self) -> Sequence[Block] | None:
        """Return what has fallen due since the last call; None at the end."""
        if self._ended and not self._slicer:
            return None
        awake_s = self._clock.awake_s()
        slept_s = self._clock.elapsed_s() - awake_s
        if self._began_s is None:
            self._began_s, self._slept_s = awake_s, slept_s
        due: list[Block] = []
        if (lost_s := slept_s - self._slept_s) > _SHORTEST_SLEEP_S:
            due += [Gap(channel.name, lost_s, "system sleep") for channel in self._info.channels]
            self._slept_s = slept_s
        now_s = self._info.start_s + (awake_s - self._began_s) * self._speed
        while not self._ended and self._slicer.wants_more(now_s):
            if (block := next(self._blocks, None)) is None:
                self._ended = True
            else:
                self._slicer.add(block)
        return due + self._slicer.take(now_s)

    def close(self) -> None:
        """Stop reading."""
        self._ended, self._slicer = True, Slicer(self._info)
