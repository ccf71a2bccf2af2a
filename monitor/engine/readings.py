"""Temperature readings, behind the face of a detector: each reading is an event."""

import numpy as np

from kernels.arrays import Floats
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange

# Skin warms and cools over seconds. A faster channel only shares a converter with a waveform.
FASTEST_HZ = 10.0


def usual_spacing_s(rate_hz: float) -> float:
    """Return the time between the readings that are taken unless told; 0 for all of them."""
    return 1.0 if rate_hz > FASTEST_HZ else 0.0


class ReadingDetector:
    """Passes on readings in °C: all of them, or one in every `stride`."""

    def __init__(self, rate_hz: float, unit: str) -> None:
        self.rate_hz = rate_hz
        self.stride = 1
        self._is_fahrenheit = unit.upper().endswith("F")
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
        if self._is_fahrenheit:
            readings = (readings - 32) / 1.8
        return Events(
            taken / self.rate_hz, readings, gap_before, np.zeros_like(gap_before), quality
        )

    def skip(self, seconds: float, quality: Quality) -> None:
        """Break the series. The channel's clock accounts for the time."""
        self._gap, self._quality, self._next = True, quality, self._count

    def flush(self) -> Events:
        """Nothing is ever pending."""
        return NO_EVENTS
