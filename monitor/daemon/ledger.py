"""What the daemon last published of each bed: its patient, and the alarms that are showing."""

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any

from monitor.alarms.board import by_urgency
from monitor.daemon.config import BedConfig
from monitor.daemon.messages import alarm_message, state_message
from monitor.daemon.protocol import Assignment, BedReport, BedSnapshot, BedStatus
from monitor.daemon.store import StateStore
from monitor.model.alarm import Alarm, AlarmEvent, Change
from monitor.recording import plain

_SECTION = "beds"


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

    def __init__(self, config: BedConfig, store: StateStore, saved: str | None) -> None:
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
        self._sequence = 0
        self._by_id: dict[str, Alarm] = {}
        if saved:
            self._load(json.loads(saved))

    def assignment(self) -> Assignment:
        """Return what a worker needs to start the bed."""
        return Assignment(
            dataclasses.replace(self.config, patient=self.status.patient), self.alarms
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
            "alarms": list(map(dataclasses.asdict, self._by_id.values())),
        }
        self._store.put(_SECTION, self.config.name, json.dumps(saved))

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

    def _load(self, saved: dict[str, Any]) -> None:
        self._sequence, self.status = saved["sequence"], BedStatus(saved["patient"])
        self.awaited = saved["awaited"]
        if self.config.patient not in (saved["configured_patient"], saved["patient"]):
            self.awaited.append(self.config.patient)
        self._by_id = {fields["id"]: plain.build(Alarm, fields) for fields in saved["alarms"]}
        self.alarms = by_urgency(self._by_id.values())


def load_beds(beds: tuple[BedConfig, ...], store: StateStore) -> dict[str, BedRecord]:
    """Return each bed as it stood when the daemon last ran."""
    saved = store.take_loaded(_SECTION)
    return {bed.name: BedRecord(bed, store, saved.get(bed.name)) for bed in beds}
