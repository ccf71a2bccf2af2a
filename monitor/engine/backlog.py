"""One channel's samples, held back from the engine for as long as the rules allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kernels.arrays import Floats
from monitor.alarms.gauges import Rehearsal
from monitor.alarms.patience import Allowance
from monitor.engine.channel import ChannelPipeline, Detected
from monitor.engine.sample_input import SampleInput
from monitor.model.update import Waveform

_NO_SAMPLES = np.empty(0)
_NO_ALLOWANCE = Allowance(0.0, -math.inf, [])


@dataclass(slots=True, eq=False)
class Backlog:
    """One channel's samples that have not been passed on."""

    name: str
    pipeline: ChannelPipeline
    source: SampleInput
    unread: list[Floats] = field(default_factory=list)
    read: list[Floats] = field(default_factory=list)
    """The detector has taken these, and found nothing that the rules must hear of."""
    events_s: list[float] = field(default_factory=list)
    """The times of the events in those."""
    start_s: float = 0.0
    reached_s: float = 0.0
    detect_s: float = -math.inf
    allowance: Allowance = _NO_ALLOWANCE
    rehearsals: list[Rehearsal] | None = None

    def allow(self, allowance: Allowance) -> None:
        """Follow another `allowance`, if what has been found so far keeps to it."""
        if not (self.unread or self.read):
            self.start_s = self.reached_s = self.source.position_s
        self.allowance, self.rehearsals = allowance, None
        if self.pipeline.holds_news or (self.events_s and self._stir(self.events_s)):
            self.allowance = _NO_ALLOWANCE
        self._note_deadline()

    def stays_calm(self) -> bool:
        """Run the detector if that may spare the rules the samples, and return whether it does."""
        allowance = self.allowance
        if self.reached_s >= allowance.until_s or not self.source.can_listen:
            return False
        if unread := self.unread:
            samples = unread.pop() if len(unread) == 1 else _joined(unread)
            unread.clear()
            self.read.append(samples)
            if (times := self.source.listen(samples)) is None:
                return False
            if times:
                self.events_s += times
                if not self.pipeline.passes_events_unchanged or self._stir(times):
                    return False
            if allowance.delay_s:
                self._note_deadline()
        return True

    def take(self) -> Detected:
        """Return all its samples, with what the detector finds in them."""
        unread = _joined(self.unread)
        samples = _joined([*self.read, unread]) if self.read else unread
        self.unread, self.read, self.events_s = [], [], []
        waveform = Waveform(self.start_s, self.source.rate_hz, samples)
        return Detected(self.name, waveform, self.source.push(unread))

    def _note_deadline(self) -> None:
        delay_s, until_s, _ = self.allowance
        self.detect_s = min(self.source.settled_s + delay_s, until_s) if delay_s else -math.inf

    def _stir(self, events_s: list[float]) -> bool:
        """Return whether these further events may change a finding."""
        if self.rehearsals is None:
            self.rehearsals = [gauge.rehearsal() for gauge in self.allowance.gauges]
        for changes in self.rehearsals:
            for time in events_s:
                if changes(time):
                    return True
        return False


def _joined(parts: Sequence[Floats]) -> Floats:
    if len(parts) > 1:
        return np.concatenate(parts, dtype=np.float64)
    return np.asarray(parts[0], np.float64) if parts else _NO_SAMPLES
