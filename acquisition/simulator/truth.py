"""What really happened to the patient, to score detectors against."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from acquisition.simulator import signals
from acquisition.simulator.breathing import breaths
from acquisition.simulator.heart import BeatOrigin, beats
from acquisition.simulator.scenarios import Scenario
from acquisition.simulator.waves import Mixer

# Pulses are measured on a grid this fine, whatever the sensor's rate.
MEASURING_RATE_HZ = 1000.0
# After a pause, a valley is sought no further back than the slowest heart's interval.
LONGEST_VALLEY_SEARCH_S = 3.0


@dataclass(frozen=True, slots=True, eq=False)
class TrueBeats:
    """The times of the R peaks, and which beats are premature."""

    time: NDArray[np.float64]
    ectopic: NDArray[np.bool_]
    ventricular: NDArray[np.bool_]


@dataclass(frozen=True, slots=True, eq=False)
class TruePulses:
    """The peaks of the PPG with its wander, but without noise or motion. Only whole upstrokes."""

    time: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    """The peak, minus the lowest point since the peak before."""


@dataclass(frozen=True, slots=True, eq=False)
class TrueBreaths:
    """The ends of inspiration."""

    time: NDArray[np.float64]


@dataclass(frozen=True)
class Truth:
    """The events with 0 <= time < until_s, whether or not a sensor could see them."""

    scenario: Scenario
    seed: int
    until_s: float

    @cached_property
    def beats(self) -> TrueBeats:
        """The heartbeats."""
        cycles = itertools.takewhile(
            lambda b: b.time < self.until_s, beats(self.scenario, self.seed)
        )
        real = [beat for beat in cycles if beat.time >= 0 and beat.origin is not BeatOrigin.SILENT]
        atrial = np.array([beat.origin is BeatOrigin.ATRIAL for beat in real], bool)
        ventricular = np.array([beat.origin is BeatOrigin.VENTRICULAR for beat in real], bool)
        return TrueBeats(np.array([beat.time for beat in real]), atrial | ventricular, ventricular)

    @cached_property
    def pulses(self) -> TruePulses:
        """The pulses, measured on the waveform, since neighbours and wander change each one."""
        time, amplitude = np.array(list(self._measure_pulses())).reshape(-1, 2).T
        inside = time < self.until_s
        return TruePulses(time[inside], amplitude[inside])

    @cached_property
    def breaths(self) -> TrueBreaths:
        """The breaths."""
        cycles = breaths(self.scenario, self.seed)
        begun = itertools.takewhile(lambda breath: breath.peak < self.until_s, cycles)
        return TrueBreaths(np.array([breath.peak for breath in begun if breath.depth]))

    def _measure_pulses(self) -> Iterator[tuple[float, float]]:
        mixer = Mixer(signals.ppg(self.scenario, self.seed), MEASURING_RATE_HZ)
        longest = round(LONGEST_VALLEY_SEARCH_S * MEASURING_RATE_HZ)
        # The waveform from the last peak on, and the number of its first sample.
        values, first = np.empty(0), 0
        for pulse in signals.pulses(self.scenario, self.seed):
            if pulse.foot >= self.until_s:
                return
            # The peak is sought in the upper half of the ejected wave.
            start, stop = (
                math.ceil((pulse.foot + share * pulse.upstroke_s) * MEASURING_RATE_HZ) - first
                for share in (0.5, 1.5)
            )
            if start < 0:
                continue
            while values.size < stop:
                values = np.concatenate([values, mixer.take(longest)])
            if pulse.height:
                peak = start + int(values[start:stop].argmax())
                valley = values[max(peak - longest, 0) : peak + 1].min()
                if pulse.foot >= 0:
                    yield (first + peak) / MEASURING_RATE_HZ, values[peak] - valley
                passed = peak
            else:
                passed = max(start - longest, 0)
            values, first = values[passed:], first + passed
