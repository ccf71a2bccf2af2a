"""Slow readings, given the interface of a detector: each reading is an event."""

import numpy as np

from acquisition.source import Channel
from kernels.arrays import Floats
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange
from monitor.model.signals import SIGNALS


class ReadingDetector:
    """Passes on readings in their signal's unit: all of them, or one in every `stride`."""

    def __init__(self, channel: Channel, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.stride = 1
        self._convert, self._unit = SIGNALS[channel.kind].convert, channel.unit
        self._count = 0
        self._next = 0
        self._gap = False
        self._quality = self._told = Quality.GOOD

    @property
    def time(self) -> float:
        """When the next reading is due."""
        return self._count / self.rate_hz

    settled_time = time

    def push(self, samples: Floats) -> Events:
        """Return the readings as events. A missing one is NaN, and keeps its place."""
        if len(samples):
            self._quality = Quality.GOOD
        changed, self._told = self._quality is not self._told, self._quality
        quality = (QualityChange(self.time, self._quality),) if changed else ()
        taken = np.arange(self._next, self._count + len(samples), self.stride)
        readings = samples[taken - self._count]
        self._count += len(samples)
        if len(taken) == 0 and not changed:
            return NO_EVENTS
        gap_before = np.zeros(len(taken), np.bool_)
        if len(taken):
            self._next = int(taken[-1]) + self.stride
            gap_before[0], self._gap = self._gap, False
        if self._convert:
            readings = self._convert(readings, self._unit)
        return Events(
            taken / self.rate_hz, readings, gap_before, np.zeros_like(gap_before), quality
        )

    def skip(self, seconds: float, quality: Quality) -> None:
        """Break the series. The channel's clock accounts for the time."""
        self._gap, self._quality, self._next = True, quality, self._count

    def flush(self) -> Events:
        """Nothing is ever pending."""
        return NO_EVENTS
