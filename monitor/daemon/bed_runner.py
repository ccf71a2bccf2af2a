"""One bed in a worker, from patient to patient and through its failures."""

import dataclasses
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, wait
from pathlib import Path

from monitor.daemon.bed_run import BedRun
from monitor.daemon.messages import snapshot_message
from monitor.daemon.protocol import (
    Assignment,
    BedFrame,
    BedReport,
    BedSnapshot,
    BedStatus,
    Command,
    NewPatient,
    Watch,
)
from monitor.daemon.viewers import Viewers
from monitor.model.alarm import AlarmEvent, Change
from monitor.model.inputs import ChangeSettings
from monitor.model.settings import SetLimit
from monitor.support import private
from monitor.support.disk import low_disk_problem, try_writing
from monitor.ward.frames import to_parts

# A run that lacks its signals or its recording is replaced after this long, doubled each time.
RETRY_S = (10.0, 600.0)
DISK_EVERY_S = 10.0

_log = logging.getLogger(__name__)


class BedRunner:
    """Runs one bed, and gives its messages to `send`.

    Whatever may wait for a disk or a device goes to `slow_jobs`, so that a turn never waits.
    """

    def __init__(
        self,
        assignment: Assignment,
        slow_jobs: Executor,
        send: Callable[[BedReport | BedFrame], None],
    ) -> None:
        self._config, self._slow_jobs, self._send = assignment.config, slow_jobs, send
        self.snapshot_phase = 1.0
        """Where its snapshots fall within their period, from 0 to 1."""
        self._showing = {alarm.id: alarm for alarm in assignment.alarms}
        self._viewers, self._can_be_watched = Viewers(), assignment.can_be_watched
        self._status: BedStatus | None = None
        self._run: BedRun | None = None
        self._next_run: Future[tuple[list[AlarmEvent], BedRun]] | None = None
        self._is_new_patient = False
        self._commands: list[Command] = []
        self._disk: Future[tuple[str, bool]] | None = None
        self._pause_s: float | None = None
        self._retry_s = RETRY_S[0]
        self._retry_at = self._snapshot_at = self._disk_at = self._late_s = 0.0
        self._restart()

    @property
    def has_started(self) -> bool:
        """Whether its first run has begun."""
        return self._status is not None

    def opens_within(self, seconds: float) -> bool:
        """Wait for its devices and its recording, and return whether they are open."""
        return self._next_run is None or bool(wait([self._next_run], seconds).done)

    def queue(self, command: Command) -> None:
        """Take a command, which is applied at the next turn."""
        if isinstance(command, Watch):
            self._viewers.take(command)
        else:
            self._commands.append(command)

    def turn(self, now: float, late_s: float = 0.0) -> bool:
        """Analyse what has arrived, and report. `now` is by `time.monotonic`.

        Returns whether its `snapshot` is due.
        """
        if self._next_run and self._next_run.done():
            self._begin_next_run(now)
        if (run := self._run) is None:
            return False
        run.bed.may_wait = not self._viewers.until
        events = run.poll()
        if updates := run.bed.note_lateness(late_s):
            events += run.published(updates)
        while self._commands and not isinstance(command := self._commands[0], NewPatient):
            del self._commands[0]
            if isinstance(command, ChangeSettings):
                self._config = dataclasses.replace(self._config, settings=command.settings)
            assert not isinstance(command, SetLimit | Watch)  # Neither is ever queued.
            events += run.apply(command)
        self._report(run, events)
        if self._viewers.until:
            self._send_frames(run, now)
        if late_s > self._late_s:
            self._late_s = late_s
        if self._commands:
            self._admit(self._commands.pop(0))
            return False
        return now >= self._snapshot_at

    def snapshot(self, now: float) -> BedSnapshot:
        """Return its readings, just after a turn that called for them."""
        run, config = self._run, self._config
        assert run is not None
        events = run.published(run.bed.catch_up())
        snapshot = run.bed.snapshot()
        self._publish(self._status_of(run), events)
        message = snapshot_message(config.name, snapshot, run.unix_s(snapshot.time))
        late_s, self._late_s = self._late_s, 0.0
        self._snapshot_at += config.snapshot_every_s
        if self._snapshot_at < now:  # Or the snapshots of all beds would fall in one round.
            self._snapshot_at = now + config.snapshot_every_s * self.snapshot_phase
        self._check_disk_and_retry(run, now)
        return BedSnapshot(config.name, message, late_s)

    def close(self) -> None:
        """Close the recording. Alarms that are showing stay so, for the next start."""
        if self._next_run:
            self._begin_next_run(time.monotonic())
        if run := self._run:
            self._run = None
            self._publish(BedStatus(self._config.patient), run.close())

    def _admit(self, command: Command) -> None:
        assert isinstance(command, NewPatient)
        _log.info("%s: new patient", self._config.name)
        settings = dataclasses.replace(self._config.settings, limits=())
        self._config = dataclasses.replace(self._config, patient=command.label, settings=settings)
        self._is_new_patient, self._retry_s = True, RETRY_S[0]
        self._restart()

    def _restart(self) -> None:
        old, config, self._run = self._run, self._config, None

        def replace_run() -> tuple[list[AlarmEvent], BedRun]:
            try:
                last = old.close() if old else []
            except Exception:
                _log.exception("%s: its devices did not close", config.name)
                last = []
            return last, BedRun(config, keeps_past=self._can_be_watched)

        self._next_run = self._slow_jobs.submit(replace_run)

    def _begin_next_run(self, now: float) -> None:
        assert self._next_run is not None
        (last, run), self._next_run = self._next_run.result(), None
        if self._status:
            self._publish(self._status, last)
            if self._is_new_patient:
                ended = [AlarmEvent.cleared(time.time(), a) for a in self._showing.values()]
                self._publish(self._status, ended)
        if self._is_new_patient:
            self._status = BedStatus(self._config.patient)
            self._send(BedReport(self._config.name, self._status, is_admission=True))
        self._run, self._is_new_patient, self._disk = run, False, None
        self._retry_at, self._disk_at = now + self._retry_s, now
        for assumption in run.bed.engine.assumptions:
            _log.warning("%s: %s", self._config.name, assumption)
        self._pause_s = None
        events = run.begin(tuple(self._showing.values()))
        self._publish(self._status_of(run), events)

    def _report(self, run: BedRun, events: Sequence[AlarmEvent]) -> None:
        pause_s = run.bed.engine.paused_until_s
        if events or pause_s != self._pause_s or (self._status and self._status.phase != run.phase):
            self._pause_s = pause_s
            self._publish(self._status_of(run), events)

    def _status_of(self, run: BedRun) -> BedStatus:
        state = run.bed.recorder.state if run.bed.recorder else None
        name = state.path.name if state and state.path and not state.problem else None
        until = None if self._pause_s is None else float(round(run.unix_s(self._pause_s)))
        return BedStatus(self._config.patient, name, until, run.is_simulated, run.phase)

    def _publish(self, status: BedStatus, events: Sequence[AlarmEvent]) -> None:
        for event in events:
            self._showing[event.alarm.id] = event.alarm
            if event.change is Change.CLEARED:
                del self._showing[event.alarm.id]
        if events or status != self._status:
            self._status = status
            self._send(BedReport(self._config.name, status, tuple(events)))

    def _send_frames(self, run: BedRun, now: float) -> None:
        self._report(run, run.published(run.bed.catch_up()))
        try:
            for frame in self._viewers.frames(run, self._config.patient, now):
                self._send(BedFrame(self._config.name, to_parts(frame)))
        except Exception:  # Its viewers see that frames have stopped. Alarms must go on.
            _log.exception("%s: a frame could not be made", self._config.name)
            self._viewers.until.clear()
            self._viewers.forget(run)

    def _check_disk_and_retry(self, run: BedRun, now: float) -> None:
        """Watch the disk, and try again for what the run lacks."""
        config, can_record = self._config, False
        if self._disk and self._disk.done():
            (problem, can_record), self._disk = self._disk.result(), None
            self._report(run, run.published(run.bed.set_fault("low-disk", problem)))
        elif config.folder and not self._disk and now >= self._disk_at:
            self._disk_at = now + DISK_EVERY_S
            place = config.folder, config.least_free_bytes
            self._disk = self._slow_jobs.submit(_check_folder, *place, not run.recording_problem)
        if now >= self._retry_at and (run.source_problem or (run.recording_problem and can_record)):
            self._retry_s = min(2 * self._retry_s, RETRY_S[1])
            self._restart()


def _check_folder(folder: Path, least_free_bytes: float, is_recording: bool) -> tuple[str, bool]:
    """Return why the disk is low, and whether a recording could begin in the folder."""
    problem = low_disk_problem(folder, least_free_bytes)
    try:
        if not is_recording:
            private.make_folder(folder)
            try_writing(folder)
    except OSError:
        return problem, False
    return problem, True
