"""A reader's position in the log, which stays valid when chunks are lost or merged."""

from collections import Counter
from collections.abc import Iterator, Sequence

from acquisition.source import (
    Gap,
    Intervals,
    Notice,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)
from acquisition.timing.slicing import part_of
from acquisition.timing.timeline import ChannelClocks, ChannelPosition
from monitor.model.inputs import ChangeSettings, Input
from monitor.recording import plain
from monitor.recording.header import MOST_MERGED, Header
from monitor.recording.part import PartReader
from monitor.recording.rows import ChunkRow

REASON = "missing from the recording"


class Cursor:
    """Turns rows into inputs, each once, with gaps for what cannot be read."""

    def __init__(self, header: Header, info: SourceInfo) -> None:
        self._info, self._settings = info, header.settings
        self._timeline = ChannelClocks(info)
        self._number = 0
        self._part = header.part
        self._damage, self._damaged_to_s = "", 0.0
        # What each of the newest chunks held: values by channel, and other inputs under None.
        self._counts: dict[int, Counter[str | None]] = {}

    def read(self, part: PartReader) -> Iterator[Input]:
        """Yield what a file holds beyond what has been read."""
        for row in part.rows(self._number):
            if row.last <= self._number:
                continue
            try:
                chunk = row.chunk(self._info)
            except plain.MALFORMED as error:
                self._damage = f"{part.path.name} is damaged ({error!s:.60})"
                self._damaged_to_s = row.end_s
                continue
            items = list(self._unread(row, chunk.items))
            if row.first > self._number + 1:
                items[:0] = self._fill_gap(part, chunk.before)
            self._number, self._part = row.last, part.header.part
            self._damage = ""
            for item in items:
                self._timeline.advance(item)
                if isinstance(item, ChangeSettings):
                    self._settings = item.settings
                yield item

    def damage_at_end(self) -> Iterator[Notice]:
        """Yield a notice if the log's end was damaged."""
        if self._damage:
            reached_s = self._timeline.reached_s
            yield Notice(
                f"{self._damage}; the last {self._damaged_to_s - reached_s:.0f} s, "
                f"after {reached_s:.0f} s, are lost."
            )

    def _unread(self, row: ChunkRow, items: Sequence[Input]) -> Iterator[Input]:
        """Leave out what was read before the writer merged it. A repeated tick is harmless."""
        read: Counter[str | None] = Counter()
        if row.first <= self._number:
            for number, counts in self._counts.items():
                read.update(counts if number >= row.first else ())
        oldest = row.last if row.first < row.last else row.last - MOST_MERGED
        while self._counts and (number := next(iter(self._counts))) < oldest:
            del self._counts[number]
        counts = self._counts[row.last] = Counter()
        for item in items:
            if isinstance(item, Samples | Intervals):
                skipped = min(read[item.channel], len(item.values))
                read[item.channel] -= skipped
                counts[item.channel] += len(item.values)
                if skipped < len(item.values):
                    yield part_of(item, slice(skipped, None))
            elif isinstance(item, Tick):
                yield item
            else:
                counts[None] += 1
                if counts[None] > read[None]:
                    yield item

    def _fill_gap(self, part: PartReader, places: tuple[ChannelPosition, ...]) -> Iterator[Input]:
        from_s, to_s = self._timeline.reached_s, ChannelClocks(self._info, places).reached_s
        if self._number or self._damage or self._part == 1:
            cause = self._damage or "A part of the recording is missing"
            yield Notice(f"{cause}; {from_s:.0f} s to {to_s:.0f} s counts as a gap.")
        for (name, clock), place in zip(self._timeline.tracks.items(), places, strict=True):
            yield Gap(name, max(place.position_s - clock.position_s, 0.0), REASON)
            if place.rate_hz and place.rate_hz != clock.rate_hz:
                yield RateCorrection(name, place.rate_hz)
            if place.condition is not clock.condition:
                yield Status(name, place.condition)
        if part.header.part != self._part and part.header.settings != self._settings:
            yield ChangeSettings(part.header.settings)
