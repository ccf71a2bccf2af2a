"""A recording's header, its tables, and the numbers that identify the format."""

import math
from dataclasses import dataclass

from acquisition.source import SourceInfo
from monitor.model.settings import Settings

FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"Beds", "big")
SCHEMA = (
    "CREATE TABLE header (json TEXT NOT NULL, crc32 INTEGER NOT NULL, ending TEXT, room BLOB)",
    "CREATE TABLE chunks (last INTEGER PRIMARY KEY, first INTEGER NOT NULL, end_s REAL NOT NULL,"
    " alarms TEXT, crc32 INTEGER NOT NULL, data BLOB NOT NULL)",
)
VERSION_2_SCHEMA = (SCHEMA[0].replace(", room BLOB", ""), SCHEMA[1])
VERSION_1_SCHEMA = (VERSION_2_SCHEMA[0], SCHEMA[1].replace(" crc32 INTEGER NOT NULL,", ""))
CLOSED, CONTINUED = "closed", "continued"
"""The endings of a file. It has none while it is written, or if its writer was killed."""

MOST_MERGED = 120
"""The most chunks that one row stands for."""

LONGEST_S = 10 * 366 * 86_400.0
"""The end of any time line. A time beyond it is damage."""


@dataclass(frozen=True, slots=True)
class Header:
    """The same in each part of a recording, but for `part` and `settings`."""

    id: str
    part: int
    software: str
    zone: str
    """The name of the time zone. Its offset is in `info.started_at`."""
    label: str
    info: SourceInfo
    settings: Settings
    """Those that hold at the start of this part."""

    def __post_init__(self) -> None:
        channels = self.info.channels
        if len({channel.name for channel in channels}) < len(channels):
            raise ValueError("two channels have one name")
        if not all(c.rate_hz is None or 0 < c.rate_hz < math.inf for c in channels):
            raise ValueError("a channel's rate is not above 0")
        if not abs(self.info.start_s) <= LONGEST_S:
            raise ValueError(f"it cannot start at {self.info.start_s} s")
