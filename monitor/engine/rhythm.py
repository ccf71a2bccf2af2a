"""One judgement of the rhythm, from the signs that each lead shows."""

import heapq
import math
from collections.abc import Sequence

from monitor.detectors.events import Sign
from monitor.model.rhythm import Rhythm, RhythmChange

# The mean sign over the leads that raises each rhythm. Once raised, this share of it keeps it.
RUN, FIBRILLATION, KEPT = 0.4, 0.6, 0.6
# Of a run of five, the first beat is often fused with a usual one and goes uncounted.
RUN_BEATS = 4
# Artefact can mimic a run in one lead, but usual beats cannot go on through a true one in another.
USUAL_LEAD_COSTS = 0.15


class RhythmJudge:
    """Holds the leads' signs until all are settled, so that their order cannot matter."""

    def __init__(self, leads: int) -> None:
        self.rhythm = Rhythm.USUAL
        self._signs = [Sign(-math.inf, 0.0, 0.0, 0.0, 0.0)] * leads
        self.held: list[tuple[float, int, Sign]] = []

    def add(self, lead: int, signs: Sequence[Sign]) -> None:
        """Hold the next `signs` of a `lead`."""
        for sign in signs:
            heapq.heappush(self.held, (sign.time, lead, sign))

    def take(self, settled_s: float) -> tuple[RhythmChange, ...]:
        """Return the changes before `settled_s`, up to which every lead has given its signs."""
        changes = []
        while self.held and self.held[0][0] < settled_s:
            time, lead, self._signs[lead] = heapq.heappop(self.held)
            if (rhythm := self._judge()) is not self.rhythm:
                self.rhythm = rhythm
                changes.append(RhythmChange(time, rhythm))
        return tuple(changes)

    def _judge(self) -> Rhythm:
        run = fibrillation = usual = beats = leads = 0.0
        for sign in self._signs:
            strongest = max(sign.run, sign.fibrillation)
            run, fibrillation = run + strongest, fibrillation + sign.fibrillation
            usual, beats = max(usual, sign.usual * (1 - 2 * strongest)), max(beats, sign.beats)
            leads += strongest + sign.usual > 0  # One that shows nothing at all has no say.
        if beats + fibrillation == 0 and self.rhythm is Rhythm.USUAL:
            return Rhythm.USUAL
        run, fibrillation = (
            total / max(leads, 1) - USUAL_LEAD_COSTS * usual for total in (run, fibrillation)
        )
        was_fibrillation = self.rhythm is Rhythm.VENTRICULAR_FIBRILLATION
        if fibrillation >= FIBRILLATION * (KEPT if was_fibrillation else 1):
            return Rhythm.VENTRICULAR_FIBRILLATION
        goes_on = self.rhythm is not Rhythm.USUAL and run >= KEPT * RUN
        if goes_on or (run >= RUN and beats >= RUN_BEATS):
            return Rhythm.VENTRICULAR_TACHYCARDIA
        return Rhythm.USUAL
