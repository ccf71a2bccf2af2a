"""The layout of GE's Datex-Ohmeda records. Every field is little-endian."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from acquisition.devices.monitors.protocol import ECG_SLOTS, numerics, wave
from acquisition.kinds import Kind

NUMERICS, WAVES = 0, 1
"""Main types of record. The patient's identity is another, which is never asked for or read."""
DISPLAYED, NUMERICS_BYTES = 1, 278
"""The type and size of a subrecord of the values on the screen."""
END_OF_LIST = 0xFF
START, STOP = 0, 1
HIGHEST_CODE, INVALID = -32000, -32767
"""Values up to the first are not measurements."""
GAP, LEAD_OFF = 0x1, 0x8
"""Bits of a wave's status."""
MOST_SAMPLES_PER_S = 600
SHORTEST_INTERVAL_S = 5

WAVE_TYPES = {"ECG1": 1, "ECG2": 2, "ECG3": 3, "Pleth": 8, "Resp": 15}
PRESSURE_GROUPS = {4: 20, 5: 34, 6: 48, 7: 62}
"""Each invasive pressure's wave type, and the offset of its group of numerics."""
ARTERIES = {1: "ART", 8: "ABP"}
LEADS = {1: "I", 2: "II", 3: "III", 4: "aVR", 5: "aVL", 6: "aVF", 7: "V"}
ECG_GROUP, TEMPERATURE_GROUPS = 4, (90, 98, 106, 114)
GROUP_HEAD = struct.Struct("<IH")
"""A group's status and label, which its values follow."""
FIGURES = {
    "Heart rate": (10, 1),
    "Breathing rate": (18, 1),
    "SpO2": (128, 100),
    "Pulse rate": (130, 1),
}
"""Each one's offset, and its counts for one unit."""

_LIMITS = (HIGHEST_CODE + 1, 32767)
SIGNALS = {
    each.signal: each
    for each in (
        *(wave(name, Kind.ECG, "mV", 300.0, limits=_LIMITS, per_unit=1000) for name in ECG_SLOTS),
        wave("Pleth", Kind.PPG, "%", 100.0, limits=_LIMITS, per_unit=100),
        wave("Resp", Kind.RESPIRATION, "Ω", 25.0, limits=_LIMITS, per_unit=100),
        wave("ABP", Kind.PRESSURE, "mmHg", 100.0, limits=_LIMITS, per_unit=100),
        *numerics(1 / SHORTEST_INTERVAL_S),
    )
}

_HEADER = struct.Struct("<HB3xI4xH")
_DESCRIPTOR = struct.Struct("<hB")
_HEADER_BYTES = 40


class Record(NamedTuple):
    """A record: its counter, its time in whole seconds, and each subrecord's type and bytes."""

    main_type: int
    counter: int
    time_s: int
    parts: Sequence[tuple[int, bytes]]

    def pack(self) -> bytes:
        """Return the record's bytes."""
        descriptors = data = b""
        for part_type, part in self.parts:
            descriptors += _DESCRIPTOR.pack(len(data), part_type)
            data += part
        size = _HEADER_BYTES + len(data)
        head = _HEADER.pack(size, self.counter % 256, self.time_s, self.main_type) + descriptors
        head += _DESCRIPTOR.pack(0, END_OF_LIST)
        return head.ljust(_HEADER_BYTES, b"\0")[:_HEADER_BYTES] + data

    @classmethod
    def unpack(cls, record: bytes) -> "Record":
        """Take a record apart, or raise `struct.error`. Each part runs on to the record's end."""
        size, counter, time_s, main_type = _HEADER.unpack_from(record)
        if not _HEADER_BYTES <= size == len(record):
            raise struct.error("the length is wrong")
        parts = []
        for offset, part_type in _DESCRIPTOR.iter_unpack(record[_HEADER.size : _HEADER_BYTES]):
            if part_type == END_OF_LIST:
                break
            if offset < 0:
                raise struct.error("a subrecord lies outside its record")
            parts.append((part_type, record[_HEADER_BYTES + offset :]))
        return cls(main_type, counter, time_s, parts)


def ask_for_numerics(interval_s: int) -> bytes:
    """Return the request for the basic displayed values. An interval of 0 stops them."""
    return Record(NUMERICS, 0, 0, [(0, struct.pack("<Bh6x", DISPLAYED, interval_s))]).pack()


def ask_for_waves(types: Sequence[int]) -> bytes:
    """Return the request for these waves. With none, it stops them all."""
    listed = bytes([*types, END_OF_LIST])
    return Record(
        WAVES, 0, 0, [(0, struct.pack("<h2x8s20x", START if types else STOP, listed))]
    ).pack()
