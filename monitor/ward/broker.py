"""Where the MQTT broker is, and a connection to it that comes back by itself."""

import contextlib
import functools
import logging
import socket
import ssl
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from acquisition.errors import UserError, import_extra
from monitor.ward.topics import DEFAULT_PREFIX, Topics

# After 1.5 times this without a packet, the broker drops a client and sends its last will.
KEEPALIVE_S = 5
_RETRY_S = (0.5, 2.0)
_MOST_UNSENT_BYTES = 2_000_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Broker:
    """How to reach the broker."""

    host: str = "localhost"
    port: int | None = None
    """By default 1883, or 8883 with TLS."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca_file: Path | None = None
    """Certificates to trust in place of the system's."""
    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        has_more = set(self.host) & set("/@ ") or self.host.count(":") == 1
        if not self.host or not self.host.isprintable() or has_more:
            raise UserError("the broker's host must be a bare name or address, without the port")
        if self.port is not None and not 0 < self.port < 65_536:
            raise UserError(f"the broker's port must be from 1 to 65535, not {self.port}")
        if self.password is not None and not self.username:
            raise UserError("a password for the broker needs a username too")
        levels = self.prefix.split("/")
        if not all(levels) or set(self.prefix) & set("+#$") or not self.prefix.isprintable():
            raise UserError(
                "the topics' prefix must be like bedside or icu/east, with no +, # or $"
            )

    @property
    def topics(self) -> Topics:
        """The ward's topics."""
        return Topics(self.prefix)

    @property
    def address(self) -> tuple[str, int]:
        """The host, and the port that is used."""
        return self.host, self.port or (8883 if self.tls or self.ca_file else 1883)

    def tls_context(self) -> ssl.SSLContext | None:
        """Return what checks the broker's certificate and name, if TLS is wanted."""
        try:
            if self.tls or self.ca_file:
                return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            cause = "it holds no PEM certificate" if type(error) is ssl.SSLError else error.strerror
            raise UserError(f"cannot use {self.ca_file}: {cause}") from None
        return None


class Connection:
    """An MQTT 5 client. In version 3, a broker acknowledges even the messages that it refuses.

    The callbacks run on the network's thread. `on_message` is given a topic, a payload, and
    whether it was published to be retained.
    """

    def __init__(
        self,
        broker: Broker,
        subscriptions: Sequence[str],
        on_message: Callable[[str, bytes, bool], None],
        *,
        on_connect: Callable[[], None] = lambda: None,
        client_id: str = "",
        will: tuple[str, str] | None = None,
    ) -> None:
        mqtt = import_extra("paho.mqtt.client", "mqtt")
        options = mqtt.SubscribeOptions(qos=1, retainAsPublished=True)
        self._subscriptions = [(topic, options) for topic in subscriptions]
        self._broker, self._on_connect, self._connected_at = broker, on_connect, 0.0
        self._where = "the broker at {}:{}".format(*broker.address)
        self.problem = f"connecting to {self._where}"
        """Why there is no connection; empty while there is one."""
        self._lock = threading.Lock()
        self._on_answer: dict[int, Callable[[str], None]] = {}
        self._early_answers: dict[int, str] = {}
        self._sending = 0
        self._unsent: deque[tuple[Any, int]] = deque()
        self._closing = False
        self._client = client = mqtt.Client(
            mqtt.CallbackAPIVersion.VERSION2, client_id, protocol=mqtt.MQTTv5
        )
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if context := broker.tls_context():
            client.tls_set_context(context)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.reconnect_delay_set(*_RETRY_S)
        client.on_socket_open = lambda _, __, sock: _send_at_once(sock)
        client.on_connect = _guarded(self._connected)
        client.on_connect_fail = _guarded(self._failed)
        client.on_disconnect = _guarded(self._disconnected)
        client.on_publish = _guarded(self._answered)
        client.on_message = _guarded(lambda m: on_message(m.topic, m.payload, bool(m.retain)))

    def start(self) -> None:
        """Begin to connect, without waiting."""
        # A clean start, so that a command that was sent during an outage is not obeyed late.
        self._client.connect_async(*self._broker.address, KEEPALIVE_S, clean_start=True)
        self._client.loop_start()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Publish at QoS 0, if there is a connection."""
        if not self.problem:
            self._client.publish(topic, payload, retain=retain)

    def publish_if_idle(self, topic: str, payloads: Sequence[bytes]) -> None:
        """Publish all at QoS 0, or none if much from earlier calls still waits for the network."""
        unsent = self._unsent
        with contextlib.suppress(RuntimeError, ValueError):  # It was lost with its connection.
            while unsent and unsent[0][0].is_published():
                unsent.popleft()
        if self.problem or (unsent and unsent[0][0].rc):
            unsent.clear()
        if not self.problem and sum(size for _, size in unsent) < _MOST_UNSENT_BYTES:
            unsent += ((self._client.publish(topic, each), len(each)) for each in payloads)

    def send(
        self, topic: str, payload: str, on_answer: Callable[[str], None], *, retain: bool = False
    ) -> None:
        """Publish at QoS 1. `on_answer` is given the broker's refusal, or "" if it took it."""
        with self._lock:
            self._sending += 1
        number = self._client.publish(topic, payload, qos=1, retain=retain).mid
        with self._lock:
            self._sending -= 1
            if (refusal := self._early_answers.pop(number, None)) is None:
                self._on_answer[number] = on_answer
            if not self._sending:
                self._early_answers.clear()
        if refusal is not None:
            on_answer(refusal)

    def close(self) -> None:
        """Disconnect, with no last will."""
        self._closing = True
        is_connected = not self.problem
        self._client.disconnect()
        if is_connected:  # Else its thread may be waiting for a host that never answers.
            self._client.loop_stop()

    def _connected(self, _flags: object, reason: Any, _properties: object) -> None:
        if reason.is_failure:
            self._set_problem(
                f"{self._where} refuses us ({reason}); check the username and password"
            )
            return
        self._client.subscribe(self._subscriptions)
        self._connected_at = time.monotonic()
        self.problem = ""
        _log.info("connected to %s", self._where)
        self._on_connect()

    def _failed(self) -> None:
        error = sys.exception()  # The client calls this while it handles the error.
        cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
        self._set_problem(f"cannot reach {self._where}: {cause}")

    def _disconnected(self, _flags: object, _reason: object, _properties: object) -> None:
        if not self.problem:
            is_prompt = time.monotonic() - self._connected_at < _RETRY_S[1]
            self._set_problem(
                f"lost {self._where}" + "; has another daemon the same name?" * is_prompt
            )
        elif "refuses us" not in self.problem:
            self._set_problem(f"{self._where} hangs up; check the port, and whether it needs TLS")

    def _answered(self, number: int, reason: Any, _properties: object) -> None:
        refusal = str(reason) if reason.is_failure else ""
        with self._lock:
            if (on_answer := self._on_answer.pop(number, None)) is None:
                if self._sending:  # It may be for a `send` that does not know its number yet.
                    self._early_answers[number] = refusal
                return
        on_answer(refusal)

    def _set_problem(self, problem: str) -> None:
        if problem != self.problem and not self._closing:
            _log.warning("%s", problem)
        self.problem = problem


def _send_at_once(sock: socket.socket) -> None:
    """Nagle's algorithm would hold an alarm back behind a snapshot for up to 40 ms."""
    with contextlib.suppress(OSError):
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """An exception would end the network's thread, while the client still looks connected."""

    @functools.wraps(callback)
    def call(_client: object, _userdata: object, *arguments: object) -> None:
        try:
            callback(*arguments)
        except Exception:
            _log.exception("an MQTT callback failed")

    return call
