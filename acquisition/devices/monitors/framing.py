"""How the monitors' messages are cut out of a serial stream, and checked."""

import binascii
import re
import struct
from abc import ABC, abstractmethod

# Both makers' messages stay under 1,500 bytes, which escapes can double.
_LONGEST_FRAME_BYTES = 8192
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Framing(ABC):
    """Frames between delimiters, in which a reserved byte is sent as 7D and itself XOR 20."""

    opening: bytes
    closing: bytes

    def __init__(self) -> None:
        self._pending = b""
        self.bad_frames = 0
        """How many frames have failed their checks."""

    def unwrap(self, data: bytes) -> list[bytes]:
        """Return the sound messages that these bytes complete, however the stream is cut."""
        stream, messages, at = self._pending + data, [], 0
        while (start := stream.find(self.opening, at)) >= 0:
            if (at := stream.find(self.closing, start + 1)) < 0:
                break
            # A frame that lost its end must not take the next one with it.
            if body := stream[start:at].rpartition(self.opening)[2]:
                plain = _ESCAPED.sub(lambda found: bytes([found[1][0] ^ 0x20]), body)
                message = self._message(plain)
                if len(body) <= _LONGEST_FRAME_BYTES and self._body(message) == plain:
                    messages.append(message)
                else:
                    self.bad_frames += 1
        rest = stream[stream.rfind(self.opening) :] if start >= 0 else b""
        self._pending = rest[: _LONGEST_FRAME_BYTES + 2]
        return messages

    def wrap(self, message: bytes) -> bytes:
        """Return a message as a frame."""
        body = self._body(message)
        for reserved in dict.fromkeys(b"\x7d" + self.opening + self.closing):
            body = body.replace(bytes([reserved]), bytes([0x7D, reserved ^ 0x20]))
        return self.opening + body + self.closing

    @abstractmethod
    def _body(self, message: bytes) -> bytes:
        """Return a message with its header and its check."""

    @abstractmethod
    def _message(self, body: bytes) -> bytes:
        """Return what would be the message, if the body is sound."""


class PhilipsFraming(Framing):
    """C0, 11 01, the length, the message, CRC-16/X-25, C1."""

    opening, closing = b"\xc0", b"\xc1"

    def _body(self, message: bytes) -> bytes:
        covered = struct.pack(">HH", 0x1101, len(message)) + message
        # X-25 is the library's CRC with every byte's bits in the other order.
        crc = binascii.crc_hqx(covered.translate(_MIRRORED), 0xFFFF) ^ 0xFFFF
        return covered + crc.to_bytes(2).translate(_MIRRORED)

    def _message(self, body: bytes) -> bytes:
        return body[4:-2]


class GeFraming(Framing):
    """7E, a record that starts with its own length, the sum of its bytes, 7E."""

    opening = closing = b"\x7e"

    def _body(self, message: bytes) -> bytes:
        return message + bytes([sum(message) & 0xFF])

    def _message(self, body: bytes) -> bytes:
        return body[: max(2, int.from_bytes(body[:2], "little"))]
