"""Arduino boards that send a header, a counter and big-endian words, with no checksum."""

import numpy as np

from acquisition.devices.profile import Profile
from acquisition.devices.wire.base import FixedFrames, Flags, Rows


class _Words(FixedFrames):
    header: tuple[int, ...]
    last_byte: int
    counter_modulus = 256
    overshoot = 1
    """A word of up to this many times the range is clipping, and no corruption."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._first_word = len(self.header) + 1
        self.size = self._first_word + 2 * self.columns + 1
        # For want of a checksum, a word beyond the converter's range gives corruption away.
        self._highest = np.full(self.columns, 0xFFFF)
        for each in profile.inputs:
            if each.limits:
                self._highest[each.index] = each.limits[1]

    def intact(self, frames: Rows) -> Flags:
        return np.asarray(
            self.framed(frames)
            & (self._words(frames) <= self.overshoot * self._highest).all(axis=1)
        )

    def out_of_range(self, frames: Rows) -> Flags:
        return self.framed(frames) & ~self.intact(frames)

    def framed(self, frames: Rows) -> Flags:
        """Return which frames begin and end as they should."""
        return np.asarray((frames[:, : len(self.header)] == self.header).all(axis=1))

    def counter(self, frames: Rows) -> Rows:
        return frames[:, len(self.header)]

    def values(self, frames: Rows) -> Rows:
        return self._words(frames).clip(max=self._highest)

    def _words(self, frames: Rows) -> Rows:
        return frames[:, self._first_word : -1 : 2] << 8 | frames[:, self._first_word + 1 :: 2]

    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        frames = np.full((len(values), self.size), self.last_byte)
        frames[:, : len(self.header)] = self.header
        frames[:, len(self.header)] = numbers % self.counter_modulus
        frames[:, self._first_word : -1] = values.astype(">u2").view(np.uint8)
        return frames


class OlimexP2(_Words):
    """OpenEEG's packet version 2: A5 5A 02, counter, six words, four switches."""

    columns = 6
    header = (0xA5, 0x5A, 0x02)
    last_byte = 0x01

    def framed(self, frames: Rows) -> Flags:
        return super().framed(frames) & (frames[:, -1] <= 0x0F)


class Chords(_Words):
    """Upside Down Labs' Chords firmware: C7 7C, counter, a word for each input, 01."""

    keys = ("rate_hz", "columns")
    header = (0xC7, 0x7C)
    last_byte = 0x01
    start = b"START\n"
    stop = b"STOP\n"
    overshoot = 2  # An NPG Lite can send more than its 12 bits hold.

    def framed(self, frames: Rows) -> Flags:
        return np.asarray(super().framed(frames) & (frames[:, -1] == self.last_byte))
