"""A display's connection to a ward: every bed's tile, and commands back to the daemons."""

import json
import threading
import time

from monitor.ward.broker import Broker, Connection
from monitor.ward.tiles import Tile, Tiles
from monitor.ward.topics import MESSAGE_VERSION


class WardClient:
    """No method but `close` waits for the network."""

    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.refusal = ""
        """Why the last command did not reach its bed; empty if it did."""
        self._topics, self._by = broker.topics, broker.username or "ward"
        self._tiles, self._lock = Tiles(), threading.Lock()
        topics = self._topics
        wanted = [topics.status(None), topics.bed(None, "state"), topics.bed(None, "snapshot")]
        self._connection = Connection(broker, wanted, self._take)
        self._connection.start()

    @property
    def problem(self) -> str:
        """Why there is no connection to the broker; empty while there is one."""
        return self._connection.problem

    def tiles(self) -> tuple[Tile, ...]:
        """Return every bed, the most urgent first."""
        with self._lock:
            return self._tiles.at(time.monotonic(), "No broker" if self.problem else "")

    def acknowledge(self, bed: str, alarm_id: str) -> None:
        """Tell a bed that one of its alarms has been seen."""
        self._command(bed, "acknowledge", id=alarm_id)

    def pause(self, bed: str, seconds: float) -> None:
        """Silence a bed's alarms for a while. Zero ends a pause."""
        self._command(bed, "pause", seconds=seconds)

    def new_patient(self, bed: str, label: str = "") -> None:
        """Close a bed's recording, and start afresh."""
        self._command(bed, "new-patient", label=label)

    def mark(self, bed: str, text: str, seconds_ago: float = 0.0) -> None:
        """Put a mark in a bed's recording, so many `seconds_ago`."""
        self._command(bed, "mark", text=text, seconds_ago=seconds_ago)

    def begin_phase(self, bed: str, name: str, seconds_ago: float = 0.0) -> None:
        """Begin a phase on a bed, so many `seconds_ago`. An empty name ends the last."""
        self._command(bed, "phase", name=name, seconds_ago=seconds_ago)

    def set_limit(self, bed: str, rule: str, amount: float) -> None:
        """Change the limit of one of a bed's rules."""
        self._command(bed, "limit", rule=rule, limit=amount)

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    def _command(self, bed: str, name: str, /, **fields: object) -> None:
        def note(refusal: str) -> None:
            self.refusal = f"{bed}: {name} was not sent: {refusal}" if refusal else ""

        if self.problem:  # Sent later, it might meet another alarm or another patient.
            note(self.problem)
        else:
            payload = json.dumps({"version": MESSAGE_VERSION, "by": self._by, **fields})
            self._connection.send(self._topics.bed(bed, f"command/{name}"), payload, note)

    def _take(self, topic: str, payload: bytes, _retained: bool) -> None:
        with self._lock:
            self._tiles.take(*self._topics.split(topic), payload, time.monotonic())
