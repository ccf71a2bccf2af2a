"""Where a series is missing or much of it is rejected, and why."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.analysis.parts import iso_clock
from monitor.analysis.series import SeriesResult
from monitor.model.series import SERIES
from monitor.model.text import duration
from monitor.model.values import Verdict
from monitor.support.notebook import Tabular, clock_column, frame

if TYPE_CHECKING:
    from pandas import DataFrame

IRREGULAR = "irregular rhythm"
# A rejected value is in a bad stretch if too many are among this many around it. One ectopic beat
# costs two intervals, so at the default share of 20% it takes three such beats.
NEIGHBOURS = 21
# Faults this near each other are one stretch, and a silence this long is a fault. A slow series
# takes as long as three of its values do.
NEAR_S, _NEAR_VALUES = 5.0, 3
_INSTANT_S = 0.01
_NO_VALUES, _REJECTED = "no values", "rejected"
_COLUMNS = ("series", "start_s", "end_s", "duration_s", "reasons")


class Fault(NamedTuple):
    """What was wrong from `start_s` to `end_s`, as a `cause` in a word or two."""

    start_s: float
    end_s: float
    cause: str


class BadStretch(NamedTuple):
    """A stretch of one `series`, with its `reasons` in words and its `longest` single fault."""

    series: str
    start_s: float
    end_s: float
    reasons: tuple[str, ...]
    longest: Fault

    @property
    def duration_s(self) -> float:
        """How long it lasts."""
        return self.end_s - self.start_s


@dataclass(frozen=True, slots=True, eq=False)
class BadStretches(Tabular):
    """The bad `stretches` of every series in order of time, and the date at 0 s, `started_at`."""

    stretches: tuple[BadStretch, ...]
    started_at: datetime | None

    def __len__(self) -> int:
        return len(self.stretches)

    def __iter__(self) -> Iterator[BadStretch]:
        return iter(self.stretches)

    def longest(self, count: int) -> list[BadStretch]:
        """Return the `count` longest, in order of time."""
        longest = sorted(self, key=lambda each: -each.duration_s)[:count]
        return sorted(longest, key=lambda each: each.start_s)

    def to_list(self) -> list[dict[str, Any]]:
        """Return them as JSON holds them."""
        return [
            {name: getattr(each, name) for name in _COLUMNS}
            | {"clock": iso_clock(self.started_at, each.start_s)}
            for each in self
        ]

    def to_frame(self) -> "DataFrame":
        """Return a row for each."""
        table = frame(self.to_list(), columns=_COLUMNS)
        reasons = table.reasons.map("; ".join)
        return table.assign(reasons=reasons, **clock_column(self.started_at, table.start_s))

    def _summary(self) -> list[str]:
        return [f"{len(self):,} bad stretches."]


def faults_in(changes: Sequence[tuple[float, str]], but: str, end_s: float) -> Iterator[Fault]:
    """Yield the stretches between `changes` of state, up to `end_s`, whose state is not `but`."""
    for (time, state), (until_s, _) in pairwise([*changes, (end_s, but)]):
        if state != but and until_s > time:
            yield Fault(time, until_s, state)


def bad_stretches_of(
    series: SeriesResult, of_channel: Iterable[Fault], end_s: float
) -> Iterator[BadStretch]:
    """Yield those of a `series` that should run to `end_s`, given the faults `of_channel`."""
    values = series.values
    usual_s = float(np.median(np.diff(values.time))) if len(values) > 1 else 0.0
    near_s = max(NEAR_S, _NEAR_VALUES * usual_s)
    before_s = np.append(series.start_s, values.time)[:-1]
    per_minute = SERIES[series.name].per_minute
    own_s = np.nan_to_num(values.value * 60 / per_minute).clip(0) if per_minute else usual_s
    begins_s = np.maximum(before_s, values.time - own_s)

    rejected = ~values.accepted
    around = np.convolve(np.append(rejected, False), np.ones(NEIGHBOURS))[NEIGHBOURS // 2 :]
    is_dense = around[: len(values)] > series.settings.most_rejected * NEIGHBOURS
    is_bad = rejected & (is_dense | (values.time - begins_s >= near_s))
    silent = (begins_s - before_s >= near_s) | (values.gap_before & (before_s > series.start_s))
    last_s = float(values.time[-1]) if len(values) else series.start_s
    faults = [
        *of_channel,
        *_runs(is_bad, begins_s, values.time, values.gap_before, _REJECTED),
        *(
            Fault(*span, _NO_VALUES)
            for span in zip(before_s[silent], begins_s[silent], strict=True)
        ),
        *[Fault(last_s, end_s, _NO_VALUES)] * (end_s - last_s >= near_s),
    ]
    for group in _groups(faults, near_s):
        yield _described(series, group)
    # Its values count, so it is listed apart, and hides none of the faults within it.
    irregular = _runs(values.irregular, begins_s, values.time, values.gap_before, IRREGULAR)
    for group in _groups(irregular, near_s):
        whole = Fault(group[0].start_s, group[-1].end_s, IRREGULAR)
        yield BadStretch(series.name, whole.start_s, whole.end_s, (IRREGULAR,), whole)


def _runs(chosen: Mask, begins_s: Floats, ends_s: Floats, gaps: Mask, cause: str) -> list[Fault]:
    goes_on = chosen & np.append(False, chosen)[:-1] & ~gaps
    firsts, lasts = chosen & ~goes_on, chosen & ~np.append(goes_on, False)[1:]
    spans = zip(begins_s[firsts].tolist(), ends_s[lasts].tolist(), strict=True)
    return [Fault(*span, cause) for span in spans]


def _groups(faults: Iterable[Fault], near_s: float) -> list[list[Fault]]:
    groups: list[list[Fault]] = []
    reached_s = -np.inf
    for fault in sorted(faults):
        if fault.start_s > reached_s + near_s:
            groups.append([])
        groups[-1].append(fault)
        reached_s = max(reached_s, fault.end_s)
    return groups


def _described(series: SeriesResult, faults: Sequence[Fault]) -> BadStretch:
    start_s, end_s = float(faults[0].start_s), float(max(fault.end_s for fault in faults))
    # A channel's fault explains the silence around it.
    if any(fault.cause not in (_NO_VALUES, _REJECTED) for fault in faults):
        faults = [fault for fault in faults if fault.cause != _NO_VALUES]
    seconds: dict[str, float] = {}
    for fault in (each for each in faults if each.cause != _REJECTED):
        seconds[fault.cause] = seconds.get(fault.cause, 0.0) + fault.end_s - fault.start_s
    reasons = [
        f"{cause} for {duration(s)}"
        if s > _INSTANT_S
        else "a gap"
        if cause == _NO_VALUES
        else cause
        for cause, s in sorted(seconds.items(), key=lambda each: -each[1])
    ]
    verdicts = series.values.between(start_s, end_s).verdict
    if counts := Counter(verdicts[verdicts > 0].tolist()):
        why = ", ".join(f"{n:,} {Verdict(code).reason}" for code, n in counts.most_common())
        reasons.append(f"{counts.total():,} of {len(verdicts):,} rejected ({why})")
    longest = max(faults, key=lambda fault: fault.end_s - fault.start_s)
    return BadStretch(series.name, start_s, end_s, tuple(reasons), longest)
