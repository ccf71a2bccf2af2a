"""Each bed as the world was last told of it: its patient, and the alarms that are showing."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from monitor.alarms.board import by_urgency
from monitor.daemon.config import BedConfig
from monitor.daemon.messages import alarm_message, state_message
from monitor.daemon.protocol import Assignment, BedReport, BedStatus
from monitor.daemon.store import StateStore
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority

_SECTION = "beds"


@dataclass(frozen=True, slots=True)
class OutboxMessage:
    """One change to an alarm, ready to send."""

    bed: str
    sequence: int
    event: AlarmEvent
    text: str


class BedAlarms:
    """One bed's line in the ledger. Each change goes to the store."""

    def __init__(self, config: BedConfig, store: StateStore, saved: str | None) -> None:
        self.config, self._store = config, store
        self.status = BedStatus(config.patient)
        self.awaited: list[str] = []
        """The labels of new patients whom a worker has not admitted yet."""
        self._sequence = 0
        self._alarms: dict[str, Alarm] = {}
        if saved:
            self._load(json.loads(saved))

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Those that are showing, the most urgent first."""
        return by_urgency(self._alarms.values())

    def assignment(self) -> Assignment:
        """Return the bed as a worker should take it up."""
        return Assignment(
            dataclasses.replace(self.config, patient=self.status.patient), self.alarms
        )

    def state(self, daemon: str) -> str:
        """Return the bed's state message."""
        return state_message(daemon, self.config, self.status, self.alarms)

    def enter(self, report: BedReport) -> list[OutboxMessage]:
        """Take a report, and return its events as numbered messages."""
        self.status = report.status
        if report.is_admission:
            del self.awaited[:1]
        letters = list(map(self._enter, report.events))
        self._save()
        return letters

    def await_patient(self, label: str) -> None:
        """Note a new patient, so that the order outlives the worker and the daemon."""
        self.awaited.append(label)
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
        saved = {
            "awaited": self.awaited,
            "configured_patient": self.config.patient,
            "patient": self.status.patient,
            "sequence": self._sequence,
            "alarms": list(map(dataclasses.asdict, self._alarms.values())),
        }
        self._store.put(_SECTION, self.config.name, json.dumps(saved))

    def _enter(self, event: AlarmEvent) -> OutboxMessage:
        alarm = event.alarm
        if known := self._alarms.get(alarm.id):  # The wall clock may have been set since.
            alarm = dataclasses.replace(alarm, raised_s=known.raised_s)
        self._alarms[alarm.id] = alarm
        if event.change is Change.CLEARED:
            del self._alarms[alarm.id]
        self._sequence += 1
        event = dataclasses.replace(event, alarm=alarm)
        text = alarm_message(self.config, self.status, event, self._sequence)
        return OutboxMessage(self.config.name, self._sequence, event, text)

    def _load(self, saved: dict[str, Any]) -> None:
        self._sequence, self.status = saved["sequence"], BedStatus(saved["patient"])
        self.awaited = saved["awaited"]
        if self.config.patient not in (saved["configured_patient"], saved["patient"]):
            self.awaited.append(self.config.patient)
        for fields in saved["alarms"]:
            self._alarms[fields["id"]] = Alarm(
                **fields | {"priority": Priority(fields["priority"])}
            )


def open_accounts(beds: tuple[BedConfig, ...], store: StateStore) -> dict[str, BedAlarms]:
    """Return each bed's account, as it stood when the daemon last ran."""
    saved = store.take_loaded(_SECTION)
    return {bed.name: BedAlarms(bed, store, saved.get(bed.name)) for bed in beds}
