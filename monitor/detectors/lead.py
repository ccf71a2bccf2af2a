"""One lead of ECG as the engine reads it: its R peaks, and a second look at the unusual ones."""

import math

import numpy as np

from kernels.arrays import Floats, Records, new_records
from kernels.ecg.ticks import blur_weights
from kernels.findings import FINDING
from kernels.rhythm import review
from kernels.rhythm.network import load_weights
from kernels.rhythm.signs import SIGN
from monitor.detectors.base import Detector
from monitor.detectors.events import Sign
from monitor.detectors.rpeaks import RPeakDetector

_NONE_FOUND = new_records(0, FINDING)
_MOST_SIGNS_A_SECOND, _MOST_PENDING_SIGNS = 12, 64


class LeadDetector(RPeakDetector):
    """Also marks ventricular and doubtful beats, and gathers `signs` for the engine to take."""

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        super().__init__(rate_hz, rails=rails)
        self.signs: list[Sign] = []
        self._review, self._raw = review.new_review(self._kernel_hz)
        self._blur = blur_weights(self._kernel_hz)
        self._undecided = _NONE_FOUND
        self._room = new_records(2 * _MOST_PENDING_SIGNS, SIGN)
        self._fitting = int(_MOST_PENDING_SIGNS / _MOST_SIGNS_A_SECOND * self._kernel_hz)
        """The most samples whose signs have room there."""

    def listen(self, samples: Floats) -> list[float] | None:
        """Do as any detector with these `samples`. A sign counts as other news."""
        times = Detector.listen(self, samples)
        return None if self.signs else times

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        held = len(self._undecided)
        if held:
            out[:held] = self._undecided
        count, detected = RPeakDetector._run(self, samples, ending, out[held:] if held else out)
        found = out[: held + count] if held + count else _NONE_FOUND
        decided, settled = self._look_again(samples, found, math.inf if ending else detected)
        if ending:
            review.start_run(self._review)
        return decided, settled

    def _look_again(self, samples: Floats, found: Records, detected: float) -> tuple[int, float]:
        room = self._room
        if len(samples) > self._fitting:
            most = int(len(samples) / self._kernel_hz * _MOST_SIGNS_A_SECOND) + _MOST_PENDING_SIGNS
            room = new_records(most, SIGN)
        decided, signs, settled = review.review(
            self._review, self._raw, self._blur, load_weights(), samples, found, detected, room
        )
        self._undecided = found[decided:].copy() if decided < len(found) else _NONE_FOUND
        if signs and self._run_start_s is not None:
            self.signs += (
                Sign(self._run_start_s + max(position, 0) / self._kernel_hz, *values)
                for position, *values in np.asarray(room[:signs]).tolist()
            )
        return decided, settled


def prepare_review() -> None:
    """Compile or load the second look by itself."""
    LeadDetector(LeadDetector.RATES_HZ[0])._look_again(np.zeros(1), _NONE_FOUND, 0.0)
