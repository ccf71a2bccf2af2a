"""A stretch of a series after screening."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kernels.arrays import Codes, Floats, Mask
from kernels.screening import verdicts
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame


class Verdict(enum.IntEnum):
    """Whether a value was accepted, or why it was not."""

    ACCEPTED = verdicts.ACCEPTED
    INVALID = verdicts.INVALID
    OUT_OF_RANGE = verdicts.OUT_OF_RANGE
    MISSED = verdicts.MISSED
    EXTRA = verdicts.EXTRA
    ECTOPIC = verdicts.ECTOPIC
    PAUSE = verdicts.PAUSE
    OUTLIER = verdicts.OUTLIER
    LABELLED = verdicts.LABELLED
    EDITED = verdicts.EDITED
    PACED = verdicts.PACED
    DOUBTFUL = verdicts.DOUBTFUL
    CUT_TOP = verdicts.CUT_TOP

    @property
    def reason(self) -> str:
        """The verdict in words."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, slots=True, eq=False)
class Values(Tabular):
    """Values in order of time. A rejected one keeps its place.

    Each has a `value` in the series' unit, and a `verdict`, which is a `Verdict` as a number.
    `gap_before` is true for one that follows a gap.
    """

    time: Floats
    """Seconds. An interval's time is that of the beat that ends it."""
    value: Floats
    verdict: Codes
    gap_before: Mask
    irregular: Mask
    """True where the rhythm was too irregular for screening by timing."""

    @property
    def accepted(self) -> Mask:
        """True where the value counts."""
        mask: Mask = self.verdict == verdicts.ACCEPTED
        return mask

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | Mask) -> "Values":
        time, value, verdict, gap_before, irregular = self.columns()
        return Values(
            time[which], value[which], verdict[which], gap_before[which], irregular[which]
        )

    def between(self, start_s: float, end_s: float) -> "Values":
        """Return the values with `start_s` < time <= `end_s`."""
        first, last = np.searchsorted(self.time, (start_s, end_s), side="right")
        return self[first:last]

    def spliced(self) -> "Values":
        """Return the accepted values alone, with no gap among them."""
        kept = self[self.accepted]
        kept.gap_before[:] = False
        return kept

    @staticmethod
    def join(parts: Sequence["Values"]) -> "Values":
        """Return consecutive `parts` as one."""
        columns = zip(*(part.columns() for part in parts or [NO_VALUES]), strict=True)
        return Values(*map(np.concatenate, columns))

    def masked(self) -> Floats:
        """Return the values with NaN for the rejected."""
        if np.count_nonzero(self.verdict):
            return np.where(self.verdict, np.nan, self.value)
        return self.value.astype(np.float64)

    def to_frame(self) -> "DataFrame":
        """Return a row for each value, with its verdict in words."""
        reasons = np.empty(max(Verdict) + 1, object)
        reasons[list(Verdict)] = [each.reason for each in Verdict]
        return frame(
            {
                "time_s": self.time,
                "value": self.value,
                "accepted": self.accepted,
                "verdict": reasons[self.verdict],
                "gap_before": self.gap_before,
                "irregular": self.irregular,
            }
        )

    def _summary(self) -> list[str]:
        return [f"{len(self):,} values, of which {self.accepted.sum():,} are accepted."]

    def columns(self) -> tuple[np.ndarray, ...]:
        """Return its arrays, in the order of its fields."""
        return self.time, self.value, self.verdict, self.gap_before, self.irregular


NO_VALUES = Values(*(np.empty(0, kind) for kind in (float, float, np.uint8, bool, bool)))
