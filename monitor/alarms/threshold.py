"""Readings against a limit, which may be set by the patient's own baseline."""

import bisect
import math
from collections import deque

from monitor.alarms.rule import Limit
from monitor.alarms.timeline import Finding, Reading

# A baseline is the median of this many readings, evenly spread over the time that it is learnt for.
BASELINE_READINGS = 30


class LimitCheck:
    """Judges readings in order of time, and learns from those that are plainly normal."""

    def __init__(self, limit: Limit) -> None:
        self.baseline: float | None = None
        self._limit = limit
        self._raise_at = self._clear_at = math.nan
        self._cleared_at_before: float | None = None
        """Where an alarm ended before the limit was eased, until a reading shows how it stands."""
        self._learnt: deque[float] = deque()
        self._sorted: list[float] = []
        self._learn_at_s = -math.inf
        if limit.baseline_s is None:
            self._learn_at_s = math.inf
            self._place()

    @property
    def is_fixed(self) -> bool:
        """Whether judging a reading changes nothing here."""
        return self._limit.baseline_s is None and self._cleared_at_before is None

    def judge(self, time: float, value: float) -> Finding:
        """Return the finding on a reading, which is NaN if it could not be computed."""
        signed = self._limit.sign * value
        if self._cleared_at_before is not None:
            if self._cleared_at_before < signed <= self._raise_at:
                return Finding.ABSENT  # The old limit's alarm has no claim on the new hysteresis.
            if value == value:
                self._cleared_at_before = None
        if signed > self._clear_at:
            return Finding.HOLDS if signed > self._raise_at else Finding.NEAR
        if value != value:
            return Finding.UNKNOWN
        finding = Finding.ABSENT if signed <= self._clear_at else Finding.WAITING
        if time >= self._learn_at_s:
            self._learn(time, value)
        return finding

    def reading(self, value: float) -> Reading:
        """Return the value that was judged last, with what it was held to."""
        limit = self._limit.sign * self._raise_at
        return Reading(value, limit, self.baseline, self._cleared_at_before is not None)

    def move(self, limit: Limit) -> None:
        """Take a limit that differs only in its amount, and keep what has been learnt."""
        raised_at, cleared_at, self._limit = self._raise_at, self._clear_at, limit
        self._place()
        if self._raise_at > raised_at and self._cleared_at_before is None:
            self._cleared_at_before = cleared_at

    def against_noise(self, value: float, down: float, up: float) -> Finding:
        """Judge again a reading beyond the limit, whose band reaches this far `down` and `up`.

        It holds only if the band leaves out the baseline or, where there is none, the limit.
        """
        sign = self._limit.sign
        clearance = sign * (
            value - (self._limit.amount if self.baseline is None else self.baseline)
        )
        noise = down if sign > 0 else up
        if math.isnan(noise):
            return Finding.UNKNOWN
        return Finding.HOLDS if clearance > noise else Finding.NEAR

    def resume(self, baseline: float) -> None:
        """Use an earlier baseline, since none can be learnt while the alarm holds."""
        if self._limit.baseline_s is not None:
            self._learnt, self._sorted = deque(), []
            for _ in range(BASELINE_READINGS):
                self._learn(-math.inf, baseline)

    def _learn(self, time: float, value: float) -> None:
        limit = self._limit
        assert limit.baseline_s is not None
        spacing_s = limit.baseline_s / BASELINE_READINGS
        self._learn_at_s = time + spacing_s
        self._learnt.append(value)
        bisect.insort(self._sorted, value)
        if len(self._learnt) < BASELINE_READINGS:
            return
        if limit.baseline_memory_s is None:
            self._learn_at_s = math.inf
        elif len(self._learnt) > round(limit.baseline_memory_s / spacing_s):
            del self._sorted[bisect.bisect_left(self._sorted, self._learnt.popleft())]
        self.baseline = self._sorted[len(self._sorted) // 2]
        self._place()

    def _place(self) -> None:
        limit, unit = self._limit, 1.0
        if limit.baseline_s is None:
            self._raise_at = limit.sign * limit.amount
        elif self.baseline is not None:
            unit = abs(self.baseline) / 100 if limit.percent else 1.0
            self._raise_at = limit.sign * self.baseline + limit.amount * unit
        self._clear_at = self._raise_at - limit.hysteresis * unit
