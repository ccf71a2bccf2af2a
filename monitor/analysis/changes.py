"""Whether a series changed between labelled stretches: beyond noise, and beyond its usual drift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.source import Stretch
from kernels.arrays import Floats, Mask
from monitor.analysis.results import SeriesResult
from monitor.lags.comparison import CurveComparison
from monitor.lags.noise import FEWEST_PAIRS
from monitor.model.measures import MEASURES
from monitor.model.usual import usual_range

_RANGED = ("sd1", "sd2")


@dataclass(frozen=True, slots=True, eq=False)
class LabelledPart:
    """A series in the stretches of one `label`, pooled as `part`.

    - `against`: the label that it is compared with, which is the first that has curves.
    - `comparison`: with that; None for that label itself, and for any before it.
    - `usual`: sentences on how its windows lie against that label's, if that has enough.
    """

    label: str
    part: SeriesResult
    against: str = ""
    comparison: CurveComparison | None = None
    usual: tuple[str, ...] = ()

    @property
    def sentence(self) -> str:
        """What changed, in words; empty if it is not compared."""
        if self.comparison is None:
            return ""
        return " ".join((f"Against {self.against}:", self.comparison.sentence, *self.usual))

    def change_as_dict(self) -> dict[str, Any] | None:
        """Return the comparison in JSON's types, or None if there is none."""
        if self.comparison is None:
            return None
        return {"against": self.against, **self.comparison.to_dict(), "usual": list(self.usual)}


def labelled_parts(
    series: SeriesResult, labels: Mapping[str, Sequence[Stretch]]
) -> dict[str, LabelledPart]:
    """Return the part of a `series` for each of the `labels`, in the order that they begin."""
    found: dict[str, LabelledPart] = {}
    first: LabelledPart | None = None
    windows = _Windows(series)
    for label in sorted(labels, key=lambda each: min(s.start_s for s in labels[each])):
        part = series.within(labels[label])
        if first is None:
            found[label] = LabelledPart(label, part)
            first = found[label] if part.curves().pairs[0] >= FEWEST_PAIRS else None
            continue
        usual = windows.against_usual(labels[first.label], labels[label], first.label)
        found[label] = LabelledPart(label, part, first.label, part.compared_with(first.part), usual)
    return found


class _Windows:
    """A series' trusted windows, at lag 1."""

    def __init__(self, series: SeriesResult) -> None:
        self._series = series
        window = series.trend_window()
        self._steps = series.trend(window)
        self._starts_s, self._trusted = self._steps.start_s, self._steps.doubts == 0
        self._window = window

    def against_usual(
        self, before: Sequence[Stretch], after: Sequence[Stretch], name: str
    ) -> tuple[str, ...]:
        earlier, later, sentences = self._inside(before), self._inside(after), []
        for row in (MEASURES[each] for each in _RANGED if later.any()):
            values: Floats = row.curve(self._steps.curves)[:, 0]
            times = self._starts_s[earlier], self._steps.time[earlier]
            if usual := usual_range(row, self._series.unit, *times, values[earlier]):
                sentences.append(
                    usual.sentence(
                        float(np.median(values[later])),
                        subject=f"The median {row.title} of its windows of {self._window}",
                        whose=f"the usual range in {name}",
                    )
                )
        return tuple(filter(None, sentences))

    def _inside(self, stretches: Sequence[Stretch]) -> Mask:
        inside, reached_s = np.zeros(len(self._steps.time), np.bool_), -np.inf
        for each in sorted(stretches, key=lambda each: each.start_s):
            if each.start_s > reached_s:  # Stretches that touch, as sleep's epochs do, are one.
                first = self._starts_s.searchsorted(each.start_s)
            reached_s = max(reached_s, each.end_s)
            inside[first : self._steps.time.searchsorted(reached_s, side="right")] = True
        inside &= self._trusted
        return inside
