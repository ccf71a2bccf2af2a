"""The pass over a whole tape that makes seeking quick, and gives the picture of the whole."""

import bisect
import threading
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from monitor.model.inputs import Input
from monitor.sessions.history import History
from monitor.sessions.replay.engine import ReplayEngine, ReplayPlan
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.replay.scratch import ScratchFile, Slot

_FOLLOW_S = 0.2


class Checkpoint(NamedTuple):
    """The analysis as it stood before a segment."""

    time: float
    segment: int
    slot: Slot


class FirstPass:
    """One analysis of a tape. One thread advances it, and any may read it."""

    def __init__(self, tape: InputLog, label: str, recipe: ReplayPlan) -> None:
        self.tape, self.recipe = tape, recipe
        self.reached_s = tape.info.start_s
        self.has_caught_up = False
        """Whether it has come to the end of what the file held at the time."""
        self.is_finished = False
        self.has_other_settings = recipe.settings != recipe.recorded
        """Whether, so far, any settings have differed from the recorded ones."""
        self.problem = ""
        self._analysis, self._segments = ReplayEngine(tape.info, label, recipe), 0
        self._history = History(tape.info, ())
        self.overview = self._history.view(self._analysis.engine.snapshot())
        """Its trends, marks and alarm log are those of all that has been surveyed."""
        self._spool = ScratchFile()
        self._checkpoints = [Checkpoint(self.reached_s, 0, self._spool.put(self._analysis))]

    def advance(self) -> bool:
        """Analyse the next segment. Return False if there is none at present."""
        tape, index = self.tape, self._segments
        items = tape.inputs(index) if index < len(tape.segments) else tape.extend()
        if items is None:
            if tape.is_complete:
                self._push([None])
            self.has_caught_up, self.is_finished = True, tape.is_complete
            return False
        self._push(map(self._adjusted, items))
        end_s, self._segments = tape.segments[index].end_s, index + 1
        if items and end_s - self._checkpoints[-1].time > tape.segment_s / 2:
            self._checkpoints.append(Checkpoint(end_s, index + 1, self._spool.put(self._analysis)))
        self.reached_s = end_s
        return True

    def give_up(self, error: Exception) -> None:
        """End here. What has been surveyed can still be played."""
        self.problem = f"Replay stops at {self.reached_s:.0f} s: {error}"
        self.has_caught_up = self.is_finished = True

    def checkpoint_at(self, time: float) -> Checkpoint:
        """Return the last checkpoint at or before a time."""
        index = bisect.bisect_right(self._checkpoints, time, key=lambda each: each.time)
        return self._checkpoints[max(index - 1, 0)]

    def restore(self, checkpoint: Checkpoint) -> ReplayEngine:
        """Return an analysis that goes on from a checkpoint."""
        analysis: ReplayEngine = self._spool.get(checkpoint.slot)
        return analysis

    def _adjusted(self, item: Input) -> Input:
        adjusted = self.recipe.adjusted(item)
        self.has_other_settings |= adjusted != item
        return adjusted

    def _push(self, items: Iterable[Input | None]) -> None:
        for item in items:
            self._history.add(self._analysis.push(item), self._analysis.engine.settings)
        view = self._history.view(self.overview.snapshot)
        # In one long block, each rule's alarms come together.
        alarm_log = tuple(sorted(view.alarm_log, key=lambda event: event.time))
        self.overview = replace(view, alarm_log=alarm_log)


class FirstPassThread:
    """The thread that advances the newest survey."""

    def __init__(self, survey: FirstPass) -> None:
        self.survey = survey
        self._wake, self._is_closed = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="replay survey", daemon=True)
        self._thread.start()

    def begin(self, survey: FirstPass) -> None:
        """Drop the present survey for another."""
        self.survey = survey
        self._wake.set()

    def close(self) -> None:
        """Stop, and wait for the thread."""
        self._is_closed = True
        self._wake.set()
        self._thread.join()

    def _work(self) -> None:
        while not self._is_closed:
            survey = self.survey
            try:
                if not survey.is_finished and survey.advance():
                    continue
            except Exception as error:
                survey.give_up(error)
            self._wake.wait(None if survey.is_finished else _FOLLOW_S)
            self._wake.clear()
