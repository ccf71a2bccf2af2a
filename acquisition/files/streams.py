"""The source that every reader returns, and ways to put its blocks in order."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from acquisition.options import ReadOptions
from acquisition.selection import Stream
from acquisition.source import Block, Gap, Intervals, Mark, Notice, Samples
from acquisition.timing.timeline import ChannelClocks

Floats: TypeAlias = NDArray[np.float64]

BLOCK_VALUES = 1 << 19
"""Values read at a time, over all channels: a few megabytes, which stay in the cache."""
_SHORT_FILE_BYTES = 16 << 20


@dataclass(frozen=True, slots=True)
class FileSource(Stream):
    """A file's channels, and a function that reads its blocks afresh on each call."""

    remaining: ReadOptions | None = None
    """The options that are still to be applied, if the reader has used some up."""

    def assuming(self, *assumptions: str) -> "FileSource":
        """Return the source with more said about it."""
        return self.with_info(assumptions=tuple(dict.fromkeys(self.info.assumptions + assumptions)))

    def with_info(self, **changes: Any) -> "FileSource":
        """Return the source with other values in some fields of its `info`."""
        return replace(self, info=replace(self.info, **changes))

    def with_marks(self, marks: Iterable[Mark]) -> "FileSource":
        """Return the source with each mark ahead of the block that reaches its time."""
        ordered = sorted(marks, key=lambda mark: mark.time)

        def read() -> Iterator[Block]:
            waiting = deque(ordered)
            for _, end_s, block in _timed(self):
                while waiting and waiting[0].time <= end_s:
                    yield waiting.popleft()
                yield block
            yield from waiting

        return replace(self, blocks=read) if ordered else self

    def measured(self, size_bytes: int) -> "FileSource":
        """Read a short file now, so that its length and its faults are known in advance."""
        if self.info.end_s is not None or size_bytes > _SHORT_FILE_BYTES:
            return self
        timed = list(_timed(self))
        blocks = [block for _, _, block in timed if not isinstance(block, Notice)]
        end_s = max((end_s for _, end_s, _ in timed), default=0.0)
        notices = (block.text for _, _, block in timed if isinstance(block, Notice))
        info = replace(self.info, end_s=end_s)
        return FileSource(info, lambda: map(deepcopy, blocks)).assuming(*notices)


def abreast(sources: Sequence[FileSource]) -> Iterator[Block]:
    """Merge the blocks of sources that share a time line, in order of their start."""
    return (block for _, _, block in heapq.merge(*map(_timed, sources), key=lambda entry: entry[0]))


def delayed(source: FileSource, seconds: float) -> FileSource:
    """Return a source that starts late on the time line."""
    gaps = [Gap(channel.name, seconds, "not yet started") for channel in source.info.channels]
    late = source.with_info(end_s=source.info.end_s and source.info.end_s + seconds)
    return replace(late, blocks=lambda: chain(gaps, source.blocks())) if seconds > 0 else source


def _timed(source: FileSource) -> Iterator[tuple[float, float, Block]]:
    """Yield each block after the times at which it starts and ends."""
    clocks, start_s, end_s = ChannelClocks(source.info).tracks, 0.0, 0.0
    for block in source.blocks():
        if isinstance(block, Samples | Intervals | Gap):
            clock = clocks[block.channel]
            start_s = clock.position_s
            clock.advance(block)
            end_s = clock.position_s
        yield start_s, end_s, block
