"""Apply a person's edits to beats as they pass from a channel to screening."""

import bisect
import math
from collections.abc import Iterable

import numpy as np

from kernels.screening.verdicts import ACCEPTED_BY_EDIT, FIRST, GAP_BEFORE, REJECTED_BY_EDIT
from monitor.model.beats import NO_BEATS, Beats
from monitor.model.edits import REACH_S, Action, Edit

_Row = tuple[float, float, float, int]
_REMOVED = -1
_RULINGS = {
    Action.REJECT: REJECTED_BY_EDIT,
    Action.ACCEPT: ACCEPTED_BY_EDIT,
    Action.REMOVE: _REMOVED,
    Action.MOVE: _REMOVED,
}


class Editor:
    """One channel's edits. An added beat waits for the next real one, which says if a gap came."""

    def __init__(self, edits: Iterable[Edit]) -> None:
        self._rulings: list[tuple[float, int]] = []
        self._added: list[float] = []
        self._excluded: list[tuple[float, float]] = []
        for edit in edits:
            for time, to_s in edit.places:
                self._note(edit.action, time, to_s)
        self._last_s = math.nan
        self._last_was_edited = False
        self._carried = 0

    def settled(self, settled_s: float) -> float:
        """Hold a settled time back to the first added beat that is still waiting."""
        return min(settled_s, self._added[0]) if self._added else settled_s

    def apply(self, beats: Beats, end_s: float | None = None) -> Beats:
        """Return the beats as edited. At the end, also those added before `end_s`."""
        rows: list[_Row] = []
        columns = beats.time, beats.interval_ms, beats.amplitude, beats.flags
        for time, interval_ms, amplitude, flags in zip(*(c.tolist() for c in columns), strict=True):
            self._add_before(time, flags & GAP_BEFORE, rows)
            ruling = self._ruling(time)
            if ruling == _REMOVED:
                self._carried |= (GAP_BEFORE | FIRST) if flags & GAP_BEFORE else 0
                self._last_was_edited = True
            else:
                self._emit((time, interval_ms, amplitude, flags | ruling), rows)
        if end_s is not None:
            self._add_before(end_s, 0, rows)
            self._added = []
        if not rows:
            return NO_BEATS
        time_s, interval, height, bits = np.array(rows).T.copy()
        return Beats(time_s, interval, height, bits.astype(np.uint16))

    def _note(self, action: Action, time: float, to_s: float | None) -> None:
        if action is Action.EXCLUDE and to_s is not None:
            bisect.insort(self._excluded, (min(time, to_s), max(time, to_s)))
        if action in _RULINGS:
            self._rulings[self._near(time, REACH_S / 2)] = [(time, _RULINGS[action])]
        if action in (Action.REMOVE, Action.MOVE):
            self._added = [added for added in self._added if abs(added - time) > REACH_S]
        added_s = time if action is Action.ADD else to_s if action is Action.MOVE else None
        if added_s is not None:
            self._note(Action.REMOVE, added_s, None)  # It replaces a beat so near.
            bisect.insort(self._added, added_s)

    def _near(self, time: float, reach_s: float) -> slice:
        first = bisect.bisect_left(self._rulings, (time - reach_s, -math.inf))
        return slice(first, bisect.bisect_right(self._rulings, (time + reach_s, math.inf), first))

    def _ruling(self, time: float) -> int:
        near = self._rulings[self._near(time, REACH_S)]
        return min(near, key=lambda ruling: abs(ruling[0] - time))[1] if near else 0

    def _add_before(self, time: float, gap: int, rows: list[_Row]) -> None:
        while self._added and self._added[0] < time:
            added_s = self._added.pop(0)
            self._last_was_edited = True
            flags = max(self._ruling(added_s), 0) | (GAP_BEFORE | FIRST if gap else 0)
            self._emit((added_s, math.nan, math.nan, flags), rows)
            self._last_was_edited = True
            self._carried |= FIRST if gap else 0

    def _emit(self, row: _Row, rows: list[_Row]) -> None:
        time, interval_ms, amplitude, flags = row
        if self._last_was_edited:
            interval_ms = 1000 * (time - self._last_s)
            flags |= FIRST if math.isnan(self._last_s) else 0
        while self._excluded and self._excluded[0][1] < self._last_s:
            del self._excluded[0]  # It can touch no later beat.
        for start_s, end_s in self._excluded:
            if start_s > time:
                break
            if time <= end_s:
                self._carried |= GAP_BEFORE | FIRST
                return
            if self._last_s < start_s:
                flags |= GAP_BEFORE | FIRST
        rows.append((time, interval_ms, amplitude, flags | self._carried))
        self._last_s, self._last_was_edited, self._carried = time, False, 0
