"""What chest straps send in Bluetooth notifications."""

import struct

import numpy as np

from acquisition.devices.profile import Format
from acquisition.devices.transports.link import Frames, Lost, Piece


class HeartRate(Format):
    """The standard Heart Rate Measurement: flags, rate, maybe energy, maybe RR in 1/1024 s."""

    keys = ()
    data_uuid = "00002a37-0000-1000-8000-00805f9b34fb"
    control_uuid = ""
    start = stop = b""

    _WIDE_RATE, _CONTACT, _SENSES_CONTACT, _ENERGY, _INTERVALS = (1 << bit for bit in range(5))

    def decode(self, packet: bytes) -> list[Piece]:
        """Return a notification's intervals, of which there may be none."""
        flags = packet[0] if packet else 0
        head = 2 + bool(flags & self._WIDE_RATE) + 2 * bool(flags & self._ENERGY)
        if len(packet) < head or (flags & self._INTERVALS and (len(packet) - head) % 2):
            return [Lost(0, "a corrupt notification")]
        intervals = np.frombuffer(packet[head:] if flags & self._INTERVALS else b"", "<u2")
        lead_off = bool(flags & self._SENSES_CONTACT) and not flags & self._CONTACT
        return [Frames(intervals.astype(np.float64).reshape(-1, 1), lead_off)]


class PolarEcg(Format):
    """Polar's measurement data: 00, the last sample's time in ns, 00, then 24-bit microvolts."""

    rates_hz = (130.0,)
    data_uuid = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
    control_uuid = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
    start = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")
    stop = bytes.fromhex("03 00")

    _HEAD = struct.Struct("<BQB")
    _REPLY_TO_START = b"\xf0\x02\x00"
    _ALREADY_STARTED = 6
    _last_ns: int | None = None

    @classmethod
    def refusal(cls, reply: bytes) -> int | None:
        """Return the error in a reply to `start`: 0 for none, and None for any other reply."""
        if len(reply) < 4 or not reply.startswith(cls._REPLY_TO_START):
            return None
        return 0 if reply[3] == cls._ALREADY_STARTED else reply[3]

    def decode(self, packet: bytes) -> list[Piece]:
        """Return a notification's samples, after any that its time shows to be lost."""
        count, spare = divmod(len(packet) - self._HEAD.size, 3)
        if count < 1 or spare:
            return [Lost(0, "a corrupt notification")]
        measurement, time_ns, frame_type = self._HEAD.unpack_from(packet)
        if measurement or frame_type:
            return []
        microvolts = [
            [int.from_bytes(packet[at : at + 3], "little", signed=True)]
            for at in range(self._HEAD.size, len(packet), 3)
        ]
        pieces: list[Piece] = [Frames(np.array(microvolts, np.float64))]
        if self._last_ns is not None:
            lost = round((time_ns - self._last_ns) * 1e-9 * self.rates_hz[0]) - count
            # Whole packets are lost, so a sample or two is the strap's clock at odds with 130 Hz.
            if abs(lost) > max(2, count // 4):
                pieces.insert(0, Lost(max(lost, 0), "lost notifications"))
        self._last_ns = time_ns
        return pieces


BLUETOOTH_FORMATS: dict[str, type[HeartRate] | type[PolarEcg]] = {
    "heart-rate": HeartRate,
    "polar-ecg": PolarEcg,
}
