"""Where a person's edits lie in a channel, for a display to mark them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.model.edits import REACH_S, Action, Edit


@dataclass(frozen=True, slots=True, eq=False)
class Edited:
    """The edits of one channel that hold."""

    time: Floats
    """Of each edited beat, in order. A moved one is here twice: where it was, and where it is."""
    edits: Sequence[Edit]
    """The edit of each."""
    excluded: Floats
    """A row for each excluded stretch, with its start and its end."""

    def near(self, times: Floats) -> Mask:
        """Return for each of these `times` whether a beat there was edited."""
        first, stop = (self.time.searchsorted(times + reach) for reach in (-REACH_S, REACH_S))
        return stop > first

    def at(self, time_s: float) -> Edit | None:
        """Return the newest edit of the beat at a time, if it has any."""
        near = self.edits[slice(*self.time.searchsorted((time_s - REACH_S, time_s + REACH_S)))]
        return near[-1] if near else None


NOT_EDITED = Edited(np.empty(0), (), np.empty((0, 2)))


def edited_channels(edits: Iterable[Edit]) -> dict[str, Edited]:
    """Return the places of these `edits` of beats, by channel."""
    beats: dict[str, dict[float, Edit]] = {}
    stretches: dict[str, list[list[float]]] = {}
    for edit in edits:
        own, excluded = beats.setdefault(edit.channel, {}), stretches.setdefault(edit.channel, [])
        for time, to_s in edit.places:
            if edit.action is Action.EXCLUDE:
                excluded.append(sorted((time, time if to_s is None else to_s)))
            else:
                own.update(dict.fromkeys((time,) if to_s is None else (time, to_s), edit))
    found = {}
    for name, own in beats.items():
        times = sorted(own)
        excluded_s = np.reshape(stretches[name], (-1, 2))
        found[name] = Edited(np.array(times, float), [own[time] for time in times], excluded_s)
    return found
