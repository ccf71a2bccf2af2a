"""Findings on values that come in steps: a window's measures, and a study's figures."""

import math
from collections.abc import Callable

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.alarms.rule import Limit, WindowMeasure
from monitor.alarms.threshold import LimitCheck
from monitor.alarms.timeline import Finding, SettledClock, Timeline
from monitor.model.measures import MEASURES
from monitor.model.update import Steps
from monitor.model.verdict import Doubt

# Screening never holds a beat or a breath this long, so steps that are later still are not coming.
OVERDUE_S = 120.0


class StepGauge(SettledClock):
    """Judges each step. It is settled up to its last one, wherever the blocks were cut."""

    def __init__(self, limit: Limit, start_s: float, *, optional: bool = False) -> None:
        """An `optional` rule sits out the steps that are doubtful. Any other cannot be computed."""
        super().__init__(start_s)
        self._in_doubt = Finding.WAITING if optional else Finding.UNKNOWN
        self.threshold = LimitCheck(limit)
        self.line = Timeline(self, Finding.WAITING)

    def take(
        self,
        times: Floats,
        values: Floats,
        doubtful: Mask | bool = False,
        noise: Callable[[int], tuple[float, float]] | None = None,
    ) -> None:
        """Take the next steps. `noise` gives a step's band, if a finding must lie beyond that."""
        line, threshold = self.line, self.threshold
        unread = (doubtful & ~np.isnan(values)).tolist()
        for step, (time, value) in enumerate(zip(times.tolist(), values.tolist(), strict=True)):
            finding = self._in_doubt if unread[step] else threshold.judge(time, value)
            if noise and finding is Finding.HOLDS:
                finding = threshold.against_noise(value, *noise(step))
            if finding is not line.newest or finding is Finding.HOLDS:
                line.put(time, finding, threshold.reading(value))
        if len(times):
            self.settled_s = math.nextafter(time, math.inf)


class StepsOrChannel:
    """The origin of steps that may never come, as when a window of 250 pulses stops filling."""

    def __init__(self, steps: SettledClock, channel: SettledClock) -> None:
        self.steps, self._channel = steps, channel

    @property
    def settled_s(self) -> float:
        """No step will come before this time."""
        return max(self.steps.settled_s, self._channel.settled_s - OVERDUE_S)

    def wake_after(self, time: float) -> None:
        """Ask for rules to be decided again once this time is settled."""
        self.steps.wake_after(time)
        self._channel.wake_after(time + OVERDUE_S)


def measured(reading: WindowMeasure, steps: Steps) -> tuple[Floats, Mask]:
    """Return a rule's measure at each step, NaN with too few pairs, and if it is doubtful."""
    curves, evidence, measure = steps.curves, steps.evidence, MEASURES[reading.measure]
    first, last = reading.lags
    fewest = curves.pairs[:, first - 1 : last].min(axis=1)
    doubts = evidence.doubts | (fewest < steps.settings.least_pairs) * int(Doubt.TOO_FEW_PAIRS)
    if reading.curvature:
        values = measure.curvature(curves)
    elif measure.per_lag:
        values = _combined(reading, measure.curve(curves))
    else:
        values = evidence.read(measure)
    return np.where(fewest >= reading.least_pairs, values, np.nan), doubts & ~reading.despite > 0


def band_of(reading: WindowMeasure, steps: Steps, step: int) -> tuple[float, float]:
    """Return how far sampling noise may have moved a rule's measure at one step: down, and up."""
    evidence = steps.evidence[step]
    curve = MEASURES[reading.measure].curve(evidence.bands.curves)
    value, low, high = _combined(reading, np.array([curve, *evidence.bands.of(reading.measure)]))
    # A baseline has noise too, which falls with the number of windows that it is learnt from.
    wider = math.sqrt(1 + min(evidence.span_s / (reading.limit.baseline_s or math.inf), 1))
    return wider * (value - low), wider * (high - value)


def _combined(reading: WindowMeasure, curves: Floats) -> Floats:
    first, last = reading.lags
    if first == last:
        return curves[:, first - 1]
    combined: Floats = getattr(curves[:, first - 1 : last], reading.combine)(axis=1)
    return combined
