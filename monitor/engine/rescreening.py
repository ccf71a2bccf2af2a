"""The series again under other edits, from events that were detected before."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.engine.core import Engine
from monitor.model.beats import Beats
from monitor.model.rhythm import RhythmChange
from monitor.model.settings import Settings
from monitor.model.update import Update


@dataclass(frozen=True, slots=True, eq=False)
class Found:
    """What a `channel` gave up to `settled_s` seconds: its `beats` before edits, and `rhythm`."""

    channel: str
    beats: Beats
    rhythm: tuple[RhythmChange, ...]
    settled_s: float

    @staticmethod
    def join(parts: Sequence["Found"]) -> "Found":
        """Return one channel's consecutive `parts` as one."""
        names = (field.name for field in dataclasses.fields(Beats))
        beats = Beats(*(np.concatenate([getattr(p.beats, n) for p in parts]) for n in names))
        rhythm = tuple(change for part in parts for change in part.rhythm)
        return Found(parts[0].channel, beats, rhythm, parts[-1].settled_s)


class SeriesEngine(Engine):
    """An engine without detection, alarms or a study, which are most of an engine's work.

    Cuts mean nothing, so its values and steps are those of a whole engine with the same edits.
    """

    def take(self, found: Sequence[Found], is_last: bool) -> Update:
        """Take what was `found` in each channel. After `is_last` nothing more comes."""
        gathered = []
        for each in sorted(found, key=lambda each: each.channel != self._ecg):
            news, beats = self._channels[each.channel].take(each.beats, each.settled_s, is_last)
            gathered.append((dataclasses.replace(news, rhythm=each.rhythm), beats))
        return self._gather(gathered, is_last)

    def _attach(self, settings: Settings) -> None:
        pass
