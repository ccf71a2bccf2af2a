"""BIOPAC AcqKnowledge files (.acq), plain or compressed."""

import io
import logging
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import UserError, import_extra
from acquisition.files.libraries import EXTRA, FormatError, decoding
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import FileSource, abreast
from acquisition.files.unpacking import PIECE_BYTES, inflate, refuse_growth
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Channel, Gap, Mark, Samples, Scale, SourceInfo

# AcqKnowledge 2.0 wrote revision 30, and 5.0 writes 132.
_REVISIONS = range(30, 256)
_MOST_HEADERS = 200_000
_LONGEST_PATTERN = 1 << 20
_NEW_SEGMENT = "apnd"
# The other types of marker come from AcqKnowledge's own analyses, several for each beat.
_USERS_MARKERS = (None, _NEW_SEGMENT, "defl", "flag", "star", *(f"usr{n}" for n in range(1, 10)))


class _HeaderFile(io.FileIO):
    """A file that stops bioread where a wrong count or length would have it read without end."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._size = path.stat().st_size
        self._reads_left = min(2000 + self._size // 16, _MOST_HEADERS)

    def read(self, size: int | None = -1, /) -> bytes:
        self._reads_left -= 1
        if self._reads_left < 0 or size is None or size < 0:
            raise EOFError
        return super().read(min(size, self._size))


def matches(path: Path, head: bytes) -> bool:
    """Whether a file starts with a revision and a header's length, in either byte order."""
    numbers = (struct.unpack_from(f"{order}2i", head.ljust(10), 2) for order in "<>")
    return any(revision in _REVISIONS and 100 < length < 1 << 20 for revision, length in numbers)


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the channels. Markers become marks, and each appended segment follows a gap."""
    import_extra("bioread", EXTRA)
    from bioread.reader import Reader

    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    with decoding(path, "the AcqKnowledge header"), _HeaderFile(path) as file:
        reader = Reader.read_headers(file)
        if reader.datafile is None:
            raise FormatError("the list of channels is cut short or cannot be found")
        _check(reader, path)
        own = reader.datafile.channels
        channels = arrange(map(_channel, own))
    markers = [marker for marker in reader.event_markers if marker.type_code in _USERS_MARKERS]
    segments = sorted(filter(_starts_segment, markers), key=_index)
    # In some files the markers count from a later zero, so that the first segment's is negative.
    origin = min(_index(segments[0]), 0) if segments else 0
    joins = sorted({_index(marker) - origin for marker in segments} - {0})
    end_s = max(each.point_count / each.samples_per_second for each in own)
    starts = (marker.date_created_utc for marker in segments if _index(marker) == origin)
    info = SourceInfo(channels, format="AcqKnowledge", end_s=end_s, started_at=next(starts, None))

    def samples(place: int, first: int, counts: Any) -> Iterator[Block]:
        channel, divider = channels[place], own[place].frequency_divider
        values = channel.scale.physical(counts) if channel.scale else counts.astype(np.float64)
        cuts = [-(-join // divider) - first for join in joins]
        cuts = [cut for cut in cuts if 0 <= cut < len(values)]
        for number, (start, stop) in enumerate(pairwise([0, *cuts, len(values)])):
            if number:
                yield Gap(channel.name, 0.0, "a new segment")
            if stop > start:
                yield Samples(channel.name, values[start:stop])

    def interleaved() -> Iterator[Block]:
        from bioread.data_reader import make_chunk_reader

        with path.open("rb") as file:
            file.seek(reader.data_start_offset)
            for buffers in _guarded(path, make_chunk_reader(file, own, None, PIECE_BYTES)):
                for place, each in enumerate(buffers):
                    yield from samples(place, each.channel_slice.start, each.buffer)

    def compressed(place: int) -> Iterator[Block]:
        header, first = reader.channel_compression_headers[place], 0
        with path.open("rb") as file:
            file.seek(header.compressed_data_offset)
            for piece in _guarded(path, inflate(file, header.compressed_data_len)):
                counts = np.frombuffer(
                    piece, own[place].dtype, len(piece) // own[place].sample_size
                )
                if first + len(counts) > own[place].point_count:
                    raise UserError(f"{path} holds more samples than it says; save it again")
                yield from samples(place, first, counts)
                first += len(counts)

    each = [FileSource(info, partial(compressed, place)) for place in range(len(own))]
    source = FileSource(info, partial(abreast, each) if reader.is_compressed else interleaved)
    if joins:
        source = source.assuming(
            f"The file has {len(joins) + 1} segments, with pauses of unknown length between them."
        )
    if others := len(reader.event_markers) - len(markers):
        source = source.assuming(f"{others} markers of waves and responses are not read.")
    marks = (
        Mark((_index(marker) - origin) / reader.samples_per_second, marker.text or "marker")
        for marker in markers
        if joins or not _starts_segment(marker)
    )
    return source.with_marks(mark for mark in marks if 0 <= mark.time <= end_s)


def _index(marker: Any) -> int:
    """bioread takes a marker's signed place for an unsigned one."""
    return int(marker.sample_index + (1 << 31)) % (1 << 32) - (1 << 31)


def _starts_segment(marker: Any) -> bool:
    """Before version 4.4 only its text tells."""
    return marker.type_code == _NEW_SEGMENT or bool(re.fullmatch(r"Segment \d+", marker.text))


def _guarded(path: Path, pieces: Iterator[Any]) -> Iterator[Any]:
    while True:
        with decoding(path, "the signal"):
            piece = next(pieces, None)
        if piece is None:
            return
        yield piece


def _check(reader: Any, path: Path) -> None:
    own, size = reader.datafile.channels, path.stat().st_size
    for each in own:
        if not LOWEST_RATE_HZ <= each.samples_per_second <= HIGHEST_RATE_HZ or each.point_count < 0:
            raise FormatError(f"'{each.name}' has an impossible rate or length")
    dividers = [each.frequency_divider for each in own]
    if min(dividers) < 1 or math.lcm(*dividers) * len(own) > _LONGEST_PATTERN:
        raise FormatError("the channels' rates have no common pattern")
    data_bytes = sum(each.data_length for each in own)
    if not data_bytes:
        raise UserError(f"{path} holds no samples; it may be a template")
    end = reader.data_start_offset + data_bytes
    if reader.is_compressed:
        refuse_growth(path, size, data_bytes, "save it from AcqKnowledge without compression")
        headers = reader.channel_compression_headers
        ends = (header.compressed_data_offset + header.compressed_data_len for header in headers)
        end = max(ends, default=size + 1)
    if end > size:
        raise UserError(f"{path} is cut short; copy it again")
    # Without the markers, which follow the samples, segments would be joined unseen.
    if reader.event_markers is None:
        raise FormatError("the list of markers is cut short or too long")


def _channel(own: Any) -> Channel:
    scale = None
    if own.dtype.kind != "f":
        if not (1e-30 < abs(own.raw_scale_factor) < 1e30 and abs(own.raw_offset) < 1e30):
            raise FormatError(f"'{own.name}' has an impossible scale")
        scale = Scale(1 / own.raw_scale_factor, -own.raw_offset / own.raw_scale_factor)
    # A channel is often named for its amplifier, such as ECG100C, RSP100C or SKT100C.
    meaning = re.sub(r"(?<=[A-Z]{3})100[A-Z]\b", "", own.name).replace("SKT", "Temp")
    channel = sampled_channel(meaning, own.units, float(own.samples_per_second), scale=scale)
    return replace(channel, name=own.name.strip())
