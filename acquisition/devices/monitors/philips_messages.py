"""The layout of Philips' Data Export messages. Every field is big-endian.

A message that is cut short or at odds with itself raises `struct.error`.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

TICKS_PER_S = 8000
WAVE_TICKS, NUMERIC_TICKS = 2048, 8192
"""The time from one result to the next."""

# A message's first byte.
ASSOCIATE, ACCEPT, REFUSE, RELEASE, RELEASED, ABORT, DATA = 0x0D, 0x0E, 0x0C, 0x09, 0x0A, 0x19, 0xE1
# Kinds of data message, their commands, and the actions among those.
INVOKE, RESULT, ERROR, LINKED_RESULT = 1, 2, 3, 5
EVENT, GET, SET, ACTION = 1, 3, 5, 7
SINGLE_POLL, EXTENDED_POLL, CREATE_EVENT = 0x0C16, 0xF13B, 0x0D06
# Classes of object. The patient's identity is another class, which is never polled.
NUMERIC_CLASS, WAVE_CLASS = 6, 9
# Attributes.
WAVE, WAVES, NUMERIC, NUMERICS = 0x096E, 0x0967, 0x0950, 0x094B
PERIOD, SCALE, SAMPLE_BITS, MASKS, UNIT = 0x098D, 0x096F, 0x096D, 0x0A16, 0x0996
SYSTEM_ID, TICKS, WAVE_LIST, DURATION = 0x0984, 0x098F, 0xF23A, 0xF13E
# Bits of a value's state. Any other in the high byte makes it invalid, too.
INVALID, DEMONSTRATION = 0x8000, 0x0400
# What is measured.
LEAD_BUNDLE, PLETH, RESPIRATION, ART, ABP = 0x0100, 0x4BB4, 0x5000, 0x4A10, 0x4A14
LEADS = {
    "I": 0x0101,
    "II": 0x0102,
    "III": 0x013D,
    "aVR": 0x013E,
    "aVL": 0x013F,
    "aVF": 0x0140,
    "V": 0x0143,
}
NUMERIC_IDS = {
    "SpO2": 0x4BB8,
    "Temperature": 0x4B48,
    "Heart rate": 0x4182,
    "Pulse rate": 0x4822,
    "Breathing rate": 0x500A,
}
"""A pressure's systolic, diastolic and mean values follow its wave's identifier instead."""
UNITS = {
    "mV": 0x10B2,
    "mmHg": 0x0F20,
    "kPa": 0x0F03,
    "°C": 0x17A0,
    "°F": 0x1140,
    "%": 0x0220,
    "bpm": 0x0AA0,
    "/min": 0x0AE0,
    "count": 0x0200,
}

MONITOR = bytes.fromhex("0021 0000 0000")
"""The object that stands for the whole monitor."""
ASSOCIATION_REQUEST = bytes.fromhex(
    "0DEC0508130100160102800014020002C1DC3180A0808001010000A280A003000001"
    "A4803080020101060452010001308006025101000000003080020102060C2A8648CE"
    "14020100000001013080060C2A8648CE140201000000020100000000000061803080"
    "020101A0806080A180060C2A8648CE14020100000003010000BE802880060C2A8648"
    "CE140201000000010102010281"
    "48 80000000 40000000 00000000 80000000 20000000 00000000 0001002C 00010028"
    "80000000 00000FA0 000003E8 000003E8 FFFFFFFF 60000000 0001000C F0010008"
    "88000000 00000000 00000000000000000000000000000000"
)
"""It asks for numerics every second and for waves, in messages of up to 1,000 bytes."""
OPTIONS = bytes.fromhex("F001 0008")
"""What stands before the options in a request or an accept."""
WAVE_OPTION = 0x08
RELEASE_REQUEST = bytes.fromhex("0918C11661803080020101A08062808001000000000000000000")

_LABEL = 0x0002_0000
_NO_VALUE = 0x7FFFFF
_SPECIAL_MANTISSAS = (_NO_VALUE, 0x800000, 0x7FFFFE, 0x800002)


class Command(NamedTuple):
    """A data message, without its envelope."""

    kind: int
    invoke_id: int
    command: int
    body: bytes

    def pack(self, link: bytes = b"") -> bytes:
        """Return the message. `link` is a linked result's place in its chain."""
        inner = link + words(self.invoke_id, self.command) + sized(self.body)
        return words(DATA << 8, 2, self.kind) + sized(inner)

    @classmethod
    def unpack(cls, message: bytes) -> "Command":
        """Take a message apart."""
        (kind,) = struct.unpack_from(">H", message, 4)
        inner = take_sized(message, 6)[2 * (kind == LINKED_RESULT) :]
        invoke_id, command = struct.unpack_from(">HH", inner)
        return cls(kind, invoke_id, command, b"" if kind == ERROR else take_sized(inner, 4))


class PollResult(NamedTuple):
    """The answer to an extended poll: each object's handle and attributes, at one moment."""

    ticks: int
    object_class: int
    objects: list[tuple[int, dict[int, bytes]]]

    def pack(self, poll_number: int, sequence: int) -> bytes:
        """Return a command's body."""
        objects = counted([words(handle) + pack_attributes(each) for handle, each in self.objects])
        head = struct.pack(">HHI", poll_number, sequence & 0xFFFF, self.ticks) + b"\xff" * 8
        reply = head + words(1, self.object_class, 0) + counted([words(0) + objects])
        return MONITOR + words(EXTENDED_POLL) + sized(reply)

    @classmethod
    def unpack(cls, body: bytes) -> "PollResult":
        """Take a command's body apart."""
        reply = take_sized(body, 8)
        ticks, object_class = struct.unpack_from(">4xI10xH", reply)
        objects = [
            (handle, attributes(entry, 2))
            for context in entries(reply, 22, head=4)
            for entry in entries(context, 2, head=4)
            for handle in struct.unpack_from(">H", entry)
        ]
        return cls(ticks, object_class, objects)


def words(*numbers: int) -> bytes:
    """Return numbers in 16 bits each."""
    return struct.pack(f">{len(numbers)}H", *numbers)


def sized(data: bytes) -> bytes:
    """Return bytes after their length."""
    return words(len(data)) + data


def take_sized(data: bytes, at: int) -> bytes:
    """Return the bytes whose length stands at an offset."""
    (size,) = struct.unpack_from(">H", data, at)
    if at + 2 + size > len(data):
        raise struct.error("a length reaches past the end")
    return data[at + 2 : at + 2 + size]


def counted(items: Sequence[bytes]) -> bytes:
    """Return a list: its count, its length and its items."""
    return words(len(items)) + sized(b"".join(items))


def entries(data: bytes, at: int, *, head: int) -> Iterator[bytes]:
    """Yield the items of the list at an offset. Each has `head` bytes, a length, and that many."""
    (count,) = struct.unpack_from(">H", data, at)
    items, at = take_sized(data, at + 2), 0
    for _ in range(count):
        end = at + head + 2 + len(take_sized(items, at + head))
        yield items[at:end]
        at = end


def attributes(data: bytes, at: int) -> dict[int, bytes]:
    """Return the attribute list at an offset."""
    return {each[0] << 8 | each[1]: each[4:] for each in entries(data, at, head=2)}


def pack_attributes(values: Mapping[int, bytes]) -> bytes:
    """Return an attribute list."""
    return counted([words(key) + sized(value) for key, value in values.items()])


def unpack_float(word: int) -> Fraction | None:
    """Return a decimal of 8 bits of exponent and 24 of mantissa exactly, or None for no value."""
    exponent, mantissa = word >> 24, word & 0xFFFFFF
    if mantissa in _SPECIAL_MANTISSAS:
        return None
    return ((mantissa ^ 0x800000) - 0x800000) * Fraction(10) ** ((exponent ^ 0x80) - 0x80)


def pack_float(value: float, decimals: int) -> bytes:
    """Return a number in that form. NaN, and what does not fit, is no value."""
    if not abs(value) * 10**decimals < _NO_VALUE - 2:
        return _NO_VALUE.to_bytes(4)
    mantissa: int = round(value * 10**decimals)
    return (-decimals).to_bytes(signed=True) + mantissa.to_bytes(3, signed=True)


def wave_list(identifiers: Iterable[int]) -> bytes:
    """Return the value of the attribute that chooses waves."""
    return counted([(_LABEL + each).to_bytes(4) for each in identifiers])


def choose_waves(invoke_id: int, identifiers: Iterable[int]) -> bytes:
    """Return the request that says which waves to export. It changes nothing on the screen."""
    change = words(0, WAVE_LIST) + sized(wave_list(identifiers))
    return Command(INVOKE, invoke_id, SET, MONITOR + bytes(4) + counted([change])).pack()


def extended_poll(invoke_id: int, poll_number: int, object_class: int, seconds: int) -> bytes:
    """Return the request that starts or renews a stream."""
    duration = pack_attributes({DURATION: (seconds * TICKS_PER_S).to_bytes(4)})
    poll = words(poll_number, 1, object_class, 0) + duration
    body = MONITOR + bytes(4) + words(EXTENDED_POLL) + sized(poll)
    return Command(INVOKE, invoke_id, ACTION, body).pack()
