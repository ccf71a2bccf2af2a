"""BITalino's packed frames, which have a 4-bit CRC and counter but no header.

Read as one little-endian number, a frame holds from the top: the counter, the CRC, four digital
lines, and the inputs that were asked for.
"""

import numpy as np

from acquisition.devices.profile import Profile
from acquisition.devices.wire.base import FixedFrames, Flags, Rows

_INPUT_BITS = (10, 10, 10, 10, 6, 6)
_HEAD_BITS = 12
_POLYNOMIAL = 0b10011


def _remainder(number: int) -> int:
    while number > 0x0F:
        number ^= _POLYNOMIAL << number.bit_length() - 5
    return number


class Bitalino(FixedFrames):
    """Frames of one to six analogue inputs."""

    columns = len(_INPUT_BITS)
    rates_hz = (1.0, 10.0, 100.0, 1000.0)
    counter_modulus = 16
    frames_to_lock = 4
    # The maker's own library waits as long before each command.
    start_pause_s = 0.1
    stop = b"\x00"

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        asked = sorted(set(self.used))
        self.columns = len(asked)
        self.used = [asked.index(index) for index in self.used]
        bits = np.array(_INPUT_BITS[: len(asked)])
        self.size = -(-(_HEAD_BITS + int(bits.sum())) // 8)
        self._shifts = 8 * self.size - _HEAD_BITS - bits.cumsum()
        self._masks = (1 << bits) - 1
        self._byte_shifts = 8 * np.arange(self.size)
        # A remainder is linear, so each byte adds its own share. The CRC's own bits add none.
        self._shares = np.array(
            [[_remainder(byte << 8 * n) for byte in range(256)] for n in range(self.size)][::-1]
        )
        self._shares[-1] = self._shares[-1, np.arange(256) & 0xF0]
        set_rate = self.rates_hz.index(profile.rate_hz or 0.0) << 6 | 0x03
        self.start = bytes([set_rate, sum(4 << index for index in asked) | 0x01])

    def intact(self, frames: Rows) -> Flags:
        return np.asarray(self._crc(frames) == frames[:, -1] & 0x0F)

    def counter(self, frames: Rows) -> Rows:
        return frames[:, -1] >> 4

    def values(self, frames: Rows) -> Rows:
        whole = (frames << self._byte_shifts).sum(axis=1, keepdims=True)
        return np.asarray(whole >> self._shifts & self._masks)

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        whole = ((values & self._masks) << self._shifts).sum(axis=1, keepdims=True)
        frames: Rows = whole >> self._byte_shifts & 0xFF
        frames[:, -1] = numbers % self.counter_modulus << 4
        frames[:, -1] |= self._crc(frames)
        return frames

    def _crc(self, frames: Rows) -> Rows:
        return np.asarray(np.bitwise_xor.reduce(self._shares[np.arange(self.size), frames], axis=1))
