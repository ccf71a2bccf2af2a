"""Keep a ventricular run, which only the ECG can tell, out of the curves of beats and pulses."""

import dataclasses
import math

import numpy as np

from kernels.findings import VENTRICULAR
from monitor.model.beats import NO_BEATS, Beats
from monitor.model.rhythm import Rhythm
from monitor.model.update import ChannelUpdate

# A pulse follows its beat by more than the first, and by less than the second.
SOONEST_S, LATEST_S = 0.1, 1.0


class RunMask:
    """Holds one channel's beats or pulses until the ECG has settled, and marks those in a run."""

    def __init__(self, start_s: float, of_pulses: bool) -> None:
        self._of_pulses = of_pulses
        self._held, self._pulses_s, self._heart_s = NO_BEATS, start_s, start_s
        self._spans: list[list[float]] = []
        self._in_rhythm: list[float] | None = None
        self._last_ventricular_s = -math.inf
        self._blocks_unheard = 0.0

    def hear(self, news: ChannelUpdate) -> bool:
        """Take the ECG's `news`, and return whether it lets the pulses settle further."""
        # Even with no pulse held: else how far their series have come would depend on block order.
        was_waiting = self._heart_s < min(self._pulses_s, news.settled_s)
        self._heart_s, self._blocks_unheard = news.settled_s, -math.inf
        for time, rhythm in news.rhythm:
            if rhythm is Rhythm.USUAL and self._in_rhythm:
                self._in_rhythm[1], self._in_rhythm = time, None
            elif rhythm is not Rhythm.USUAL and not self._in_rhythm:
                self._in_rhythm = [time, math.inf]
                self._spans.append(self._in_rhythm)
        if self._of_pulses and len(news.events):
            beats = zip(news.events.time.tolist(), news.events.traits.tolist(), strict=True)
            for time, traits in beats:
                if traits & VENTRICULAR and time - self._last_ventricular_s < LATEST_S:
                    self._spans.append([time + SOONEST_S, time + LATEST_S])
                self._last_ventricular_s = time if traits & VENTRICULAR else -math.inf
        return was_waiting

    def hold(self, pulses: Beats, settled_s: float) -> None:
        """Take the next `pulses`. No more come before `settled_s`."""
        if len(pulses):
            self._held = self._held.then(pulses) if len(self._held) else pulses
        self._pulses_s = settled_s
        self._blocks_unheard += 1

    def take(self, is_last: bool) -> tuple[Beats, float]:
        """Return the pulses that both channels have settled, and that time."""
        # A program may list an ECG that it never pushes.
        is_alone = is_last or self._blocks_unheard > 1
        settled_s = self._pulses_s if is_alone else min(self._pulses_s, self._heart_s)
        due, self._held = self._held, NO_BEATS
        if settled_s < self._pulses_s and len(due):
            due, self._held = due.split(settled_s)
        if self._spans:
            in_run = np.zeros(len(due), np.uint16)
            for first, stop in due.time.searchsorted(self._spans).tolist():
                in_run[first:stop] = VENTRICULAR
            due = dataclasses.replace(due, flags=due.flags | in_run)
            self._spans = [span for span in self._spans if span[1] > settled_s]
        return due, settled_s
