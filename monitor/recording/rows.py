"""A row of the table of chunks, as SQLite hands it over."""

from typing import NamedTuple

from acquisition.source import SourceInfo
from monitor.model.alarm import AlarmEvent
from monitor.recording import plain
from monitor.recording.chunk import Chunk, decode
from monitor.recording.header import LONGEST_S


class ChunkRow(NamedTuple):
    """Chunks are numbered as they are saved. A merged one stands for `first` to `last`."""

    last: int
    first: int
    end_s: float
    alarms: str | None
    data: bytes

    def is_plausible(self) -> bool:
        """Return whether the numbers are numbers: a damaged file can hold anything anywhere."""
        return (
            type(self.first) is type(self.last) is int
            and 0 < self.first <= self.last
            and isinstance(self.end_s, int | float)
            and abs(self.end_s) <= LONGEST_S
        )

    def alarm_events(self) -> tuple[AlarmEvent, ...]:
        """Return the changes to alarms, or raise one of `plain.MALFORMED`."""
        return plain.loads(tuple[AlarmEvent, ...], self.alarms) if self.alarms else ()

    def chunk(self, info: SourceInfo) -> Chunk:
        """Return the content, or raise one of `plain.MALFORMED`."""
        return decode(self.data, self.end_s, self.alarm_events(), info.channels)


COLUMNS = ", ".join(ChunkRow._fields)
