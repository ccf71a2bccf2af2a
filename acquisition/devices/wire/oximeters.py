"""Finger oximeters. Input 0 is the pulse wave, and input 1 the SpO2 that is on display."""

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import Piece
from acquisition.devices.wire.base import FixedFrames, Flags, Rows

# What the emulator puts in the fields that nothing here reads.
_STRENGTH, _PULSE_BPM = 0x05, 70
_NO_SPO2 = 127
_MOST_SPO2_STEP = 10


def _rows(count: int, *frame: int) -> Rows:
    return np.tile(np.array(frame, np.int64), (count, 1))


def _saturation_byte(values: Rows) -> Rows:
    return np.where((values[:, 1] > 0) & (values[:, 1] <= 100), values[:, 1], _NO_SPO2)


class _Oximeter(FixedFrames):
    """An oximeter that has no SpO2, as while it searches for a pulse, sends 0 or 127 instead."""

    columns = 2

    def raw(self, frames: Rows) -> NDArray[np.float64]:
        raw = super().raw(frames)
        raw[(raw[:, 1] == 0) | (raw[:, 1] > 100), 1] = np.nan
        return raw


class _SyncBit(_Oximeter):
    """Five bytes, of which only the first has bit 7 set. The second is the wave, the last SpO2."""

    size = 5
    frames_to_lock = 6
    off_bits: tuple[int, int]
    """The bits of bytes 0 and 2 that mean no finger or no probe."""

    def intact(self, frames: Rows) -> Flags:
        return np.asarray((frames >> 7 == (1, 0, 0, 0, 0)).all(axis=1))

    def begins_run(self, frames: Rows, following: Rows) -> Flags:
        # At half the baud rate the sync bits can fit by chance, but the wave then shows as SpO2.
        return np.asarray(np.abs(frames[:, 4] - following[:, 4]) <= _MOST_SPO2_STEP)

    def values(self, frames: Rows) -> Rows:
        return frames[:, [1, 4]]

    def lead_off(self, frames: Rows) -> Flags:
        return np.asarray((frames[:, 0:3:2] & self.off_bits).any(axis=1))

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x80 | _STRENGTH, 0, 0, _PULSE_BPM, 0)
        frames[:, 1], frames[:, 4] = values[:, 0], _saturation_byte(values)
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


class Contec7(_Oximeter):
    """The CMS50D+ with protocol 7: 01, a byte of high bits, and seven bytes with bit 7 set."""

    size = 9
    start = bytes.fromhex("7D 81 A1 80 80 80 80 80 80")
    stop = bytes.fromhex("7D 81 A2 80 80 80 80 80 80")
    keep_alive = bytes.fromhex("7D 81 AF 80 80 80 80 80 80")

    def intact(self, frames: Rows) -> Flags:
        return np.asarray((frames[:, 0] == 0x01) & (frames[:, 1:] >= 0x80).all(axis=1))

    def values(self, frames: Rows) -> Rows:
        return frames[:, [3, 6]] & 0x7F

    def lead_off(self, frames: Rows) -> Flags:
        # The probe error is bit 7 of the first data byte, so it travels among the high bits.
        return (frames[:, 1] & 0x01).astype(np.bool_)

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x01, 0, _STRENGTH, 0, 0, _PULSE_BPM, 0, 0, 0)
        frames[:, 1] = lead_off
        frames[:, 3], frames[:, 6] = values[:, 0], _saturation_byte(values)
        frames[:, 1:] |= 0x80
        return frames


class Nonin7(_Oximeter):
    """Data format 7: status, a 16-bit wave, a rotating value, and the sum of those bytes."""

    size = 5
    frames_to_lock = 4
    status_byte = 0
    _SENSOR_ALARM = 0x08  # Bit 6 is reserved on the 9560, and may be set with a good signal.
    _FRAMES_IN_PACKET = 25
    _SPO2_FRAME = 2

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._recent = np.empty((0, self.size), np.int64)

    def intact(self, frames: Rows) -> Flags:
        summed = frames[:, :4].sum(axis=1) & 0xFF == frames[:, 4]
        return np.asarray(summed & (frames[:, self.status_byte] >= 0x80))

    def lead_off(self, frames: Rows) -> Flags:
        return (frames[:, self.status_byte] & self._SENSOR_ALARM).astype(np.bool_)

    def values(self, frames: Rows) -> Rows:
        """Only one frame of a packet has the SpO2, which then holds until the next is due."""
        known = np.concatenate((self._recent, frames))
        self._recent = known[-self._FRAMES_IN_PACKET - self._SPO2_FRAME :]
        places = np.arange(len(known))
        has_spo2 = np.roll(known[:, self.status_byte] & 1, self._SPO2_FRAME).astype(np.bool_)
        has_spo2[: self._SPO2_FRAME] = False
        newest = np.maximum.accumulate(np.where(has_spo2, places, -self._FRAMES_IN_PACKET))
        is_fresh = places - newest < self._FRAMES_IN_PACKET
        saturation = np.where(is_fresh, known[newest.clip(0), 3], _NO_SPO2)
        return np.column_stack((self.wave(frames), saturation[-len(frames) :]))

    def wave(self, frames: Rows) -> Rows:
        """Return each frame's sample of the pulse wave."""
        return frames[:, 1] << 8 | frames[:, 2]

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = _rows(len(values), 0x01, 0, 0, 0, 0)
        frames[:, 1], frames[:, 2] = np.divmod(values[:, 0], 256)
        index = numbers % self._FRAMES_IN_PACKET
        off = lead_off * self._SENSOR_ALARM
        frames[:, self.status_byte] = 0x80 | off | (index == 0)
        frames[:, 3] = (index == 1) * _PULSE_BPM + (index == self._SPO2_FRAME) * _saturation_byte(
            values
        )
        frames[:, 4] = frames[:, :4].sum(axis=1) & 0xFF
        return frames

    def _loss(self, counter: int) -> list[Piece]:
        # After lost frames, the third from a packet's start may be any of its values.
        self._recent = self._recent[:0]
        return super()._loss(counter)


class Nonin2(Nonin7):
    """Data format 2: 01, status, an 8-bit wave, a rotating value, sum."""

    status_byte = 1

    def intact(self, frames: Rows) -> Flags:
        return np.asarray(super().intact(frames) & (frames[:, 0] == 0x01))

    def wave(self, frames: Rows) -> Rows:
        return frames[:, 2]
