"""One live patient: an engine and its recording, each of which outlives the other's failure."""

import dataclasses
import logging
from collections.abc import Callable, Iterable
from typing import Any

from acquisition.source import Feed, Kind
from monitor.engine.compiling import prepare_kinds
from monitor.engine.core import Engine
from monitor.engine.unhurried import UnhurriedEngine
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.inputs import Fault, Input
from monitor.model.settings import Settings
from monitor.model.snapshot import Snapshot
from monitor.model.update import Update
from monitor.recording.writer import Recorder

# Analysis counts as working again after this much signal without an exception.
RECOVERY_S = 30.0
# Samples that wait this long for analysis have delayed alarms enough to say so.
BEHIND_S = 2.0

_log = logging.getLogger(__name__)


class Bed:
    """Feeds inputs to an engine and a recorder, and adds their faults to the log as inputs."""

    def __init__(self, engine: Engine, recorder: Recorder | None = None) -> None:
        self.engine, self.recorder = engine, recorder
        self.may_wait = True
        """Whether an `UnhurriedEngine` may put work off. Unset it while someone watches the bed."""
        self._unhurried = engine if isinstance(engine, UnhurriedEngine) else None
        self.faults: dict[str, str] = {}
        """The technical states that hold, each with its cause."""
        self._failure = ""
        self._failed_s = 0.0
        self._last_resort: tuple[Alarm, ...] = ()
        self._snapshot = engine.snapshot()

    def poll(self, feed: Feed) -> list[Update] | None:
        """Push what has arrived, or return None at the end. A feed that fails is read no more."""
        if "source-failed" in self.faults:
            return []
        try:
            blocks = feed.poll()
        except Exception as error:
            _log.error("the source failed", exc_info=error)
            return self.set_fault("source-failed", str(error) or type(error).__name__)
        return None if blocks is None else self.push(blocks)

    def push(self, items: Iterable[Input]) -> list[Update]:
        """Analyse and record inputs. A failure becomes a technical alarm, never an exception."""
        updates: list[Update] = []
        unhurried, recorder = self._unhurried if self.may_wait else None, self.recorder
        held: list[Any] = []
        for item in items:
            if unhurried and unhurried.hold(item):
                held.append(item)
                continue
            if held and recorder:
                recorder.write_held(held)
                held = []
            updates += self.catch_up()
            updates += filter(None, [self._push(item)])
        if held and recorder:
            recorder.write_held(held)
        if unhurried:
            updates += self._do(unhurried.work)
        if self._failure and self.engine.time > self._failed_s + RECOVERY_S:
            self._failure = ""
        problem = recorder.problem if recorder else ""
        if self.faults or self._failure or problem:
            updates += self.set_fault("analysis-failed", self._failure)
            updates += self.set_fault("recording-failed", problem) if recorder else ()
        return updates

    def catch_up(self) -> list[Update]:
        """Do any work that was put off, as before a snapshot."""
        return self._do(self._unhurried.catch_up) if self._unhurried else []

    def set_fault(self, name: str, problem: str) -> list[Update]:
        """Begin a technical state, or end it if there is no problem. Only a change is logged."""
        if bool(problem) == (name in self.faults):
            return []
        if problem:
            self.faults[name] = problem
        else:
            del self.faults[name]
        updates = self.catch_up()
        update = self._push(Fault(name, bool(problem), problem))
        return updates + ([update] if update else self._raise_last_resort())

    def note_lateness(self, late_s: float) -> list[Update]:
        """Say how late the analysis runs. `falling-behind` ends below half of the limit."""
        if late_s <= BEHIND_S / 2 and not self.faults:
            return []
        limit_s = BEHIND_S / 2 if "falling-behind" in self.faults else BEHIND_S
        problem = f"analysis is {late_s:.0f} s late" if late_s > limit_s else ""
        return self.set_fault("falling-behind", problem)

    def snapshot(self) -> Snapshot:
        """Return the engine's state, or the last one that it could give."""
        try:
            self._snapshot = self.engine.snapshot()
        except Exception as error:
            self._note_failure(error)
        if self._last_resort:
            alarms = (*self._snapshot.alarms, *self._last_resort)
            return dataclasses.replace(self._snapshot, alarms=alarms)
        return self._snapshot

    def close(self) -> Update:
        """Settle what is pending, and close the recording. Call `catch_up` first for its news."""
        self.catch_up()
        update = Update(self.engine.time)
        try:
            update = self.engine.flush()
        except Exception as error:
            self._note_failure(error)
        if self.recorder:
            self.recorder.close(update)
        return update

    def _do(self, work: Callable[[list[Update]], None]) -> list[Update]:
        updates: list[Update] = []
        try:
            work(updates)
        except Exception as error:
            self._note_failure(error)
        if updates and self.recorder:
            self.recorder.write_results(updates)
        return updates

    def _push(self, item: Input) -> Update | None:
        update = None
        try:
            update = self.engine.push(item)
        except Exception as error:
            self._note_failure(error)
        if self.recorder:
            self.recorder.write(item, update)
        return update

    def _note_failure(self, error: Exception) -> None:
        if not self._failure:
            _log.error("analysis failed", exc_info=error)
        self._failure, self._failed_s = f"{type(error).__name__}: {error}", self.engine.time

    def _raise_last_resort(self) -> list[Update]:
        """Raise an alarm without the alarm engine, which is itself what has failed."""
        if self._last_resort:
            return []
        time, message = self.engine.time, f"Alarms have failed: {self._failure}"
        alarm = Alarm("alarms-failed", "analysis-failed", message, Priority.HIGH, True, time)
        self._last_resort = (alarm,)
        return [Update(time, alarms=(AlarmEvent(time, Change.RAISED, alarm),))]


def warm_up(kinds: Iterable[Kind], settings: Settings) -> None:
    """Compile or load the kernels that these signals need, before their clocks start."""
    prepare_kinds(kinds)
