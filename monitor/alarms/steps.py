"""Findings on values that come in steps: a window's measures, and a study's figures."""

import math

import numpy as np

from kernels.arrays import Floats
from monitor.alarms.rule import Limit, WindowMeasure
from monitor.alarms.threshold import LimitCheck
from monitor.alarms.timeline import Finding, SettledClock, Timeline
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import MEASURES

# Screening never holds a beat or a breath this long, so steps that are later still are not coming.
OVERDUE_S = 120.0


class StepGauge(SettledClock):
    """Judges each step. It is settled up to its last one, wherever the blocks were cut."""

    def __init__(self, limit: Limit, start_s: float) -> None:
        super().__init__(start_s)
        self.threshold = LimitCheck(limit)
        self.line = Timeline(self, Finding.WAITING)

    def take(self, times: Floats, values: Floats) -> None:
        """Take the next steps."""
        line, threshold = self.line, self.threshold
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            finding = threshold.judge(time, value)
            if finding is not line.newest:
                line.put(time, finding, threshold.baseline)
        if len(times):
            self.settled_s = math.nextafter(time, math.inf)


class StepsOrChannel:
    """The origin of steps that may never come, as when a window of 250 pulses stops filling."""

    def __init__(self, steps: SettledClock, channel: SettledClock) -> None:
        self._steps, self._channel = steps, channel

    @property
    def settled_s(self) -> float:
        """No step will come before this time."""
        return max(self._steps.settled_s, self._channel.settled_s - OVERDUE_S)

    def wake_after(self, time: float) -> None:
        """Ask for rules to be decided again once this time is settled."""
        self._steps.wake_after(time)
        self._channel.wake_after(time + OVERDUE_S)


def measured(reading: WindowMeasure, curves: SlidingCurves) -> Floats:
    """Return a rule's measure at each step; NaN where any of its lags has too few pairs."""
    first, last = reading.lags
    lags = first - 1 if first == last else slice(first - 1, last)
    pairs = curves.pairs[:, lags]
    measure = MEASURES[reading.measure]
    if reading.curvature:
        values = measure.curvature(curves)
    elif measure.per_lag:
        values = measure.curve(curves)[:, lags]
    else:
        values = measure.read(curves, curves.companions)
    if values.ndim > 1:
        values = getattr(values, reading.combine)(axis=1)
    fewest = pairs.min(axis=1) if pairs.ndim > 1 else pairs
    return np.where(fewest >= reading.least_pairs, values, np.nan)
