"""What a serial wire format does, and the framing that the binary ones share."""

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from acquisition.devices.profile import Format, Profile
from acquisition.devices.transports.link import OUT_OF_RANGE, Lost, Piece, split_by_contact

Rows: TypeAlias = NDArray[np.int64]
"""A row for each frame: its bytes, or its values."""
Flags: TypeAlias = NDArray[np.bool_]

_SEARCH_BYTES = 1024


class Wire(Format, ABC):
    """One connection's worth of a wire format. The emulator uses `encode`."""

    start = b""
    start_pause_s = 0.0
    """The wait between the bytes of `start`, for a device that takes them one at a time."""
    stop = b""
    keep_alive = b""
    size: int
    """The bytes in a frame; for text, the fewest."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    @abstractmethod
    def decode(self, data: bytes) -> list[Piece]:
        """Return the frames that these bytes complete, however the stream is cut."""

    @abstractmethod
    def encode(self, raw: NDArray[np.float64], lead_off: Flags) -> bytes:
        """Return the next frames as the device would send them."""


class FixedFrames(Wire):
    """Frames of one size. A format says which are intact and what they hold.

    A frame counts only once the next one has proved intact and in sequence, because a frame that
    lost bytes borrows its tail from the next and may look sound by itself.
    """

    counter_modulus = 1
    """How many frames the counter counts; 1 if there is none."""
    frames_to_lock = 3
    """How many frames in a row it takes to rule out noise."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.columns = profile.columns
        self.used = [each.index for each in profile.inputs]
        self._pending = b""
        self._locked = False
        self._skipped_bytes = 0
        self._skipped_out_of_range = False
        self._last_counter: int | None = None
        self._sent = 0

    @abstractmethod
    def intact(self, frames: Rows) -> Flags:
        """Return which frames pass every check that the format allows."""

    @abstractmethod
    def values(self, frames: Rows) -> Rows:
        """Return each frame's values."""

    @abstractmethod
    def build(self, values: Rows, numbers: Rows, lead_off: Flags) -> Rows:
        """Return the frames that hold these values; `numbers` counts them from the start."""

    def raw(self, frames: Rows) -> NDArray[np.float64]:
        """Return the values of frames that follow on from the last, with NaN for a missing one."""
        return self.values(frames).astype(np.float64)

    def counter(self, frames: Rows) -> Rows:
        """Return each frame's counter."""
        return np.zeros(len(frames), np.int64)

    def out_of_range(self, frames: Rows) -> Flags:
        """Return which frames would be intact but for the size of a value."""
        return np.zeros(len(frames), np.bool_)

    def begins_run(self, frames: Rows, following: Rows) -> Flags:
        """Return which frames fit their successors well enough to be believed after noise."""
        return np.ones(len(frames), np.bool_)

    def lead_off(self, frames: Rows) -> Flags:
        """Return which frames say that the sensor is off."""
        return np.zeros(len(frames), np.bool_)

    def decode(self, data: bytes) -> list[Piece]:
        self._pending += data
        pieces: list[Piece] = []
        while self._locked or self._find_frames(pieces):
            pieces += self._take_frames()
            if self._locked:
                break
        return pieces

    def encode(self, raw: NDArray[np.float64], lead_off: Flags) -> bytes:
        values = np.zeros((len(raw), self.columns), np.int64)
        values[:, self.used] = np.rint(raw)
        numbers = self._sent + np.arange(len(raw))
        self._sent += len(raw)
        return self.build(values, numbers, lead_off).astype(np.uint8).tobytes()

    def _take_frames(self) -> list[Piece]:
        """Return the confirmed frames, up to the first fault."""
        count = len(self._pending) // self.size
        if count < 2:
            return []
        frames = self._bytes(count * self.size).reshape(count, self.size)
        confirmed = self._confirmed(frames, 1)
        self._locked = bool(confirmed.all())
        frames = frames[: count - 1 if self._locked else confirmed.argmin()]
        if not len(frames):
            return []
        self._pending = self._pending[frames.size :]
        self._last_counter = int(self.counter(frames)[-1])
        return split_by_contact(self.raw(frames)[:, self.used], self.lead_off(frames))

    def _find_frames(self, pieces: list[Piece]) -> bool:
        """Skip to the next run of frames, and add what was lost on the way to `pieces`."""
        while not self._locked and len(self._pending) >= self.frames_to_lock * self.size:
            at_each_byte = sliding_window_view(
                self._bytes(min(len(self._pending), _SEARCH_BYTES)), self.size
            )
            confirmed = self._confirmed(at_each_byte, self.size)
            confirmed &= self.begins_run(at_each_byte[: -self.size], at_each_byte[self.size :])
            reach = (self.frames_to_lock - 2) * self.size
            spaced = sliding_window_view(confirmed, reach + 1)[:, :: self.size]
            runs = np.asarray(spaced.all(axis=1))
            self._locked = bool(runs.any())
            skip = int(runs.argmax()) if self._locked else len(runs)
            if self._locked and self._skipped_bytes + skip not in (0, self.size):
                # Likewise the first frame after garbage may have borrowed its head from it.
                skip += self.size
            self._pending = self._pending[skip:]
            self._skipped_bytes += skip
            self._skipped_out_of_range |= bool(self.out_of_range(at_each_byte[:skip]).any())
            if self._locked:
                pieces += self._loss(int(self.counter(at_each_byte[skip : skip + 1])[0]))
        return self._locked

    def _loss(self, counter: int) -> list[Piece]:
        skipped_bytes, self._skipped_bytes = self._skipped_bytes, 0
        out_of_range, self._skipped_out_of_range = self._skipped_out_of_range, False
        if self._last_counter is None:
            return []
        # The counter wraps round, so the number of full turns is estimated from the bytes skipped.
        lost = (counter - self._last_counter - 1) % self.counter_modulus
        turns = max(0, round((skipped_bytes / self.size - lost) / self.counter_modulus))
        reason = "lost frames" if skipped_bytes == self.size else "corrupt frames"
        return [Lost(lost + turns * self.counter_modulus, OUT_OF_RANGE if out_of_range else reason)]

    def _confirmed(self, frames: Rows, apart: int) -> Flags:
        """Return which frames are intact, and have their successor `apart` rows on."""
        intact = self.intact(frames)
        confirmed: Flags = intact[:-apart] & intact[apart:]
        if self.counter_modulus > 1:
            counter = self.counter(frames)
            confirmed &= (counter[apart:] - counter[:-apart]) % self.counter_modulus == 1
        return confirmed

    def _bytes(self, count: int) -> Rows:
        return np.frombuffer(self._pending, np.uint8, count).astype(np.int64)
