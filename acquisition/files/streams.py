"""The source that every reader returns, and ways to put its blocks in order."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from acquisition.options import ReadOptions
from acquisition.selection import duration_s
from acquisition.source import (
    Block,
    Channel,
    Gap,
    Intervals,
    Mark,
    Notice,
    Samples,
    SourceInfo,
)

Floats: TypeAlias = NDArray[np.float64]

BLOCK_VALUES = 1 << 19
"""Values read at a time, over all channels: a few megabytes, which stay in the cache."""
_SHORT_FILE_BYTES = 16 << 20


@dataclass(frozen=True, slots=True)
class FileSource:
    """A file's channels, and a function that reads its blocks from the start."""

    info: SourceInfo
    read: Callable[[], Iterable[Block]]
    remaining: ReadOptions | None = None
    """The options that are still to be applied, if the reader has used some up."""

    def blocks(self) -> Iterator[Block]:
        """Yield the blocks, afresh on each call."""
        return iter(self.read())

    def assuming(self, *assumptions: str) -> "FileSource":
        """Return the source with more said about it."""
        said = tuple(dict.fromkeys(self.info.assumptions + assumptions))
        return replace(self, info=replace(self.info, assumptions=said))

    def with_marks(self, marks: Iterable[Mark]) -> "FileSource":
        """Return the source with each mark ahead of the block that reaches its time."""
        ordered = sorted(marks, key=lambda mark: mark.time)

        def read() -> Iterator[Block]:
            waiting = deque(ordered)
            for _, end_s, block in _timed(self.info.channels, self.read()):
                while waiting and waiting[0].time <= end_s:
                    yield waiting.popleft()
                yield block
            yield from waiting

        return replace(self, read=read) if ordered else self

    def measured(self, size_bytes: int) -> "FileSource":
        """Read a short file now, so that its length and its faults are known in advance."""
        if self.info.end_s is not None or size_bytes > _SHORT_FILE_BYTES:
            return self
        timed = list(_timed(self.info.channels, self.read()))
        blocks = [block for _, _, block in timed if not isinstance(block, Notice)]
        end_s = max((end_s for _, end_s, _ in timed), default=0.0)
        notices = (block.text for _, _, block in timed if isinstance(block, Notice))
        source = FileSource(replace(self.info, end_s=end_s), lambda: map(_copy, blocks))
        return source.assuming(*notices)


def abreast(sources: Sequence[FileSource]) -> Iterator[Block]:
    """Merge the blocks of sources that share a time line, in order of their start."""
    timed = (_timed(source.info.channels, source.read()) for source in sources)
    return (block for _, _, block in heapq.merge(*timed, key=lambda entry: entry[0]))


def delayed(source: FileSource, seconds: float) -> FileSource:
    """Return a source that starts late on the time line."""
    gaps = [Gap(channel.name, seconds, "not yet started") for channel in source.info.channels]
    return replace(source, read=lambda: chain(gaps, source.read())) if seconds > 0 else source


def _copy(block: Block) -> Block:
    """Keep one pass from changing what the next one reads."""
    if isinstance(block, Samples | Intervals):
        return replace(block, values=block.values.copy())
    return block


def _timed(
    channels: Sequence[Channel], blocks: Iterable[Block]
) -> Iterator[tuple[float, float, Block]]:
    by_name = {channel.name: channel for channel in channels}
    clocks = dict.fromkeys(by_name, 0.0)
    start_s = end_s = 0.0
    for block in blocks:
        if isinstance(block, Samples | Intervals | Gap):
            start_s = clocks[block.channel]
            end_s = clocks[block.channel] = start_s + duration_s(block, by_name[block.channel])
        yield start_s, end_s, block
