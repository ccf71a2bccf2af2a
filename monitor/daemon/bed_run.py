"""A bed from one start to the next: one feed, one engine and one recording."""

import contextlib
import dataclasses
import logging
import random
import secrets
import time
from collections.abc import Sequence

from acquisition.devices import DeviceFeed
from acquisition.errors import UserError
from acquisition.paced import PacedFeed
from acquisition.simulator import SimulatedPatient
from acquisition.simulator.sensors import AHEAD_S
from acquisition.source import Block, Feed, Mark, MarkRole, SourceInfo, Tick
from acquisition.timing.clock import HostClock
from monitor.daemon.config import BedConfig, Simulation
from monitor.daemon.protocol import AddMark
from monitor.daemon.recent import RecentPast
from monitor.engine.core import Engine
from monitor.engine.unhurried import UnhurriedEngine
from monitor.model.alarm import Alarm, AlarmEvent
from monitor.model.inputs import Acknowledge, Input, Restore
from monitor.model.update import Update
from monitor.recording.writer import Recorder, default_path
from monitor.sessions.bed import Bed

_log = logging.getLogger(__name__)
_elapsed_s = HostClock().elapsed_s


class BedRun:
    """One run of a bed. If its signals or its recording fail, it starts anyway, with an alarm.

    Alarms go in and come out in their published form, which `protocol` describes.
    """

    def __init__(self, config: BedConfig, *, keeps_past: bool = False) -> None:
        self.token = secrets.token_hex(4)
        self.allow_limit_changes = config.allow_limit_changes
        self.past = RecentPast() if keeps_past else None
        self._speed = config.source.speed if isinstance(config.source, Simulation) else 1.0
        self.source_problem = self.recording_problem = self.phase = ""
        self._feed, engine = self._open(config)
        self.bed = Bed(engine, self._record(config))
        self._origin_s = _elapsed_s()

    @property
    def info(self) -> SourceInfo:
        """What is known of its source."""
        return self._feed.info

    @property
    def is_simulated(self) -> bool:
        """Whether the source has said so."""
        return self._feed.info.simulated

    def begin(self, alarms: Sequence[Alarm]) -> list[AlarmEvent]:
        """Start the clock, with the alarms that were showing."""
        self._origin_s = _elapsed_s()
        updates = self.bed.poll(self._feed) or []
        if alarms:
            restored = (dataclasses.replace(a, raised_s=self._own_s(a.raised_s)) for a in alarms)
            updates += self.bed.push([Restore(tuple(restored))])
        if self.source_problem:
            updates += self.bed.set_fault("source-failed", self.source_problem)
        if self.recording_problem:
            updates += self.bed.set_fault("recording-failed", self.recording_problem)
        return self.published(updates)

    def poll(self) -> list[AlarmEvent]:
        """Analyse and record what has arrived."""
        updates = self.bed.poll(self._feed)
        if self.bed.faults:
            self.source_problem = self.source_problem or self.bed.faults.get("source-failed", "")
        return self.published(updates) if updates else []

    def apply(self, item: Input | AddMark) -> list[AlarmEvent]:
        """Give the engine a user's command."""
        updates = self.bed.catch_up()
        if isinstance(item, AddMark):
            self.phase = item.text if item.role is MarkRole.PHASE else self.phase
            time_s = max(self.bed.engine.time - item.seconds_ago, self.info.start_s)
            item = Mark(time_s, item.text, role=item.role)
        if isinstance(item, Acknowledge) and item.alarm_id:
            item = dataclasses.replace(item, alarm_id=item.alarm_id.removesuffix(f"@{self.token}"))
        return self.published(updates + self.bed.push([item]))

    def close(self) -> list[AlarmEvent]:
        """Take the last samples, and let go of the devices and the recording."""
        with contextlib.closing(self._feed):
            updates = self.bed.poll(self._feed) or []
            return self.published([*updates, *self.bed.catch_up(), self.bed.close()])

    def published(self, updates: Sequence[Update]) -> list[AlarmEvent]:
        """Return the updates' alarm events with unique ids and Unix times. Call it for all."""
        if updates and self.past:
            try:
                self.past.add(updates, self.bed.engine.settings)
            except Exception:  # Alarms must go on.
                _log.exception("the ward can no longer open this bed")
                self.past = None
        return [
            AlarmEvent(self.unix_s(event.time), event.change, self._published(event.alarm))
            for update in updates
            for event in update.alarms
        ]

    def unix_s(self, own_s: float) -> float:
        """Convert a time on the sample clock to Unix time, by the wall clock as it is set now."""
        return time.time() - (_elapsed_s() - self._origin_s) + own_s / self._speed

    def _own_s(self, unix_s: float) -> float:
        return (unix_s - self.unix_s(0.0)) * self._speed

    def _published(self, alarm: Alarm) -> Alarm:
        published_id = alarm.id if "@" in alarm.id else f"{alarm.id}@{self.token}"
        return dataclasses.replace(alarm, id=published_id, raised_s=self.unix_s(alarm.raised_s))

    def _open(self, config: BedConfig) -> tuple[Feed, Engine]:
        try:
            with contextlib.ExitStack() as undo:
                feed = open_feed(config)
                undo.callback(feed.close)
                engine = UnhurriedEngine(feed.info, config.settings)
                undo.pop_all()
                return feed, engine
        except Exception as error:
            self.source_problem = _logged(config, "cannot start", error)
            return _NoSignals(), Engine(_NoSignals.info, config.settings)

    def _record(self, config: BedConfig) -> Recorder | None:
        if config.folder is None or self.source_problem:
            return None
        try:
            path, label = default_path(config.patient, config.folder), config.patient
            return Recorder(path, self._feed.info, config.settings, label=label, roll_daily=True)
        except Exception as error:
            self.recording_problem = _logged(config, "cannot record", error)
            return None


def open_feed(config: BedConfig) -> Feed:
    """Return a bed's signals. Devices that are not plugged in yet are waited for."""
    if not isinstance(simulation := config.source, Simulation):
        return DeviceFeed(simulation, wait_for_devices=True)
    # With one length for all, every bed would make its next block in the same round.
    block_s = AHEAD_S * random.uniform(0.5, 1.5)
    patient = SimulatedPatient(
        simulation.scenario, seed=simulation.seed, kinds=simulation.kinds, block_s=block_s
    )
    return PacedFeed(patient, speed=simulation.speed)


class _NoSignals:
    """Keeps the clock running for a bed that could not start."""

    info = SourceInfo(())

    def __init__(self) -> None:
        self._origin_s = _elapsed_s()

    def poll(self) -> list[Block]:
        return [Tick(_elapsed_s() - self._origin_s)]

    def close(self) -> None:
        pass


def _logged(config: BedConfig, what: str, error: Exception) -> str:
    is_expected = isinstance(error, UserError | OSError)
    _log.error("%s: %s: %s", config.name, what, error, exc_info=None if is_expected else error)
    return str(error) or type(error).__name__
