"""Where a detector's events fall on the time line, after gaps and corrections of the rate."""

import bisect

import numpy as np

from kernels.arrays import Floats


class TimeMap:
    """From a detector's time, which counts samples at the stated rate, to the time line."""

    def __init__(self, own_s: float, line_s: float, stretch: float) -> None:
        self._own_s, self._pieces = [own_s], [(own_s, line_s, stretch)]

    def bend(self, own_s: float, line_s: float, stretch: float, settled_own_s: float) -> None:
        """Begin a new piece, and forget those that no event can fall in any more."""
        first = self._index(settled_own_s)
        self._own_s = [*self._own_s[first:], own_s]
        self._pieces = [*self._pieces[first:], (own_s, line_s, stretch)]

    def one(self, time: float) -> float:
        """Map one time."""
        own_s, line_s, stretch = self._pieces[self._index(time)]
        return line_s + (time - own_s) * stretch

    def many(self, times: Floats) -> Floats:
        """Map times that are in order."""
        if self._index(times.item(0)) < len(self._pieces) - 1:
            return np.array([self.one(time) for time in times])
        own_s, line_s, stretch = self._pieces[-1]
        if len(times) == 1:
            return np.array([line_s + (times.item() - own_s) * stretch])
        return line_s + (times - own_s) * stretch

    def _index(self, time: float) -> int:
        return max(bisect.bisect_right(self._own_s, time) - 1, 0)
