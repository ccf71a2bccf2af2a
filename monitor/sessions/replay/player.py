"""The analysis at the playhead."""

import math
from collections.abc import Iterable

from acquisition.timing.slicing import Slicer
from monitor.model.inputs import Input
from monitor.sessions.replay.first_pass import Checkpoint, FirstPass
from monitor.sessions.view import View


class Player:
    """Goes to any time that a first pass has reached. Its state depends on that time alone."""

    position_s: float
    _segment: int
    _slicer: Slicer[Input] | None
    _is_flushed: bool
    _view: View | None

    def __init__(self, first_pass: FirstPass) -> None:
        self.first_pass = first_pass
        self._restore(first_pass.checkpoint_at(-math.inf))

    @property
    def problem(self) -> str:
        """What went wrong in the analysis so far, if anything."""
        return self._analysis.problem

    def go(self, time: float) -> None:
        """Move the playhead, either way."""
        checkpoint, log = self.first_pass.checkpoint_at(time), self.first_pass.log
        if time < self.position_s or checkpoint.segment > self._segment + 1:
            self._restore(checkpoint)
        while self._segment < len(log.segments):
            if self._slicer is None:
                self._slicer = self._load()
            if time < log.segments[self._segment].end_s:
                self._push(self._slicer.take(time))
                break
            self._push(self._slicer.take(math.inf))
            self._segment, self._slicer = self._segment + 1, None
        if log.is_complete and self._segment == len(log.segments) and not self._is_flushed:
            self._push([None])
            self._is_flushed = True
        if time != self.position_s:
            self.position_s, self._view = time, None

    def view(self) -> View:
        """Return the snapshot and the traces."""
        self._view = self._view or self._analysis.view(self.position_s)
        return self._view

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._analysis = self.first_pass.restore(checkpoint)
        self.position_s, self._segment = checkpoint.time, checkpoint.segment
        self._slicer, self._is_flushed, self._view = None, False, None

    def _load(self) -> Slicer[Input]:
        log = self.first_pass.log
        slicer = Slicer[Input](log.info, log.segments[self._segment].before, wait_out_gaps=True)
        for item in log.inputs(self._segment):
            slicer.add(self.first_pass.plan.adjusted(item))
        return slicer

    def _push(self, items: Iterable[Input | None]) -> None:
        for item in items:
            self._analysis.push(item)
            self._view = None
