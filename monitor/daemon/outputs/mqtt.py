"""A daemon's connection to the ward's broker."""

import functools
import logging
import queue
import threading
from collections.abc import Callable, Sequence

from acquisition.errors import UserError
from monitor.daemon.messages import parse_command, parse_watch, status_message
from monitor.daemon.outputs import UnreachableError
from monitor.daemon.protocol import BedCommand
from monitor.ward.broker import Broker, Connection
from monitor.ward.topics import Topics, escaped

_LAST_STATUS_S = 2.0

_log = logging.getLogger(__name__)


class Mqtt:
    """Publishes alarms, states, snapshots and frames, and hands commands to `on_command`."""

    name = "mqtt"
    threads = 8

    def __init__(
        self,
        broker: Broker,
        daemon: str,
        beds: Sequence[str],
        on_command: Callable[[BedCommand], None],
    ) -> None:
        self._daemon, self._topics, self._on_command = daemon, broker.topics, on_command
        self._states: dict[str, str] = {}
        self._lock = threading.Lock()
        self._refusals: dict[str, str] = {}
        self._reason: str | None = "starting"
        self._connection = Connection(
            broker,
            [topic for bed in beds for topic in _read_by_daemon(self._topics, bed)],
            self._on_message,
            on_connect=self._on_connect,
            # With the same id, the broker closes an earlier connection and sends its last will
            # first. Otherwise that will could arrive after our new status, and overwrite it.
            client_id=f"{broker.prefix}/{escaped(daemon)}",
            will=(self._topics.status(daemon), status_message(daemon, "lost")),
        )

    def start(self) -> None:
        """Begin to connect, once every bed has a state."""
        self._connection.start()

    def go_online(self) -> None:
        """Say that the beds are being monitored."""
        self._reason = None
        if not self._connection.problem:
            self._send_status()

    @property
    def problem(self) -> str:
        """Why the ward does not hear of this daemon; empty if it does."""
        return self._connection.problem or next(iter(self._refusals.copy().values()), "")

    def deliver(self, bed: str, text: str) -> None:
        if problem := self._connection.problem:
            raise UnreachableError(problem)
        topic, answers = self._topics.bed(bed, "alarm"), queue.SimpleQueue[str]()
        self._connection.send(topic, text, answers.put)
        # If the connection breaks, the client sends it again on the next one.
        if refusal := answers.get():
            raise UnreachableError(_refused(topic, refusal))

    def set_state(self, bed: str, text: str) -> None:
        """Have the broker retain a bed's state. Each new connection is sent the newest."""
        with self._lock:
            self._states[bed] = text
            self._connection.publish(self._topics.bed(bed, "state"), text, retain=True)

    def publish_snapshot(self, bed: str, text: str) -> None:
        """Publish a snapshot, if there is a connection."""
        self._connection.publish(self._topics.bed(bed, "snapshot"), text)

    def publish_frame(self, bed: str, parts: Sequence[bytes]) -> None:
        """Publish a frame, unless alarms would then have long to wait behind it."""
        self._connection.publish_if_idle(self._topics.live(bed, "frames"), parts)

    def close(self) -> None:
        """Say that the daemon has stopped, and disconnect."""
        self._reason = "stopped"
        if not self._connection.problem:
            self._send_status().wait(_LAST_STATUS_S)
        self._connection.close()

    def _on_connect(self) -> None:
        for bed in list(self._states):
            self._retain(
                self._topics.bed(bed, "state"), functools.partial(self._states.__getitem__, bed)
            )
        self._send_status()

    def _send_status(self) -> threading.Event:
        topic = self._topics.status(self._daemon)
        return self._retain(topic, lambda: status_message(self._daemon, self._reason))

    def _retain(self, topic: str, newest: Callable[[], str]) -> threading.Event:
        """Retain a message at QoS 1, which shows whether the broker allows the topic."""
        sent, answered = newest(), threading.Event()

        def note(refusal: str) -> None:
            if not refusal:
                self._refusals.pop(topic, None)
            elif topic not in self._refusals:
                self._refusals[topic] = _refused(topic, refusal)
                _log.error("%s", self._refusals[topic])
            with self._lock:  # It may have been queued, or sent again, behind a newer one.
                if (text := newest()) != sent:
                    self._connection.publish(topic, text, retain=True)
            answered.set()

        self._connection.send(topic, sent, note, retain=True)
        return answered

    def _on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        bed, name = self._topics.split(topic)
        is_watch = topic == self._topics.live(bed, "watch")
        try:
            if is_retained:
                raise UserError("it is retained, and would be obeyed at every connection")
            command = parse_watch(payload) if is_watch else parse_command(name, payload)
            self._on_command(BedCommand(bed, command))
        except UserError as error:
            _log.warning("ignored a message on %.200s: %.200s", topic, error)


def access_rules(topics: Topics, username: str, daemon: str, beds: Sequence[str]) -> str:
    """Return the lines of a Mosquitto ACL file that give a daemon its own beds and no others."""
    lines = [f"user {username}", f"topic write {topics.status(daemon)}"]
    for bed in beds:
        lines += [f"topic write {topics.bed(bed, leaf)}" for leaf in ("alarm", "state", "snapshot")]
        lines.append(f"topic write {topics.live(bed, 'frames')}")
        lines += [f"topic read {topic}" for topic in _read_by_daemon(topics, bed)]
    return "\n".join(lines)


def _read_by_daemon(topics: Topics, bed: str) -> tuple[str, str]:
    return topics.bed(bed, "command/+"), topics.live(bed, "watch")


def _refused(topic: str, refusal: str) -> str:
    return f"the broker refuses {topic} ({refusal}); 'bedside daemon --acl' prints the rules"
