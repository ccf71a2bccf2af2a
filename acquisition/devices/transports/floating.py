"""Tell an NI input with nothing connected from a signal that has gone flat."""

import numpy as np
from numpy.typing import NDArray

# The divider behind a single-ended input of a USB-6008 or 6009 holds it about here.
FLOATS_AT_V, WITHIN_V = 1.4, 0.1
_MOST_NOISE_V = 0.06
# Three blocks are over well before a silence counts as asystole.
_BLOCK_S, _QUIET_BLOCKS = 0.5, 3
_REMEMBERED_BLOCKS = 120
# A signal that spends more of its time at that level may simply have come to rest there.
_MOST_DWELLING = 0.05


class FloatingInputs:
    """Follows `count` inputs at `rate_hz`. `found` says of each whether it floats."""

    def __init__(self, count: int, rate_hz: float) -> None:
        self.found = (False,) * count
        self._size = max(round(_BLOCK_S * rate_hz), 2)
        self._waiting = np.empty((0, count))
        self._quiet, self._active, self._dwelling, self._last = np.zeros((4, count))

    def add(self, volts: NDArray[np.float64]) -> None:
        """Take a row of volts for each new frame."""
        self._waiting = np.concatenate((self._waiting, volts))
        while len(self._waiting) >= self._size:
            block, self._waiting = np.split(self._waiting, [self._size])
            share = (np.abs(block - FLOATS_AT_V) <= WITHIN_V).mean(axis=0)
            is_quiet = (share == 1) & (np.ptp(block, axis=0) <= _MOST_NOISE_V)
            # A block is learnt from once the next is active too, as the wire may come off in it.
            learns = ~is_quiet * (self._active > 0)
            weight = learns / self._active.clip(1, _REMEMBERED_BLOCKS)
            self._dwelling += weight * (self._last - self._dwelling)
            is_open = np.array(self.found)
            self._last = np.where(is_open, self._dwelling, share)
            self._active += ~is_quiet
            self._quiet = (self._quiet + 1) * is_quiet
            floats = (self._quiet >= _QUIET_BLOCKS) & (self._dwelling <= _MOST_DWELLING)
            self.found = tuple(floats.tolist())
