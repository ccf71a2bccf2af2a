"""A channel of ready-made intervals, from a chest strap or a file."""

import math

import numpy as np

from acquisition.source import SILENCE_S, Channel, Condition
from kernels.arrays import Floats, Mask
from kernels.screening import verdicts
from monitor.detectors.events import Quality, QualityChange
from monitor.model.beats import NO_BEATS, NOTHING, Beats, Detections, fault_of
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS, Vital

_MILLISECONDS = {"ms": 1.0, "s": 1000.0}


class IntervalInput:
    """Its clock is the sum of its intervals. Silence means "no beats received", never asystole."""

    def __init__(self, channel: Channel, start_s: float) -> None:
        if channel.unit not in _MILLISECONDS:
            raise ValueError(f'intervals must be in "ms" or "s", not {channel.unit!r}')
        self._to_ms = _MILLISECONDS[channel.unit]
        self._of_breaths = SIGNALS[channel.kind].vital is Vital.BREATHING
        self.reached_s = start_s
        self._longest_s = math.inf
        self._written_off_s = -math.inf
        self._fault: Quality | None = None
        self._quality = Quality.GOOD
        self._has_begun = False

    @property
    def settled_s(self) -> float:
        """No beat and no change of quality will come before this time."""
        return max(self.reached_s, self._written_off_s)

    def configure(self, settings: Settings) -> None:
        """Follow the settings that concern a channel."""
        if not self._of_breaths:  # A long pause in breathing is real, and is left to screening.
            self._longest_s = settings.longest_interval_s

    def push(self, intervals: Floats, normal: Mask | None) -> Detections:
        """Take the next intervals, with their labels if they have any."""
        if len(intervals) == 0:
            return NOTHING
        self._has_begun = True
        interval_ms = intervals * self._to_ms
        seconds = np.where((interval_ms > 0) & (interval_ms < math.inf), interval_ms / 1000, 0.0)
        edges = np.concatenate(([self.reached_s], seconds)).cumsum()
        self.reached_s = float(edges[-1])
        lost = (seconds > self._longest_s) | (edges[:-1] < self._written_off_s)
        lost |= self._fault is not None
        after_lost = np.concatenate(([self._quality is not Quality.GOOD], lost[:-1]))
        changes = []
        for index in np.flatnonzero(lost != after_lost):
            self._quality = Quality.NO_DATA if lost[index] else Quality.GOOD
            changes.append(QualityChange(float(edges[index]), self._quality))
        flags = after_lost * np.uint16(verdicts.GAP_BEFORE)
        if normal is not None:
            flags |= ~normal * np.uint16(verdicts.LABELLED_ABNORMAL)
        kept = ~lost
        no_amplitude = np.full(np.count_nonzero(kept), np.nan)
        beats = Beats(edges[1:][kept], interval_ms[kept], no_amplitude, flags[kept])
        return Detections(beats, tuple(changes))

    def gap(self, seconds: float) -> Detections:
        """Move on by lost time."""
        # A gap before the first interval only says where that one begins.
        found = self._interrupt() if self._has_begun else NOTHING
        self.reached_s += seconds
        return found

    def status(self, condition: Condition) -> Detections:
        """Take the device's word on its sensor."""
        self._fault = fault_of(condition)
        return self._interrupt() if self._fault else NOTHING

    def tick(self, time: float) -> Detections:
        """Write off a silence that is longer than any interval."""
        overdue_s = time - SILENCE_S - self._longest_s
        if overdue_s <= self.settled_s:
            return NOTHING
        found = self._interrupt()
        self._written_off_s = overdue_s
        return found

    def flush(self) -> Detections:
        """Nothing is ever pending."""
        return NOTHING

    def _interrupt(self) -> Detections:
        quality = self._fault or Quality.NO_DATA
        if quality is self._quality:
            return NOTHING
        self._quality = quality
        return Detections(NO_BEATS, (QualityChange(self.settled_s, quality),))
