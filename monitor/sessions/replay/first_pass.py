"""The pass over a whole log that makes seeking quick, and gives the picture of the whole."""

import bisect
import contextlib
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from monitor.engine.rescreening import Found
from monitor.model.inputs import ChangeSettings, Input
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
    """One analysis of a log. One thread advances it, and any may read it."""

    def __init__(self, log: InputLog, label: str, plan: ReplayPlan) -> None:
        self.log, self.plan = log, plan
        self.reached_s = log.info.start_s
        self.has_caught_up = False
        """Whether it has come to the end of what the file held at the time."""
        self.is_finished = False
        self.has_other_settings = plan.settings != plan.recorded
        """Whether, so far, any settings have differed from the recorded ones."""
        self.problem = ""
        self._analysis, self._segments = ReplayEngine(log.info, label, plan), 0
        self._history = History(log.info, (), keeps_values=True)
        self.overview = self._history.view(self._analysis.engine.snapshot())
        """Its trends, marks and alarm log are those of all that has been passed."""
        self.findings: list[Found | ChangeSettings] = []
        """The events that were detected, and the changes of settings among them."""
        self._scratch = ScratchFile()
        self._checkpoints = [Checkpoint(self.reached_s, 0, self._scratch.put(self._analysis))]

    def advance(self) -> bool:
        """Analyse the next segment. Return False if there is none at present."""
        log, index = self.log, self._segments
        items = log.inputs(index) if index < len(log.segments) else log.extend()
        if items is None:
            if log.is_complete:
                self._push([None])
            self.has_caught_up, self.is_finished = True, log.is_complete
            return False
        self._push(map(self._adjusted, items))
        end_s, self._segments = log.segments[index].end_s, index + 1
        if items and end_s - self._checkpoints[-1].time > log.segment_s / 2:
            self._checkpoints.append(
                Checkpoint(end_s, index + 1, self._scratch.put(self._analysis))
            )
        self.reached_s = end_s
        return True

    def give_up(self, error: Exception) -> None:
        """End here. What has been passed can still be played."""
        self.problem = f"Replay stops at {self.reached_s:.0f} s: {error}"
        self.has_caught_up = self.is_finished = True

    def checkpoint_at(self, time: float) -> Checkpoint:
        """Return the last checkpoint at or before a time."""
        index = bisect.bisect_right(self._checkpoints, time, key=lambda each: each.time)
        return self._checkpoints[max(index - 1, 0)]

    def restore(self, checkpoint: Checkpoint) -> ReplayEngine:
        """Return an analysis that goes on from a checkpoint."""
        analysis: ReplayEngine = self._scratch.get(checkpoint.slot)
        return analysis

    def found_in(self, channel: str) -> Found | None:
        """Return all that has been detected in a channel so far, if it is analysed."""
        own = [f for f in self.findings[:] if isinstance(f, Found) and f.channel == channel]
        return Found.join(own) if own else None

    def _adjusted(self, item: Input) -> Input:
        adjusted = self.plan.adjusted(item)
        self.has_other_settings |= adjusted != item
        return adjusted

    def _push(self, items: Iterable[Input | None]) -> None:
        found: defaultdict[str, list[Found]] = defaultdict(list)
        for item in items:
            update = self._analysis.push(item)
            self._history.add(update, self._analysis.engine.settings)
            for news in update.channels:
                name = news.channel.name
                found[name].append(Found(name, news.detected, news.rhythm, news.settled_s))
            if isinstance(item, ChangeSettings):
                self.findings += [*map(Found.join, found.values()), item]
                found.clear()
        self.findings += list(map(Found.join, found.values()))
        view = self._history.view(self.overview.snapshot)
        # In one long block, each rule's alarms come together.
        alarm_log = tuple(sorted(view.alarm_log, key=lambda event: event.time))
        self.overview = replace(view, alarm_log=alarm_log)


class FirstPassThread:
    """The thread that advances the newest first pass."""

    def __init__(self, first_pass: FirstPass) -> None:
        self.first_pass = first_pass
        self._wake, self._is_closed = threading.Event(), False
        self._may_work = threading.Event()
        self._may_work.set()
        self._thread = threading.Thread(target=self._work, name="replay first pass", daemon=True)
        self._thread.start()

    def begin(self, first_pass: FirstPass) -> None:
        """Drop the present first pass for another."""
        self.first_pass = first_pass
        self._wake.set()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Begin no further segment meanwhile, and so leave the interpreter to more urgent work."""
        self._may_work.clear()
        try:
            yield
        finally:
            self._may_work.set()

    def close(self) -> None:
        """Stop, and wait for the thread."""
        self._is_closed = True
        self._wake.set()
        self._thread.join()

    def _work(self) -> None:
        while not self._is_closed:
            self._may_work.wait()
            first_pass = self.first_pass
            try:
                if not first_pass.is_finished and first_pass.advance():
                    continue
            except Exception as error:
                first_pass.give_up(error)
            self._wake.wait(None if first_pass.is_finished else _FOLLOW_S)
            self._wake.clear()
