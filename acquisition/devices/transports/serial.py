"""A device that sends frames or lines on a serial port."""

import contextlib
import re
from dataclasses import replace

from acquisition.devices.profile import LineSettings, Profile
from acquisition.devices.transports.link import Frames, Link, Piece
from acquisition.devices.transports.serial_port import SerialPort, line_settings
from acquisition.devices.wire import SERIAL_FORMATS
from acquisition.errors import UserError
from acquisition.text.toml import TomlTable
from acquisition.timing.clock import Clock

# An Arduino restarts when its port opens and misses the first command. Some firmware takes a
# command to end only after a second's quiet, so the repeats must be further apart than that.
_REPEAT_START_S = 1.25
_KEEP_ALIVE_S = 4.0
_EVIDENCE_BYTES = 200
_TEXT = re.compile(rb"[ -~\t\r\n]*")


class SerialLink(Link):
    """A port, and the wire format that is spoken on it."""

    formats = SERIAL_FORMATS
    keys = ("format", "serial")
    port_hint = "Serial port; empty for the only USB one"
    jitter_s = 0.1

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        self._port = SerialPort(port, profile.serial)
        self._begin()

    @staticmethod
    def configure(profile: Profile, top: TomlTable) -> Profile:
        port, lines = top.table("serial"), top.table("lines")
        port.allow("baud", "parity", "start", "stop")
        serial_settings = replace(
            line_settings(port), start=_command(port, "start"), stop=_command(port, "stop")
        )
        lines.allow("prefix", "lead_off", "paced_by_link")
        text_settings = LineSettings(
            prefix=lines.text("prefix", "").lstrip(),
            lead_off=lines.text("lead_off", "").strip(),
            paced_by_link=lines.flag("paced_by_link", False),
        )
        profile = replace(profile, serial=serial_settings, lines=text_settings)
        most_hz = profile.serial.bytes_per_s / SERIAL_FORMATS[profile.format](profile).size
        if profile.rate_hz and profile.rate_hz > most_hz:
            top.refuse(
                "rate_hz",
                f"is {profile.rate_hz:g}, but {profile.serial.baud} baud carries at most "
                f"{most_hz:.0f} such frames a second; lower it, or raise 'baud'",
            )
        return profile

    def open(self) -> None:
        self._port.open()
        self._begin()

    def read(self) -> list[Piece]:
        self._send_commands()
        data = self._port.read()
        pieces = self._wire.decode(data)
        if any(isinstance(piece, Frames) for piece in pieces):
            self._streaming, self._undecoded = True, b""
        else:
            self._undecoded = (self._undecoded + data)[-_EVIDENCE_BYTES:]
        return pieces

    def explain_silence(self) -> str:
        path, profile = self._port.name, self._profile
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
        if stop := self._wire.stop + self._profile.serial.stop:
            with contextlib.suppress(UserError):
                self._port.write(stop)
        self._port.close()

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


def _command(table: TomlTable, key: str) -> bytes:
    text = table.text(key, "")
    try:
        return bytes.fromhex(text)
    except ValueError:
        table.refuse(key, 'must be bytes in hexadecimal, as "47 4F 0A" for GO and a new line')
