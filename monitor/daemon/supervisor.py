"""The daemon's main loop. It alone changes the beds' records, and never waits for an output."""

import contextlib
import dataclasses
import logging
import math
import os
import queue
import secrets
import time
from collections.abc import Callable, Sequence

from acquisition.errors import UserError
from monitor.alarms.limits import with_limits, with_rules
from monitor.alarms.rules import check_rules
from monitor.daemon import inbox, metrics, systemd
from monitor.daemon.config import Config
from monitor.daemon.ledger import OutboxMessage, load_beds
from monitor.daemon.outbox import SECTION_PREFIX, Outbox
from monitor.daemon.outputs.command import Program
from monitor.daemon.outputs.lines import JsonLines
from monitor.daemon.outputs.mqtt import Mqtt
from monitor.daemon.outputs.webhook import Webhook
from monitor.daemon.protocol import (
    AddMark,
    BedCommand,
    BedFrame,
    BedReport,
    BedStatus,
    NewPatient,
    Snapshots,
    Watch,
    WorkerAlive,
)
from monitor.daemon.store import StateStore
from monitor.daemon.worker_process import SILENT_S, WorkerProcess
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.inputs import ChangeSettings
from monitor.model.settings import SetLimit, Settings
from monitor.support import cores
from monitor.ward.frames import limits_refusal

STOP, RELOAD = "stop", inbox.RELOAD
STOPPED_RULE = "monitoring-stopped"
# An alarm is saved before it is sent, unless the disk takes longer than this.
SAVE_FIRST_S = 0.03
CLOSING_S = 60.0
_LAST_DELIVERIES_S = 3.0
_TICK_S = 0.1
_MOST_WAITING = 10_000

_log = logging.getLogger(__name__)


class Supervisor:
    """Runs a config. `read_again` reads the config's file again when rules are to be reloaded."""

    def __init__(self, config: Config, read_again: Callable[[], Config]) -> None:
        self._config, self._read_again = config, read_again
        hidden = {*config.secret_variables, *systemd.VARIABLES}
        self._environment = {k: v for k, v in os.environ.items() if k not in hidden}
        names = [bed.name for bed in config.beds]
        self._workers = [
            WorkerProcess(
                names[first :: config.workers], core, self._environment, self._on_worker_message
            )
            for first, core in enumerate(cores.share_out(config.workers, cores.usable()))
        ]
        self._worker_of = {bed: worker for worker in self._workers for bed in worker.beds}
        self._incoming: queue.SimpleQueue[tuple[WorkerProcess | None, object]] = queue.SimpleQueue()
        self._notifier = systemd.Notifier()
        self._mqtt: Mqtt | None = None
        self._outboxes: list[Outbox] = []
        self._unsent: list[OutboxMessage] = []
        self._is_ready = self._is_stopping = False
        self._reload_problem = ""

    def ask(self, what: BedCommand | str) -> None:
        """Ask for `STOP`, `RELOAD` or a bed's command, from any thread or a signal handler."""
        self._request(inbox.Request(what))

    def run(self) -> None:
        """Monitor until asked to stop."""
        with contextlib.ExitStack() as closing:
            self._open(closing)
            try:
                while not self._is_stopping:
                    self._start_workers()
                    self._step()
            finally:
                self._stop_workers()
        _log.info("stopped")

    def problems(self) -> list[str]:
        """Return all that keeps alarms from being raised or delivered."""
        down = [name for name, bed in self._beds.items() if not metrics.is_up(bed)]
        found = [f"{bed} is not being analysed" for bed in down]
        found += [f"{each.name}: {problem}" for each in self._outboxes if (problem := each.problem)]
        others = (self._mqtt and self._mqtt.problem, self._store.problem, self._reload_problem)
        return found + [problem for problem in others if problem]

    def _open(self, closing: contextlib.ExitStack) -> None:
        config = self._config
        self._store = store = StateStore(config.state_folder / "outbox.sqlite")
        closing.callback(store.close)
        self._beds = load_beds(config.beds, store)
        if config.metrics:
            figures = metrics.Metrics(self._beds, self._outboxes)
            closing.callback(metrics.serve(*config.metrics, figures, self.problems))
        commands = inbox.Inbox(config.state_folder, self._request, is_alone=store.is_locked)
        closing.callback(commands.close)
        if config.broker:
            self._mqtt = Mqtt(config.broker, config.name, list(self._beds), self.ask)
            closing.callback(self._mqtt.close)
            self._outboxes.append(Outbox(self._mqtt, store))
        self._outboxes += [
            Outbox(JsonLines(config.json_lines), store),
            *(Outbox(Webhook(each), store, each.selection) for each in config.webhooks),
            *(Outbox(Program(c, self._environment), store, c.selection) for c in config.commands),
        ]
        closing.callback(self._close_outboxes)
        for name, record in self._beds.items():
            self._apply_report(BedReport(name, record.status))
        for section, count in store.untaken().items():
            output = section.removeprefix(SECTION_PREFIX)
            _log.warning("%d alarms wait for %s, which the config no longer has", count, output)
        if self._mqtt:
            self._mqtt.start()

    def _request(self, request: inbox.Request) -> None:
        if request.what == STOP or self._incoming.qsize() < _MOST_WAITING:
            self._incoming.put((None, request))

    def _on_worker_message(self, worker: WorkerProcess, item: object) -> None:
        if not isinstance(item, Snapshots | BedFrame) or self._incoming.qsize() < _MOST_WAITING:
            self._incoming.put((worker, item))

    def _start_workers(self) -> None:
        for worker in self._workers:
            worker.kill_if_hung()
            if time.monotonic() >= worker.start_at:
                records = [self._beds[bed] for bed in worker.beds]
                for report in (r for each in records for r in each.admission(time.time())):
                    self._apply_report(report)
                worker.start([record.assignment(self._mqtt is not None) for record in records])

    def _step(self) -> None:
        began = time.monotonic()
        with contextlib.suppress(queue.Empty):
            self._handle(*self._incoming.get(timeout=_TICK_S))
            for _ in range(self._incoming.qsize()):
                self._handle(*self._incoming.get_nowait())
        if self._unsent:
            self._store.wait_until_saved(SAVE_FIRST_S)
            self._send_unsent()
        if (took_s := time.monotonic() - began) > SILENT_S / 2:
            for worker in self._workers:
                worker.extend_deadline(took_s)
        self._notifier.ping_watchdog()

    def _handle(self, worker: WorkerProcess | None, item: object) -> None:
        match item:
            case Snapshots():
                for snapshot in item.beds:
                    bed = self._beds[snapshot.bed]
                    bed.snapshot, bed.snapshot_at = snapshot, time.monotonic()
                    if self._mqtt:
                        self._mqtt.publish_snapshot(snapshot.bed, snapshot.message)
            case BedFrame() if self._mqtt:
                self._mqtt.publish_frame(item.bed, item.parts)
            case BedReport():
                self._apply_report(item)
            case WorkerAlive() if worker:
                worker.note_alive(item)
                self._announce_if_ready()
            case None if worker:
                self._on_worker_exit(worker)
            case inbox.Request(BedCommand(command=Watch()) as command):
                self._forward(command)  # The viewer asks again by itself.
            case inbox.Request(BedCommand() as command):
                if refusal := self._forward(command):
                    _log.warning("%s", refusal)
                item.answer(refusal)
            case inbox.Request(inbox.RELOAD):
                self._reload()
                item.answer(self._reload_problem)
            case _:
                self._is_stopping = True

    def _forward(self, request: BedCommand) -> str:
        """Send a command to its bed's worker, and return why that failed, or "".

        A new patient is never refused: without a worker, the command waits for the next one.
        """
        if (worker := self._worker_of.get(request.bed)) is None:
            return f"the running daemon has no bed {request.bed!r}; restart it to add one"
        if isinstance(request.command, SetLimit):
            return self._set_limit(request.bed, request.command)
        if isinstance(request.command, AddMark) and not self._beds[request.bed].status.recording:
            return f"{request.bed} is not being recorded, so a mark or a phase would be lost"
        if isinstance(request.command, NewPatient):
            self._beds[request.bed].await_patient(request.command.label)
            self._store.wait_until_saved(SAVE_FIRST_S)
            worker.send(request)
        elif self._is_stopping or not worker.send(request):
            return f"{request.bed} is not running, and has missed a command; send it again"
        return ""

    def _set_limit(self, bed: str, limit: SetLimit) -> str:
        if not self._beds[bed].config.allow_limit_changes:
            return limits_refusal(bed)
        try:
            self._configure(bed, with_limits(self._beds[bed].config.settings, limit))
        except UserError as error:
            return f"{bed}: {error}"
        _log.info("%s: the limit of %s is now %g", bed, limit.rule, limit.amount)
        return ""

    def _configure(self, bed: str, settings: Settings) -> None:
        """Give a bed other settings. If it has no worker, the next one starts with them."""
        self._beds[bed].configure(settings)
        self._worker_of[bed].send(BedCommand(bed, ChangeSettings(settings)))
        if self._mqtt:
            self._mqtt.set_state(bed, self._beds[bed].state(self._config.name))

    def _apply_report(self, report: BedReport) -> None:
        record = self._beds[report.bed]
        with self._store.transaction:
            messages = record.apply(report)
            for message in messages:
                for outbox in self._outboxes:
                    outbox.save(message)
        self._unsent += messages
        if self._mqtt and not messages:
            self._mqtt.set_state(report.bed, record.state(self._config.name))

    def _send_unsent(self) -> None:
        messages, self._unsent = self._unsent, []
        for message in messages:
            for outbox in self._outboxes:
                outbox.send(message)
        if self._mqtt:
            for bed in dict.fromkeys(message.bed for message in messages):
                self._mqtt.set_state(bed, self._beds[bed].state(self._config.name))

    def _announce_if_ready(self) -> None:
        if not self._is_ready and all(worker.is_ready for worker in self._workers):
            self._is_ready = True
            count, folders = len(self._beds), [b.folder for b in self._config.beds if b.folder]
            where = f", recording in {folders[0].parent}" if folders else ""
            _log.info("ready: monitoring %d bed%s%s", count, "s" * (count > 1), where)
            if self._mqtt:
                self._mqtt.go_online()
            self._notifier.notify(f"READY=1\nSTATUS=Beds: {count}")

    def _on_worker_exit(self, worker: WorkerProcess) -> None:
        """Raise an alarm on a dead worker's beds. The next worker clears it when it starts them."""
        cause = worker.reap()
        if self._is_stopping:
            return
        _log.error("monitoring of %s has stopped, as %s; restarting", _listed(worker.beds), cause)
        now, message = time.time(), f"Monitoring has stopped: {cause}"
        for bed in worker.beds:
            record, alarm_id = self._beds[bed], f"{STOPPED_RULE}@{secrets.token_hex(4)}"
            alarm = Alarm(alarm_id, STOPPED_RULE, message, Priority.HIGH, True, now)
            is_new = all(each.rule != STOPPED_RULE for each in record.alarms)
            events = (AlarmEvent(now, Change.RAISED, alarm),) * is_new
            self._apply_report(BedReport(bed, BedStatus(record.status.patient), events))
            record.snapshot_at = -math.inf

    def _reload(self) -> None:
        """Give every bed its new rules, or none of them."""
        try:
            config = self._read_again()
            texts = {bed.name: bed.settings.rules for bed in config.beds}
            changed = {}
            for name, record in self._beds.items():
                settings, text = record.config.settings, texts.get(name)
                if text is not None and text != settings.rules:
                    check_rules(
                        text, settings, f"{name}, whose other settings need a restart to change"
                    )
                    changed[name] = with_rules(settings, text)
        except UserError as error:
            self._reload_problem = f"the old rules stay in force: {error}"
            _log.error("%s", self._reload_problem)
            return
        self._reload_problem = ""
        for name, settings in changed.items():
            self._configure(name, settings)
        outcome = f"new rules for {_listed(list(changed))}" if changed else "the rules are the same"
        _log.info("reloaded: %s", outcome)
        running = tuple(record.config for record in self._beds.values())
        if config != dataclasses.replace(self._config, beds=running):
            _log.warning("the config has other changes too, which wait for a restart")

    def _stop_workers(self) -> None:
        self._is_stopping = True
        self._notifier.notify("STOPPING=1")
        for worker in self._workers:
            worker.ask_to_stop()
        deadline = time.monotonic() + CLOSING_S
        while any(worker.pid for worker in self._workers) and time.monotonic() < deadline:
            self._step()
        for worker in self._workers:
            if worker.pid:
                worker.reap()

    def _close_outboxes(self) -> None:
        deadline = time.monotonic() + _LAST_DELIVERIES_S
        for outbox in self._outboxes:
            outbox.close(deadline)
            if outbox.waiting:
                _log.warning("%s: %d alarms wait for the next start", outbox.name, outbox.waiting)


def _listed(beds: Sequence[str]) -> str:
    return f"{len(beds)} beds" if len(beds) > 3 else ", ".join(beds)
