"""What the daemon last published of each bed: its patient, and the alarms that are showing."""

import dataclasses
import logging
import math
from dataclasses import dataclass

from acquisition.errors import UserError
from monitor.alarms.board import by_urgency
from monitor.alarms.limits import with_limits
from monitor.daemon.config import BedConfig
from monitor.daemon.messages import alarm_message, state_message
from monitor.daemon.protocol import Assignment, BedReport, BedSnapshot, BedStatus
from monitor.daemon.store import StateStore
from monitor.model.alarm import Alarm, AlarmEvent, Change
from monitor.model.settings import SetLimit, Settings
from monitor.recording import plain
from monitor.ward.frames import limits_refusal

_SECTION = "beds"

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Saved:
    """A bed's row in the store."""

    awaited: tuple[str, ...]
    configured_patient: str
    patient: str
    sequence: int
    alarms: tuple[Alarm, ...]
    limits: tuple[SetLimit, ...] = ()


@dataclass(frozen=True, slots=True)
class OutboxMessage:
    """One change to an alarm, ready to send."""

    bed: str
    key: str
    """Its key in the store. Keys sort in the order in which a bed's messages were made."""
    event: AlarmEvent
    text: str


class BedRecord:
    """All that the supervisor knows of one bed. Its patient and its alarms are saved in the store.

    Only the supervisor changes it. The thread that serves metrics reads its attributes.
    """

    def __init__(
        self, config: BedConfig, store: StateStore, saved: str | None, sequence: int = 0
    ) -> None:
        self.config, self._store = config, store
        self.status = BedStatus(config.patient)
        self.awaited: list[str] = []
        """The labels of new patients whom a worker has not admitted yet."""
        self.alarms: tuple[Alarm, ...] = ()
        """Those that are showing, the most urgent first."""
        self.raised = 0
        """How many alarms were raised since the daemon started."""
        self.snapshot: BedSnapshot | None = None
        self.snapshot_at = -math.inf
        """When the newest snapshot came, by `time.monotonic`."""
        self._sequence = sequence
        self._by_id: dict[str, Alarm] = {}
        if saved:
            self._load(plain.loads(_Saved, saved))

    def assignment(self, can_be_watched: bool = False) -> Assignment:
        """Return what a worker needs to start the bed."""
        return Assignment(
            dataclasses.replace(self.config, patient=self.status.patient),
            self.alarms,
            can_be_watched,
        )

    def state(self, daemon: str) -> str:
        """Return the bed's state message."""
        return state_message(daemon, self.config, self.status, self.alarms)

    def apply(self, report: BedReport) -> list[OutboxMessage]:
        """Take a report, and return its events as numbered messages."""
        self.status = report.status
        if report.is_admission:
            del self.awaited[:1]
        messages = list(map(self._apply_event, report.events))
        self.alarms = by_urgency(self._by_id.values())
        self._save()
        return messages

    def await_patient(self, label: str) -> None:
        """Note a new patient, so that the command survives a crash of the worker or the daemon."""
        self.awaited.append(label)
        self.configure(dataclasses.replace(self.config.settings, limits=()))

    def configure(self, settings: Settings) -> None:
        """Note other settings, and save the limits that were changed in them."""
        self.config = dataclasses.replace(self.config, settings=settings)
        self._save()

    def admission(self, now: float) -> list[BedReport]:
        """Return the reports that admit an awaited patient while no worker has the bed."""
        if not self.awaited:
            return []
        del self.awaited[:-1]
        name, ended = self.config.name, tuple(AlarmEvent.cleared(now, a) for a in self.alarms)
        return [
            BedReport(name, self.status, ended),
            BedReport(name, BedStatus(self.awaited[0]), (), True),
        ]

    def _save(self) -> None:
        saved = _Saved(
            awaited=tuple(self.awaited),
            configured_patient=self.config.patient,
            patient=self.status.patient,
            sequence=self._sequence,
            alarms=tuple(self._by_id.values()),
            limits=self.config.settings.limits,
        )
        self._store.put(_SECTION, self.config.name, plain.dumps(saved))

    def _apply_event(self, event: AlarmEvent) -> OutboxMessage:
        alarm = event.alarm
        if known := self._by_id.get(alarm.id):  # The wall clock may have been set since.
            alarm = dataclasses.replace(alarm, raised_s=known.raised_s)
        self._by_id[alarm.id] = alarm
        if event.change is Change.CLEARED:
            del self._by_id[alarm.id]
        self._sequence += 1
        self.raised += event.change is Change.RAISED
        event = dataclasses.replace(event, alarm=alarm)
        text = alarm_message(self.config, self.status, event, self._sequence)
        return OutboxMessage(
            self.config.name, f"{self._sequence:012} {self.config.name}", event, text
        )

    def _load(self, saved: _Saved) -> None:
        self._sequence, self.status = max(saved.sequence, self._sequence), BedStatus(saved.patient)
        self.awaited = list(saved.awaited)
        if self.config.patient not in (saved.configured_patient, saved.patient):
            self.awaited.append(self.config.patient)
        self._by_id = {alarm.id: alarm for alarm in saved.alarms}
        self.alarms = by_urgency(self._by_id.values())
        if saved.limits and not self.awaited:
            self._restore_limits(saved.limits)

    def _restore_limits(self, limits: tuple[SetLimit, ...]) -> None:
        name, listed = self.config.name, ", ".join(f"{x.rule} {x.amount:g}" for x in limits)
        try:
            if not self.config.allow_limit_changes:
                raise UserError(limits_refusal(name))
            settings = with_limits(self.config.settings, *limits)
        except UserError as error:
            _log.error("%s: the limits that were set (%s) are dropped: %s", name, listed, error)
        else:
            _log.warning("%s: limits that were set still override the rules: %s", name, listed)
            self.config = dataclasses.replace(self.config, settings=settings)


def load_beds(beds: tuple[BedConfig, ...], store: StateStore) -> dict[str, BedRecord]:
    """Return each bed as it stood when the daemon last ran."""
    saved = store.take_loaded(_SECTION, lambda text: plain.loads(_Saved, text))
    # If a bed's row is lost, its new messages must still follow those that wait.
    newest: dict[str, int] = {}
    for number, _, name in (key.partition(" ") for key in store.untaken_keys()):
        if number.isdecimal():
            newest[name] = max(int(number), newest.get(name, 0))
    if store.has_lost and (unknown := [bed.name for bed in beds if bed.name not in saved]):
        _log.error(
            "nothing is known of the patients and latched alarms of %s; check their labels",
            ", ".join(unknown),
        )
    return {
        bed.name: BedRecord(bed, store, saved.get(bed.name), newest.get(bed.name, 0))
        for bed in beds
    }
