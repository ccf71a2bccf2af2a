"""A patient monitor, on a serial port or at an address on the network."""

import contextlib
from dataclasses import replace

from acquisition.devices.monitors import MONITOR_FORMATS
from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import Link, Piece
from acquisition.devices.transports.serial_port import SerialPort, line_settings
from acquisition.devices.transports.udp import UdpPort, is_address
from acquisition.errors import UserError
from acquisition.text.toml import TomlTable
from acquisition.timing.clock import Clock

# More than two whole frames, so that some message should have been among them.
_EVIDENCE_BYTES = 3000


class MonitorLink(Link):
    """Carries a protocol's messages: in frames on a serial port, or one in each datagram."""

    formats = MONITOR_FORMATS
    keys = ("format", "serial")
    port_hint = "Serial port, or udp://HOST for an IntelliVue"

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        spoken = MONITOR_FORMATS[profile.format]
        self.stall_s = spoken.stall_s
        self._port: SerialPort | UdpPort
        if port is None or not is_address(port):
            self._port = SerialPort(port, profile.serial, handshake=spoken.handshake)
        elif spoken.udp_port:
            self._port = UdpPort(port, spoken.udp_port)
        else:
            raise UserError(f"{profile.name} cannot be read over a network; name its serial port")
        self._identity = b""
        self._has_answered, self._unframed_bytes = False, 0
        self._begin()

    @staticmethod
    def configure(profile: Profile, top: TomlTable) -> Profile:
        top.table("serial").allow("baud", "parity")
        profile = replace(profile, serial=line_settings(top.table("serial")))
        if objection := MONITOR_FORMATS[profile.format].objection(profile):
            top.refuse("channel", objection)
        return profile

    def open(self) -> None:
        self._port.open()
        self._begin()

    def read(self) -> list[Piece]:
        if isinstance(self._port, UdpPort):
            messages = self._port.read()
        else:
            messages = self._framing.unwrap(data := self._port.read())
            self._unframed_bytes = 0 if messages else self._unframed_bytes + len(data)
        now_s, protocol = self._clock.elapsed_s(), self._protocol
        self._has_answered |= bool(messages)
        pieces = [piece for message in messages for piece in protocol.receive(message, now_s)]
        # Monitors are lent their addresses, so this one may have passed to another bed.
        self._identity = self._identity or protocol.identity
        if isinstance(self._port, UdpPort) and protocol.identity not in (b"", self._identity):
            raise UserError(
                f"another monitor now has the address {self._port.name}; "
                "if it is this patient's, start a new recording"
            )
        if request := protocol.request(now_s):
            self._send(request)
        return pieces

    def explain_silence(self) -> str:
        name, protocol = self._port.name, self._protocol
        if protocol.trouble:
            return f"the monitor at {name} {protocol.trouble}"
        if self._unframed_bytes > (_EVIDENCE_BYTES if self._has_answered else 0):
            return (
                f"{name} sends bytes that make no '{self._profile.format}' messages: the baud rate "
                f"is probably not {self._profile.serial.baud}; set the monitor's port to it"
            )
        state = "sends no data" if self._has_answered else "does not answer"
        return f"the monitor at {name} {state}; check that {protocol.advice}"

    def close(self) -> None:
        with contextlib.suppress(UserError):
            for message in self._protocol.farewell():
                self._send(message)
        self._port.close()

    def _begin(self) -> None:
        self._protocol = MONITOR_FORMATS[self._profile.format](self._profile)
        self._framing = self._protocol.framing()
        self._has_answered, self._unframed_bytes = False, 0

    def _send(self, message: bytes) -> None:
        is_datagram = isinstance(self._port, UdpPort)
        self._port.write(message if is_datagram else self._framing.wrap(message))
