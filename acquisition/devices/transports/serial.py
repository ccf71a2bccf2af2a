"""A device on a serial port, through pyserial."""

import contextlib
import errno
import re
import sys
from dataclasses import replace

import serial

from acquisition.devices.ports import PortFinder, describe, list_ports
from acquisition.devices.profile import LineSettings, Profile, SerialSettings
from acquisition.devices.transports.link import Frames, Link, Piece
from acquisition.devices.wire import SERIAL_FORMATS
from acquisition.errors import UserError
from acquisition.text.toml import TomlTable
from acquisition.timing.clock import Clock

_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)

# An Arduino restarts when its port opens and misses the first command. Some firmware takes a
# command to end only after a second's quiet, so the repeats must be further apart than that.
_REPEAT_START_S = 1.25
_KEEP_ALIVE_S = 4.0
_BUFFER_BYTES = 1 << 16
_SHORT_READ_BYTES = 1024
_MOST_READS = 64
_EVIDENCE_BYTES = 200
# pyserial waits with select(), which takes no higher file descriptor.
_SELECT_LIMIT = 1024
_TEXT = re.compile(rb"[ -~\t\r\n]*")


class SerialLink(Link):
    """A port, and the wire format that is spoken on it."""

    formats = SERIAL_FORMATS
    keys = ("format", "serial")
    port_hint = "Serial port; empty for the only USB one"
    jitter_s = 0.1

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        self._finder = PortFinder(port)
        self._port = serial.Serial(
            baudrate=profile.serial.baud, timeout=0, write_timeout=0.5, exclusive=True
        )
        self._begin()

    @staticmethod
    def configure(profile: Profile, top: TomlTable) -> Profile:
        port, lines = top.table("serial"), top.table("lines")
        port.allow("baud", "parity", "start", "stop")
        serial_settings = SerialSettings(
            baud=port.integer("baud", least=300, most=12_000_000),
            parity=port.text("parity", "none", choices=("none", "odd", "even")),
            start=_command(port, "start"),
            stop=_command(port, "stop"),
        )
        lines.allow("prefix", "lead_off", "paced_by_link")
        line_settings = LineSettings(
            prefix=lines.text("prefix", "").lstrip(),
            lead_off=lines.text("lead_off", "").strip(),
            paced_by_link=lines.flag("paced_by_link", False),
        )
        profile = replace(profile, serial=serial_settings, lines=line_settings)
        most_hz = profile.serial.bytes_per_s / SERIAL_FORMATS[profile.format](profile).size
        if profile.rate_hz and profile.rate_hz > most_hz:
            top.refuse(
                "rate_hz",
                f"is {profile.rate_hz:g}, but {profile.serial.baud} baud carries at most "
                f"{most_hz:.0f} such frames a second; lower it, or raise 'baud'",
            )
        return profile

    def open(self) -> None:
        self._finder.open(self._open_path)
        self._begin()

    def read(self) -> list[Piece]:
        try:
            self._send_commands()
            data = self._drain()
        except _PORT_ERRORS:
            raise UserError(f"{self._port.port} was unplugged, or stopped answering") from None
        pieces = self._wire.decode(data)
        if any(isinstance(piece, Frames) for piece in pieces):
            self._streaming, self._undecoded = True, b""
        else:
            self._undecoded = (self._undecoded + data)[-_EVIDENCE_BYTES:]
        return pieces

    def explain_silence(self) -> str:
        path, profile = self._port.port, self._profile
        if len(self._undecoded) < min(_EVIDENCE_BYTES, 8 * self._wire.size):
            if self._start_command and not self._streaming:
                return (
                    f"{path} does not answer the start command; check that the device is on, fits "
                    f"the profile, and has the baud rate {profile.serial.baud}"
                )
            return f"{path} sends nothing; check that the device is on and fits the profile"
        lines = self._undecoded.splitlines()
        if len(lines) > 2 and _TEXT.fullmatch(self._undecoded):
            example = max(lines[1:-1], key=len).decode().strip()[:40]
            return (
                f"{path} sends text such as {example!r}, which does not fit the profile; "
                "check its 'format', 'columns', 'range' and 'step'"
            )
        return (
            f"{path} sends bytes that make no '{profile.format}' frames: the baud rate is probably "
            f"not {profile.serial.baud}; set 'baud' in the profile, or choose another profile"
        )

    def close(self) -> None:
        if self._port.is_open and (stop := self._wire.stop + self._profile.serial.stop):
            with contextlib.suppress(*_PORT_ERRORS):
                self._port.write(stop)
        with contextlib.suppress(*_PORT_ERRORS):
            self._port.close()

    def _open_path(self, path: str) -> None:
        self._port.port = path
        self._port.parity = serial.PARITY_NONE
        try:
            self._port.open()
            if sys.platform == "win32":
                self._port.set_buffer_size(_BUFFER_BYTES)
        except _PORT_ERRORS as error:
            raise UserError(self._explain_refusal(error)) from None
        if sys.platform != "win32" and self._port.pipe_abort_write_r >= _SELECT_LIMIT:
            raise UserError(f"too many files are open to read {path}; give each daemon fewer beds")
        # Parity is set last: a pseudo-terminal or a Bluetooth port has none, and may refuse it.
        with contextlib.suppress(*_PORT_ERRORS):
            self._port.parity = self._profile.serial.parity[0].upper()

    def _begin(self) -> None:
        self._wire = SERIAL_FORMATS[self._profile.format](self._profile)
        self._streaming = False
        self._start_command = self._profile.serial.start + self._wire.start
        self._unsent = self._undecoded = b""
        self._next_command_s = self._clock.elapsed_s()

    def _send_commands(self) -> None:
        if (now_s := self._clock.elapsed_s()) < self._next_command_s:
            return
        if self._streaming:
            command, wait_s = self._wire.keep_alive, _KEEP_ALIVE_S
        else:
            unsent = self._unsent or self._start_command
            cut = 1 if self._wire.start_pause_s else len(unsent)
            command, self._unsent = unsent[:cut], unsent[cut:]
            wait_s = self._wire.start_pause_s if self._unsent else _REPEAT_START_S
        self._next_command_s = now_s + wait_s
        if command:
            self._port.write(command)

    def _drain(self) -> bytes:
        """Read the whole backlog, which a terminal hands over a few thousand bytes at a time."""
        chunks = []
        for _ in range(_MOST_READS):
            chunks.append(self._port.read(_BUFFER_BYTES))
            if len(chunks[-1]) < _SHORT_READ_BYTES:
                break
        return b"".join(chunks)

    def _explain_refusal(self, error: Exception) -> str:
        path, code = self._port.port, getattr(error, "errno", None)
        # On Windows pyserial keeps only the error's text, and a port in use denies access.
        if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
            return f"{path} is busy; close the program that is using it, such as a serial monitor"
        if code in (errno.EACCES, errno.EPERM):
            return (
                f"no permission to open {path}; join the group that owns it, as with "
                "'sudo usermod -aG dialout $USER', and log in again"
            )
        if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError(" in str(error):
            return (
                f"there is no port or serial number {path}; plug the device in, or name another "
                f"({describe(list_ports())})"
            )
        return f"{path} cannot be set up as a serial port at {self._port.baudrate} baud: {error}"


def _command(table: TomlTable, key: str) -> bytes:
    text = table.text(key, "")
    try:
        return bytes.fromhex(text)
    except ValueError:
        table.refuse(key, 'must be bytes in hexadecimal, as "47 4F 0A" for GO and a new line')
