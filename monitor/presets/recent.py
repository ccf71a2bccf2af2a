"""The recent steps of one measure, for live means, medians and shares."""

import bisect
import math
from collections import deque


class RecentSteps:
    """The defined values of the last `seconds`. No result depends on values that have left."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._steps: deque[tuple[float, float]] = deque()
        self._sorted: list[float] = []

    def push(self, time: float, value: float) -> None:
        """Move on to the next step."""
        if not math.isnan(value):
            self._steps.append((time, value))
            bisect.insort(self._sorted, value)
        while self._steps and self._steps[0][0] <= time - self._seconds:
            del self._sorted[bisect.bisect_left(self._sorted, self._steps.popleft()[1])]

    def mean(self) -> float:
        """Return their mean."""
        return sum(self._sorted) / len(self._sorted) if self._sorted else math.nan

    def sd(self) -> float:
        """Return their sample standard deviation."""
        if (count := len(self._sorted)) < 2:
            return math.nan
        return math.dist(self._sorted, [self.mean()] * count) / math.sqrt(count - 1)

    def median(self) -> float:
        """Return their median."""
        values, middle = self._sorted, len(self._sorted) // 2
        return (values[middle] + values[~middle]) / 2 if values else math.nan

    def share_above(self, level: float) -> float:
        """Return the share of them that lies above a level, from 0 to 1."""
        count = len(self._sorted)
        return 1 - bisect.bisect_right(self._sorted, level) / count if count else math.nan
