"""The recent values of a series, kept so that a window can point to them and need not copy them."""

import numpy as np

from kernels.arrays import Integers
from monitor.model.values import NO_VALUES, Values

_SMALLEST = 256


class ValueLog:
    """Values that are only ever added to, so other threads may read those that are there."""

    def __init__(self, values: Values = NO_VALUES, room: int = 0) -> None:
        self.count = len(values)
        self.room = Values(*(np.pad(c, (0, room)) for c in values.columns())) if room else values

    @property
    def values(self) -> Values:
        """All that it holds."""
        return self.room[: self.count]

    def between(self, first: int, stop: int) -> Values:
        """Return the values from the place `first` up to `stop`."""
        return self.room[first:stop]

    def places_after(self, times: np.ndarray) -> Integers:
        """Return how many values lie at or before each of these times."""
        return self.room.time[: self.count].searchsorted(times, side="right")

    def has_room_for(self, values: Values) -> bool:
        """Return whether `add` can take these."""
        return self.count + len(values) <= len(self.room)

    def successor(self, first: int, coming: int) -> "ValueLog":
        """Return a log of the values from the place `first` on, with room for those `coming`."""
        kept = self.values[max(first, 0) :]
        return ValueLog(kept, coming + max(len(kept) // 2, _SMALLEST))

    def add(self, values: Values) -> None:
        """Add values, for which there must be room."""
        room, new = self.room, slice(self.count, self.count + len(values))
        room.time[new], room.value[new], room.verdict[new] = (
            values.time,
            values.value,
            values.verdict,
        )
        room.gap_before[new], room.irregular[new] = values.gap_before, values.irregular
        self.count = new.stop

    def __reduce__(self) -> tuple[type["ValueLog"], tuple[Values]]:
        return ValueLog, (self.values,)
