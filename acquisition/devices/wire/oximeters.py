"""Finger oximeters. Only the pulse wave and the sensor's state are read from their frames."""

import numpy as np

from acquisition.devices.wire.base import FixedFrames, Flags, Rows

# What the emulator puts in the fields that nothing here reads.
_STRENGTH, _PULSE_BPM, _SPO2 = 0x05, 70, 98


def _rows(count: int, *frame: int) -> Rows:
    return np.tile(np.array(frame, np.int64), (count, 1))


class _SyncBit(FixedFrames):
    """Five bytes, of which only the first has bit 7 set. The second is the wave."""

    size = 5
    frames_to_lock = 6
    off_bits: tuple[int, int]
    """The bits of bytes 0 and 2 that mean no finger or no probe."""

    def intact(self, frames: Rows) -> Flags:
        return np.asarray((frames >> 7 == (1, 0, 0, 0, 0)).all(axis=1))

    def values(self, frames: Rows) -> Rows:
        return frames[:, 1:2]

    def lead_off(self, frames: Rows) -> Flags:
        return np.asarray((frames[:, 0:3:2] & self.off_bits).any(axis=1))

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x80 | _STRENGTH, 0, 0, _PULSE_BPM, _SPO2)
        frames[:, 1:2] = values
        frames[lead_off, 0:3:2] |= self.off_bits
        return frames


class BerryMed(_SyncBit):
    """BerryMed's BCI protocol, whose wave runs from 0 to 100."""

    off_bits = (0x20, 0x10)

    def intact(self, frames: Rows) -> Flags:
        return super().intact(frames) & (frames[:, 1] <= 100)


class Contec(_SyncBit):
    """The CMS50D+ before firmware 4.6."""

    off_bits = (0x10, 0x10)


class Contec7(FixedFrames):
    """The CMS50D+ with protocol 7: 01, a byte of high bits, and seven bytes with bit 7 set."""

    size = 9
    start = bytes.fromhex("7D 81 A1 80 80 80 80 80 80")
    stop = bytes.fromhex("7D 81 A2 80 80 80 80 80 80")
    keep_alive = bytes.fromhex("7D 81 AF 80 80 80 80 80 80")

    def intact(self, frames: Rows) -> Flags:
        return np.asarray((frames[:, 0] == 0x01) & (frames[:, 1:] >= 0x80).all(axis=1))

    def values(self, frames: Rows) -> Rows:
        return frames[:, 3:4] & 0x7F

    def lead_off(self, frames: Rows) -> Flags:
        # The probe error is bit 7 of the first data byte, so it travels among the high bits.
        return (frames[:, 1] & 0x01).astype(np.bool_)

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x01, 0, _STRENGTH, 0, 0, _PULSE_BPM, _SPO2, 0, 0)
        frames[:, 1] = lead_off
        frames[:, 3:4] = values
        frames[:, 1:] |= 0x80
        return frames


class Nonin7(FixedFrames):
    """Data format 7: status, a 16-bit wave, a rotating value, and the sum of those bytes."""

    size = 5
    frames_to_lock = 4
    status_byte = 0
    _SENSOR_ALARM = 0x08  # Bit 6 is reserved on the 9560, and may be set with a good signal.
    _FRAMES_IN_PACKET = 25

    def intact(self, frames: Rows) -> Flags:
        summed = frames[:, :4].sum(axis=1) & 0xFF == frames[:, 4]
        return np.asarray(summed & (frames[:, self.status_byte] >= 0x80))

    def lead_off(self, frames: Rows) -> Flags:
        return (frames[:, self.status_byte] & self._SENSOR_ALARM).astype(np.bool_)

    def values(self, frames: Rows) -> Rows:
        return frames[:, 1:2] << 8 | frames[:, 2:3]

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x01, 0, 0, 0, 0)
        frames[:, 1:3] = values.astype(">u2").view(np.uint8)
        index = numbers % self._FRAMES_IN_PACKET
        off = lead_off * self._SENSOR_ALARM
        frames[:, self.status_byte] = 0x80 | off | (index == 0)
        frames[:, 3] = (index == 1) * _PULSE_BPM + (index == 2) * _SPO2
        frames[:, 4] = frames[:, :4].sum(axis=1) & 0xFF
        return frames


class Nonin2(Nonin7):
    """Data format 2: 01, status, an 8-bit wave, a rotating value, sum."""

    status_byte = 1

    def intact(self, frames: Rows) -> Flags:
        return np.asarray(super().intact(frames) & (frames[:, 0] == 0x01))

    def values(self, frames: Rows) -> Rows:
        return frames[:, 2:3]
