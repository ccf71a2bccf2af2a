"""One pass over a Vital Recorder file, which sorts its packets into tracks.

The recorder interleaves the tracks, but a file that was saved again has one after another. So the
samples go to a spool for each track, from which they can be read abreast.
"""

import math
import struct
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from acquisition.files.libraries import FormatError
from acquisition.files.unpacking import PIECE_BYTES, Spool

SIGNATURE = b"VITA"
WAVE, NUMBER, TEXT = 1, 2, 5
"""The kinds of track."""

_TRACK, _DATA, _COMMAND, _DEVICE = 0, 1, 6, 9
_RESET_EVENTS = b"\x06"
_TYPE_CODES = ("<f4", "<f8", "i1", "u1", "<i2", "<u2", "<i4", "<u4")
_SAMPLE_TYPES = dict(enumerate(map(np.dtype, _TYPE_CODES), 1))
_PACKET, _DATA_START, _COUNT = struct.Struct("<BI"), struct.Struct("<HdH"), struct.Struct("<I")
_TRACK_END = struct.Struct("<12xfddBI")
_HEAD_BYTES = 1 << 16
_MOST_KEPT_TRACKS, _MOST_EVENTS, _MOST_STAMPS = 128, 100_000, 5_000_000
_MOST_OTHER_PACKETS, _LONGEST_TEXT = 200_000, 1000
# A block may be stamped by the computer's clock, which ticks every 16 ms. A lost block is longer.
_JITTER_S = 0.03
# How far a device's clock may drift from the stamps before its samples are placed anew.
_DRIFT_S = 1.0


@dataclass(frozen=True, slots=True)
class TrackInfo:
    """What a file says of a track. `meaning` is the recorder's code for what it measures."""

    kind: int
    sample_type: int
    name: str
    unit: str
    rate_hz: float
    gain: float
    offset: float
    meaning: int
    device: str


@dataclass(slots=True)
class Track:
    """A track's raw values, and when each run of them began. A number is a run of one."""

    info: TrackInfo
    dtype: np.dtype[np.generic]
    values: Spool = field(default_factory=Spool)
    starts_s: "array[float]" = field(default_factory=lambda: array("d"))
    counts: "array[int]" = field(default_factory=lambda: array("q"))
    block_end_s: float = -math.inf

    def add(self, time: float, count: int) -> bool:
        """Note `count` values from a Unix `time` on. Return whether they begin a run."""
        rate_hz, goes_on = self.info.rate_hz, False
        if self.info.kind == WAVE:
            goes_on = abs(time - self.block_end_s) <= max(_JITTER_S, 0.5 / rate_hz) and (
                abs(time - self.starts_s[-1] - self.counts[-1] / rate_hz) <= _DRIFT_S
            )
            self.block_end_s = time + count / rate_hz
        if goes_on:
            self.counts[-1] += count
        else:
            self.starts_s.append(time)
            self.counts.append(count)
        return not goes_on


class Contents:
    """The tracks that were `wanted` from a file, and its events."""

    def __init__(self, file: IO[bytes], wanted: Callable[[TrackInfo], bool]) -> None:
        self.tracks: list[Track] = []
        self.events: list[tuple[float, str]] = []
        self.left_out: dict[str, None] = {}
        """The names of the other tracks that have data."""
        self.is_cut = False
        self._file, self._wanted = file, wanted
        self._devices: dict[int, str] = {}
        self._infos: dict[int, TrackInfo] = {}
        self._kept: dict[int, Track] = {}
        self._stamps = self._other_packets = 0
        try:
            header = self._read(struct.unpack("<8xH", self._read(10))[0])
        except EOFError:
            raise FormatError("the header is cut short") from None
        self.minutes_to_utc = int.from_bytes(header[:2], "little", signed=True)
        self.is_packed = header[26:27] == b"\x01"
        """Whether gaps are filled with a value that stands for none."""
        try:
            while start := file.read(_PACKET.size):
                self._take(*_PACKET.unpack(start + self._read(_PACKET.size - len(start))))
        except EOFError:
            self.is_cut = True
        except struct.error:
            raise FormatError("a packet is shorter than its contents") from None

    def _read(self, count: int) -> bytes:
        content = self._file.read(count) if count else b""
        if len(content) < count:
            raise EOFError
        return content

    def _take(self, type_: int, length: int) -> None:
        body, spool, unsaved = self._read(min(length, _HEAD_BYTES)), None, 0
        if type_ == _DATA:
            spool, unsaved = self._take_data(body, length)
        else:
            self._take_other(type_, body)
        length -= len(body)
        while length:  # A packed file has each track in one packet.
            piece = self._read(min(length, PIECE_BYTES))
            if spool is not None:
                spool.write(piece[:unsaved])
            length, unsaved = length - len(piece), max(0, unsaved - len(piece))

    def _take_other(self, type_: int, body: bytes) -> None:
        self._other_packets += 1
        if self._other_packets > _MOST_OTHER_PACKETS:
            raise FormatError(f"over {_MOST_OTHER_PACKETS:,} packets hold no data")
        if type_ == _TRACK:
            self._define(body)
        elif type_ == _DEVICE:
            model, at = _text(body, 4)
            self._devices[_COUNT.unpack_from(body)[0]] = _text(body, at)[0] or model
        elif type_ == _COMMAND and body[:1] == _RESET_EVENTS:
            self.events.clear()

    def _define(self, body: bytes) -> None:
        number, kind, sample_type = struct.unpack_from("<HBB", body)
        name, at = _text(body, 4)
        # Early recorders leave out the later fields.
        unit, at = _text(body, at) if at < len(body) else ("", at)
        *scaling, meaning, device = _TRACK_END.unpack_from(body[at:].ljust(_TRACK_END.size, b"\0"))
        rate_hz, gain, offset = scaling
        device = self._devices.get(device, "")
        info = TrackInfo(kind, sample_type, name, unit, rate_hz, gain or 1, offset, meaning, device)
        if self._infos.get(number) == info:
            return
        self._infos[number] = info
        self._kept.pop(number, None)
        if kind in (WAVE, NUMBER) and sample_type in _SAMPLE_TYPES and self._wanted(info):
            if len(self.tracks) == _MOST_KEPT_TRACKS:
                raise FormatError(f"there are over {_MOST_KEPT_TRACKS} waves")
            self._kept[number] = Track(info, _SAMPLE_TYPES[sample_type])
            self.tracks.append(self._kept[number])

    def _take_data(self, body: bytes, length: int) -> tuple[Spool | None, int]:
        """Return where the packet's values go, and how many of their bytes are beyond `body`."""
        prefix, time, number = _DATA_START.unpack_from(body)
        at, track = 2 + prefix, self._kept.get(number)
        if not 0 <= time < 1e10:
            raise FormatError("a packet has an impossible time")
        if track is None:
            info = self._infos.get(number)
            if info and info.kind == TEXT and info.name == "EVENT":
                if len(self.events) == _MOST_EVENTS:
                    raise FormatError(f"there are over {_MOST_EVENTS:,} events")
                self.events.append((time, _text(body, at + 4)[0]))
            else:
                self.left_out[info.name if info else "a track with no description"] = None
            return None, 0
        count = 1
        if track.info.kind == WAVE:
            count, at = _COUNT.unpack_from(body, at)[0], at + _COUNT.size
        size = count * track.dtype.itemsize
        if at + size > length or at > len(body):
            raise FormatError(f"a packet of '{track.info.name}' is shorter than its samples")
        self._stamps += count > 0 and track.add(time, count)
        if self._stamps > _MOST_STAMPS:
            raise FormatError(f"there are over {_MOST_STAMPS:,} readings and gaps")
        track.values.write(values := body[at : at + size])
        return track.values, size - len(values)


def _text(body: bytes, at: int) -> tuple[str, int]:
    """Return a string on one line, and where it ends."""
    start = at + _COUNT.size
    end = start + _COUNT.unpack_from(body, at)[0]
    if end > len(body):
        raise FormatError("a text is longer than its packet")
    return " ".join(body[start:end][:_LONGEST_TEXT].decode("utf-8", "replace").split()), end
