"""The analysis at the playhead."""

import math
from collections.abc import Iterable

from acquisition.timing.slicing import Slicer
from monitor.model.inputs import Input
from monitor.sessions.replay.first_pass import Checkpoint, FirstPass
from monitor.sessions.view import View


class Player:
    """Goes to any time that a survey has reached. Its state depends on that time alone."""

    position_s: float
    _segment: int
    _slicer: Slicer[Input] | None
    _is_flushed: bool
    _view: View | None

    def __init__(self, survey: FirstPass) -> None:
        self.survey = survey
        self._restore(survey.checkpoint_at(-math.inf))

    @property
    def problem(self) -> str:
        """What went wrong in the analysis so far, if anything."""
        return self._analysis.problem

    def go(self, time: float) -> None:
        """Move the playhead, either way."""
        checkpoint, tape = self.survey.checkpoint_at(time), self.survey.tape
        if time < self.position_s or checkpoint.segment > self._segment + 1:
            self._restore(checkpoint)
        while self._segment < len(tape.segments):
            if self._slicer is None:
                self._slicer = self._load()
            if time < tape.segments[self._segment].end_s:
                self._push(self._slicer.take(time))
                break
            self._push(self._slicer.take(math.inf))
            self._segment, self._slicer = self._segment + 1, None
        if tape.is_complete and self._segment == len(tape.segments) and not self._is_flushed:
            self._push([None])
            self._is_flushed = True
        if time != self.position_s:
            self.position_s, self._view = time, None

    def view(self) -> View:
        """Return the snapshot and the traces."""
        self._view = self._view or self._analysis.view(self.position_s)
        return self._view

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._analysis = self.survey.restore(checkpoint)
        self.position_s, self._segment = checkpoint.time, checkpoint.segment
        self._slicer, self._is_flushed, self._view = None, False, None

    def _load(self) -> Slicer[Input]:
        tape = self.survey.tape
        slicer = Slicer[Input](tape.info, tape.segments[self._segment].before, wait_out_gaps=True)
        for item in tape.inputs(self._segment):
            slicer.add(self.survey.recipe.adjusted(item))
        return slicer

    def _push(self, items: Iterable[Input | None]) -> None:
        for item in items:
            self._analysis.push(item)
            self._view = None
