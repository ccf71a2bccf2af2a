"""The range in which a patient's earlier windows lay."""

import math
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats
from monitor.model.measures import Measure
from monitor.model.text import number

USUAL_MEANING = (
    "The usual range holds the middle 90% of this patient's earlier, trusted windows. A resting "
    "heart drifts, so a change can exceed sampling noise and still be usual."
)
# Windows that overlap repeat each other. A range needs this many that do not.
FEWEST_APART = 5


@dataclass(frozen=True, slots=True, eq=False)
class UsualRange:
    """The middle 90% of a `measure` over some earlier `windows`, from `low` to `high`.

    Both have a value for each lag if the measure does. `unit` is the measure's.
    """

    measure: Measure
    unit: str
    low: Floats
    high: Floats
    windows: int

    def at(self, lag: int) -> tuple[float, float]:
        """Return the low and the high end at this `lag`. NaN if it has none there."""
        if self.low.ndim == 0:
            return float(self.low), float(self.high)
        if lag > len(self.low):
            return math.nan, math.nan
        return float(self.low[lag - 1]), float(self.high[lag - 1])

    def sentence(
        self, value: float, lag: int = 1, *, subject: str = "", whose: str = "the usual range"
    ) -> str:
        """Return how a `value` at this `lag` lies against the range; empty if that is unknown.

        `subject` and `whose` are other words for the measure and for the range.
        """
        low, high = self.at(lag)
        if math.isnan(value + low):
            return ""
        place = "below" if value < low else "above" if value > high else "within"
        span = f"{number(low)} to {number(high)} {self.unit}".strip()
        return f"{subject or self.measure.label} is {place} {whose}, {span}."


def usual_range(
    measure: Measure, unit: str, starts_s: Floats, ends_s: Floats, values: Floats
) -> UsualRange | None:
    """Return the range of windows with these `values`, NaN where doubtful; None if too few.

    `starts_s` and `ends_s` are those of the windows, in order, and `unit` is the series'.
    """
    known = np.isfinite(values if values.ndim == 1 else values[:, 0])
    starts_s, ends_s, values = starts_s[known], ends_s[known], np.sort(values[known], axis=0)
    index = -1
    for _ in range(FEWEST_APART):
        index = max(int(starts_s.searchsorted(ends_s[index])), index + 1) if index >= 0 else 0
        if index >= len(ends_s):
            return None
    # NaN sorts last. A lag at which most windows are doubtful has no range.
    counts = np.isfinite(values).sum(axis=0)
    low, high = (
        np.take_along_axis(values, np.rint(share * (counts - 1)).astype(int)[None], axis=0)[0]
        for share in (0.05, 0.95)
    )
    low, high = (np.where(2 * counts > len(values), each, np.nan) for each in (low, high))
    return UsualRange(measure, measure.unit_for(unit), low, high, len(values))
