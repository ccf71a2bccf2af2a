"""The daemon's main loop. It alone changes the ledger, and it waits for no output and no bed."""

import contextlib
import dataclasses
import logging
import os
import queue
import secrets
import time
from collections.abc import Callable, Sequence

from acquisition.errors import UserError
from monitor.alarms.rules import check_rules
from monitor.daemon import inbox, metrics, systemd
from monitor.daemon.config import Config
from monitor.daemon.ledger import OutboxMessage, open_accounts
from monitor.daemon.outbox import Outbox, unclaimed
from monitor.daemon.outputs.command import Program
from monitor.daemon.outputs.lines import JsonLines
from monitor.daemon.outputs.mqtt import Mqtt
from monitor.daemon.outputs.webhook import Webhook
from monitor.daemon.protocol import (
    BedCommand,
    BedReport,
    BedSnapshot,
    BedStatus,
    NewPatient,
    WorkerAlive,
)
from monitor.daemon.store import StateStore
from monitor.daemon.worker_process import SILENT_S, WorkerProcess
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.inputs import ChangeSettings
from monitor.support import cores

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
    """Runs a config. `read_again` gives the config anew, for its rules."""

    def __init__(self, config: Config, read_again: Callable[[], Config]) -> None:
        self._config, self._read_again = config, read_again
        hidden = {*config.secret_variables, *systemd.VARIABLES}
        self._environment = {k: v for k, v in os.environ.items() if k not in hidden}
        names = [bed.name for bed in config.beds]
        self._crews = [
            WorkerProcess(names[first :: config.workers], core, self._environment, self._hear)
            for first, core in enumerate(cores.share_out(config.workers, cores.usable()))
        ]
        self._crew_of = {bed: crew for crew in self._crews for bed in crew.beds}
        self._readings = dict.fromkeys(names, metrics.BedReading())
        self._news: queue.SimpleQueue[tuple[WorkerProcess | None, object]] = queue.SimpleQueue()
        self._notifier = systemd.Notifier()
        self._mqtt: Mqtt | None = None
        self._couriers: list[Outbox] = []
        self._letters: list[OutboxMessage] = []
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
                    self._turn()
            finally:
                self._stop_workers()
        _log.info("stopped")

    def problems(self) -> list[str]:
        """Return all that keeps alarms from being raised or delivered."""
        down = [bed for bed in self._readings if not self._metrics.is_up(bed)]
        found = [f"{bed} is not being analysed" for bed in down]
        found += [f"{each.name}: {problem}" for each in self._couriers if (problem := each.problem)]
        others = (self._mqtt and self._mqtt.problem, self._store.problem, self._reload_problem)
        return found + [problem for problem in others if problem]

    def _open(self, closing: contextlib.ExitStack) -> None:
        config = self._config
        self._store = store = StateStore(config.state_folder / "outbox.sqlite")
        closing.callback(store.close)
        self._accounts = open_accounts(config.beds, store)
        silent_s = SILENT_S + config.beds[0].snapshot_every_s
        self._metrics = metrics.Metrics(self._readings, self._couriers, silent_s)
        if config.metrics:
            closing.callback(metrics.serve(*config.metrics, self._metrics, self.problems))
        closing.callback(inbox.Inbox(config.state_folder, self._request).close)
        if config.broker:
            self._mqtt = Mqtt(config.broker, config.name, list(self._accounts), self.ask)
            closing.callback(self._mqtt.close)
            self._couriers.append(Outbox(self._mqtt, store))
        self._couriers += [
            Outbox(JsonLines(config.json_lines), store),
            *(Outbox(Webhook(each), store, each.selection) for each in config.webhooks),
            *(Outbox(Program(c, self._environment), store, c.selection) for c in config.commands),
        ]
        closing.callback(self._close_couriers)
        for name, account in self._accounts.items():
            self._enter(BedReport(name, account.status))
        for output, count in unclaimed(store).items():
            _log.warning("%d alarms wait for %s, which the config no longer has", count, output)
        if self._mqtt:
            self._mqtt.start()

    def _request(self, request: inbox.Request) -> None:
        if request.what == STOP or self._news.qsize() < _MOST_WAITING:
            self._news.put((None, request))

    def _hear(self, crew: WorkerProcess, news: object) -> None:
        if not isinstance(news, BedSnapshot) or self._news.qsize() < _MOST_WAITING:
            self._news.put((crew, news))

    def _start_workers(self) -> None:
        for crew in self._crews:
            crew.kill_if_hung()
            if time.monotonic() >= crew.start_at:
                accounts = [self._accounts[bed] for bed in crew.beds]
                for report in (r for each in accounts for r in each.admission(time.time())):
                    self._enter(report)
                crew.start([account.assignment() for account in accounts])

    def _turn(self) -> None:
        began = time.monotonic()
        with contextlib.suppress(queue.Empty):
            self._take(*self._news.get(timeout=_TICK_S))
            for _ in range(self._news.qsize()):
                self._take(*self._news.get_nowait())
        if self._letters:
            self._store.wait_until_saved(SAVE_FIRST_S)
            self._post()
        if (took_s := time.monotonic() - began) > SILENT_S / 2:
            for crew in self._crews:
                crew.excuse(took_s)
        self._notifier.pat_watchdog()

    def _take(self, crew: WorkerProcess | None, news: object) -> None:
        match news:
            case BedSnapshot():
                self._update(news.bed, pulse=news, heard_at=time.monotonic())
                if self._mqtt:
                    self._mqtt.tell_snapshot(news.bed, news.snapshot)
            case BedReport():
                self._enter(news)
            case WorkerAlive() if crew:
                crew.hear(news)
                self._announce_if_ready()
            case None if crew:
                self._mourn(crew)
            case inbox.Request(BedCommand() as order):
                if refusal := self._pass_on(order):
                    _log.warning("%s", refusal)
                news.answer(refusal)
            case inbox.Request(inbox.RELOAD):
                self._reload()
                news.answer(self._reload_problem)
            case _:
                self._is_stopping = True

    def _pass_on(self, order: BedCommand) -> str:
        """Return why a command cannot be obeyed. A new patient can always wait for a worker."""
        if (crew := self._crew_of.get(order.bed)) is None:
            return f"the running daemon has no bed {order.bed!r}; restart it to add one"
        if isinstance(order.command, NewPatient):
            self._accounts[order.bed].await_patient(order.command.label)
            self._store.wait_until_saved(SAVE_FIRST_S)
            crew.send(order)
        elif self._is_stopping or not crew.send(order):
            return f"{order.bed} is not running, and has missed a command; send it again"
        return ""

    def _enter(self, report: BedReport) -> None:
        account = self._accounts[report.bed]
        with self._store:
            letters = account.enter(report)
            for letter in letters:
                for courier in self._couriers:
                    courier.keep(letter)
        self._letters += letters
        raised = sum(letter.event.change is Change.RAISED for letter in letters)
        self._update(
            report.bed,
            is_recording=report.status.recording is not None,
            alarms=account.alarms,
            raised=self._readings[report.bed].raised + raised,
        )
        if self._mqtt and not letters:
            self._mqtt.set_state(report.bed, account.state(self._config.name))

    def _post(self) -> None:
        letters, self._letters = self._letters, []
        for letter in letters:
            for courier in self._couriers:
                courier.post(letter)
        if self._mqtt:
            for bed in dict.fromkeys(letter.bed for letter in letters):
                self._mqtt.set_state(bed, self._accounts[bed].state(self._config.name))

    def _update(self, bed: str, **fields: object) -> None:
        self._readings[bed] = dataclasses.replace(self._readings[bed], **fields)  # type: ignore[arg-type]

    def _announce_if_ready(self) -> None:
        if not self._is_ready and all(crew.is_ready for crew in self._crews):
            self._is_ready = True
            count, folders = len(self._accounts), [b.folder for b in self._config.beds if b.folder]
            where = f", recording in {folders[0].parent}" if folders else ""
            _log.info("ready: monitoring %d bed%s%s", count, "s" * (count > 1), where)
            if self._mqtt:
                self._mqtt.go_online()
            self._notifier.say(f"READY=1\nSTATUS=Beds: {count}")

    def _mourn(self, crew: WorkerProcess) -> None:
        """Raise an alarm on a dead worker's beds. Its heir ends it, as it does any old fault."""
        cause = crew.bury()
        if self._is_stopping:
            return
        _log.error("monitoring of %s has stopped, as %s; restarting", _listed(crew.beds), cause)
        now, message = time.time(), f"Monitoring has stopped: {cause}"
        for bed in crew.beds:
            account, alarm_id = self._accounts[bed], f"{STOPPED_RULE}@{secrets.token_hex(4)}"
            alarm = Alarm(alarm_id, STOPPED_RULE, message, Priority.HIGH, True, now)
            is_new = all(each.rule != STOPPED_RULE for each in account.alarms)
            events = (AlarmEvent(now, Change.RAISED, alarm),) * is_new
            self._enter(BedReport(bed, BedStatus(account.status.patient), events))
            self._update(bed, heard_at=metrics.BedReading().heard_at)

    def _reload(self) -> None:
        """Give every bed its new rules, or none of them."""
        try:
            config = self._read_again()
            texts = {bed.name: bed.settings.rules for bed in config.beds}
            changed = {}
            for name, account in self._accounts.items():
                settings, text = account.config.settings, texts.get(name)
                if text is not None and text != settings.rules:
                    check_rules(
                        text, settings, f"{name}, whose other settings need a restart to change"
                    )
                    changed[name] = dataclasses.replace(settings, rules=text)
        except UserError as error:
            self._reload_problem = f"the old rules stay in force: {error}"
            _log.error("%s", self._reload_problem)
            return
        self._reload_problem = ""
        for name, settings in changed.items():
            account = self._accounts[name]
            account.config = dataclasses.replace(account.config, settings=settings)
            self._crew_of[name].send(BedCommand(name, ChangeSettings(settings)))
        outcome = f"new rules for {_listed(list(changed))}" if changed else "the rules are the same"
        _log.info("reloaded: %s", outcome)
        running = tuple(account.config for account in self._accounts.values())
        if config != dataclasses.replace(self._config, beds=running):
            _log.warning("the config has other changes too, which wait for a restart")

    def _stop_workers(self) -> None:
        self._is_stopping = True
        self._notifier.say("STOPPING=1")
        for crew in self._crews:
            crew.ask_to_stop()
        deadline = time.monotonic() + CLOSING_S
        while any(crew.pid for crew in self._crews) and time.monotonic() < deadline:
            self._turn()
        for crew in self._crews:
            if crew.pid:
                crew.bury()

    def _close_couriers(self) -> None:
        deadline = time.monotonic() + _LAST_DELIVERIES_S
        for courier in self._couriers:
            courier.close(deadline)
            if courier.waiting:
                _log.warning("%s: %d alarms wait for the next start", courier.name, courier.waiting)


def _listed(beds: Sequence[str]) -> str:
    return f"{len(beds)} beds" if len(beds) > 3 else ", ".join(beds)
