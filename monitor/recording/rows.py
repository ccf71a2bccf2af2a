"""A row of the table of chunks, as SQLite hands it over."""

import struct
import zlib
from typing import NamedTuple

from acquisition.source import SourceInfo
from monitor.model.alarm import AlarmEvent
from monitor.recording import plain
from monitor.recording.chunk import Chunk, decode
from monitor.recording.header import LONGEST_S, MOST_MERGED


class ChunkRow(NamedTuple):
    """Chunks are numbered as they are saved. A merged one stands for `first` to `last`."""

    last: int
    first: int
    end_s: float
    alarms: str | None
    crc32: int | None
    """Of the columns before it; None in version 1. `data` has zlib's own checksum."""
    data: bytes

    def checksum(self) -> int:
        """Return what `crc32` should be."""
        numbers = struct.pack("<qqd", self.last, self.first, self.end_s + 0.0)
        return zlib.crc32(numbers + (self.alarms or "").encode())

    def is_whole(self) -> bool:
        """Return whether all but `data` can be trusted: a damaged file can hold anything."""
        return (
            type(self.first) is type(self.last) is int
            and 0 < self.first <= self.last < min(self.first + MOST_MERGED, 1 << 63)
            and isinstance(self.end_s, int | float)
            and abs(self.end_s) <= LONGEST_S
            and isinstance(self.alarms, str | None)
            and self.crc32 in (None, self.checksum())
        )

    def alarm_events(self) -> tuple[AlarmEvent, ...]:
        """Return the changes to alarms, or raise one of `plain.MALFORMED`."""
        return plain.loads(tuple[AlarmEvent, ...], self.alarms) if self.alarms else ()

    def chunk(self, info: SourceInfo) -> Chunk:
        """Return the content, or raise one of `plain.MALFORMED`."""
        return decode(self.data, self.end_s, self.alarm_events(), info.channels)


COLUMNS = ", ".join(ChunkRow._fields)
