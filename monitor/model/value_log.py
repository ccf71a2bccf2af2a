"""The recent values of a series, kept so that a window can point to them and need not copy them."""

import numpy as np

from kernels.arrays import Integers
from monitor.model.values import NO_VALUES, Values
from monitor.model.verdict import Tally, tallied

_SMALLEST = 256
_PIECE = 1 << 15


class ValueLog:
    """Values that are only ever added to, so other threads may read those that are there."""

    def __init__(self, values: Values = NO_VALUES, room: int = 0) -> None:
        self.count = len(values)
        self._room = Values(*(np.pad(c, (0, room)) for c in values.columns())) if room else values
        self._summed = 0, np.zeros((len(Tally._fields), 1), np.int64)

    @property
    def values(self) -> Values:
        """All that it holds."""
        return self._room[: self.count]

    def between(self, first: int, stop: int) -> Values:
        """Return the values from the place `first` up to `stop`."""
        return self._room[first:stop]

    def places_after(self, times: np.ndarray) -> Integers:
        """Return how many values lie at or before each of these times."""
        return self._room.time[: self.count].searchsorted(times, side="right")

    def has_room_for(self, values: Values) -> bool:
        """Return whether `add` can take these."""
        return self.count + len(values) <= len(self._room)

    def successor(self, first: int, coming: int) -> "ValueLog":
        """Return a log of the values from the place `first` on, with room for those `coming`."""
        kept = self.values[max(first, 0) :]
        return ValueLog(kept, coming + max(len(kept) // 2, _SMALLEST))

    def add(self, values: Values) -> None:
        """Add values, for which there must be room."""
        room, new = self._room, slice(self.count, self.count + len(values))
        room.time[new], room.value[new], room.verdict[new] = (
            values.time,
            values.value,
            values.verdict,
        )
        room.gap_before[new], room.irregular[new] = values.gap_before, values.irregular
        self.count = new.stop

    def totals(self) -> Integers:
        """Return the `Tally` of the values before each place, as a row for each field.

        Each value is summed once, when first asked for. Two threads would write the same numbers.
        """
        (summed, totals), count = self._summed, self.count
        if totals.shape[1] <= count:
            summed, totals = 0, np.zeros((len(totals), len(self._room) + 1), np.int64)
        for first in range(summed, count, _PIECE):
            stop = min(first + _PIECE, count)
            new = tallied(self._room[max(first - 1, 0) : stop])[:, min(first, 1) :]
            totals[:, first + 1 : stop + 1] = new.cumsum(axis=1) + totals[:, first, None]
        self._summed = count, totals
        return totals[:, : count + 1]

    def totals_at(self, *places: Integers) -> list[Integers]:
        """Return the columns of `totals` at each array of `places`, but for a common offset."""
        if self.count < len(self._room) or len(places[0]) == 0:
            return [self.totals().take(each, axis=1) for each in places]
        # A finished series is read once, and its totals would be larger than itself.
        first, stop = min(each.min() for each in places), max(each.max() for each in places)
        totals = ValueLog(self.between(first, stop)).totals()
        return [totals.take(each - first, axis=1) for each in places]

    def __reduce__(self) -> tuple[type["ValueLog"], tuple[Values]]:
        return ValueLog, (self.values,)
