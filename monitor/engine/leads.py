"""Holds each lead's beats until all leads have settled, and hands them to the vote."""

import math

import numpy as np

from kernels import findings
from kernels.arrays import Floats, Records, new_records
from kernels.leads import fusion
from monitor.detectors.events import Quality, QualityChange
from monitor.model.beats import NO_BEATS, NOTHING, Beats, Detections

# The kernel knows two qualities by number, and passes the others on.
_KNOWN = {Quality.GOOD: findings.GOOD, Quality.NOISE: findings.NOISE}
_NUMBERS = {quality: float(_KNOWN.get(quality, 100 + n)) for n, quality in enumerate(Quality)}
_QUALITIES = {number: quality for quality, number in _NUMBERS.items()}
_FIELDS = len(fusion.ENTRY.names or ())
_TIME, _LEAD, _QUALITY, _FLAGS, _AMPLITUDE, _INTERVAL = range(_FIELDS)
_ENTRY = new_records(0, fusion.ENTRY).dtype


class LeadFusion:
    """One series of beats from several leads. The order in which they arrive cannot matter."""

    def __init__(self, leads: int) -> None:
        self._state = fusion.new_fusion(leads)
        self._held = np.empty((0, _FIELDS))
        self._first_s = math.inf

    @property
    def holds_any(self) -> bool:
        """Whether anything waits for a lead to settle."""
        return len(self._held) > 0

    def add(self, lead: int, found: Detections) -> None:
        """Hold what a `lead` has `found`."""
        beats, changes = found.beats, len(found.quality)
        rows = np.zeros((changes + len(beats), _FIELDS))
        for row, change in zip(rows, found.quality, strict=False):
            row[_TIME], row[_QUALITY] = change.time, _NUMBERS[change.quality]
        rows[:, _LEAD], of_beats = lead, rows[changes:].T
        of_beats[_TIME], of_beats[_QUALITY] = beats.time, fusion.BEAT
        of_beats[_FLAGS], of_beats[_AMPLITUDE] = beats.flags, beats.amplitude
        held = np.concatenate((self._held, rows))
        self._keep(held[np.lexsort((held[:, _LEAD], held[:, _QUALITY] < 0, held[:, _TIME]))])

    def take(self, settled_s: float) -> Detections:
        """Return what follows from all leads' being settled up to `settled_s`."""
        if self._first_s >= settled_s:
            return NOTHING
        out = np.empty((2 * len(self._held), _FIELDS))
        taken, count = fusion.fuse(self._state, _entries(self._held), settled_s, _entries(out))
        rest = self._held[taken:]
        self._keep(rest[rest[:, _LEAD] != fusion.USED])
        if count == 0:
            return NOTHING
        is_beat = out[:count, _QUALITY] == fusion.BEAT
        changes = out[:count][~is_beat].tolist()
        quality = tuple(QualityChange(row[_TIME], _QUALITIES[row[_QUALITY]]) for row in changes)
        if len(quality) == count:
            return Detections(NO_BEATS, quality)
        found = out[:count][is_beat].T.copy()
        flags = found[_FLAGS].astype(np.uint16)
        return Detections(Beats(found[_TIME], found[_INTERVAL], found[_AMPLITUDE], flags), quality)

    def settled(self, settled_s: float) -> float:
        """Hold a settled time back to the earliest that a beat may still be given."""
        first_s = float(self._held[0, _TIME]) if len(self._held) else math.inf
        return min(settled_s, first_s) - fusion.LARGEST_OFFSET_S

    def _keep(self, held: Floats) -> None:
        self._held, self._first_s = held, math.inf
        if len(held):
            is_beat = held[0, _QUALITY] == fusion.BEAT
            self._first_s = float(held[0, _TIME] + is_beat * fusion.SAME_BEAT_S)


def _entries(rows: Floats) -> Records:
    return rows.reshape(-1).view(_ENTRY)
