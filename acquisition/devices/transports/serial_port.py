"""A serial port, through pyserial, with its failures in a user's words."""

import contextlib
import errno
import sys
import time

import serial

from acquisition.devices.ports import PortFinder, describe, list_ports
from acquisition.devices.profile import SerialSettings
from acquisition.errors import UserError
from acquisition.text.toml import TomlTable

_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)

_BUFFER_BYTES = 1 << 16
_SHORT_READ_BYTES = 1024
_MOST_READS = 64
# pyserial waits with select(), which takes no higher file descriptor.
_SELECT_LIMIT = 1024
_LAST_WORDS_S = 0.2


def line_settings(table: TomlTable) -> SerialSettings:
    """Return the baud rate and the parity in a profile's [serial]."""
    return SerialSettings(
        baud=table.integer("baud", least=300, most=12_000_000),
        parity=table.text("parity", "none", choices=("none", "odd", "even")),
    )


class SerialPort:
    """The port that the user meant. Opened again, it finds the same device."""

    def __init__(
        self, wanted: str | None, settings: SerialSettings, *, handshake: bool = False
    ) -> None:
        self._finder, self._settings = PortFinder(wanted), settings
        self._port = serial.Serial(
            baudrate=settings.baud, timeout=0, write_timeout=0.5, rtscts=handshake, exclusive=True
        )

    @property
    def name(self) -> str:
        """The path that was last opened."""
        return str(self._port.port)

    @property
    def in_waiting(self) -> int:
        """How many bytes have come, and not yet been read."""
        return int(self._port.in_waiting)

    def open(self) -> None:
        """Find the port, and set it up."""
        self._finder.open(self._open_path)

    def read(self) -> bytes:
        """Read the whole backlog, which a terminal hands over a few thousand bytes at a time."""
        chunks = []
        try:
            for _ in range(_MOST_READS):
                chunks.append(self._port.read(_BUFFER_BYTES))
                if len(chunks[-1]) < _SHORT_READ_BYTES:
                    break
        except _PORT_ERRORS:
            raise self._unplugged() from None
        return b"".join(chunks)

    def write(self, data: bytes) -> None:
        """Send bytes."""
        try:
            self._port.write(data)
        except _PORT_ERRORS:
            raise self._unplugged() from None

    def close(self) -> None:
        """Let go of the port, in whatever state it is."""
        with contextlib.suppress(*_PORT_ERRORS):
            # Closing waits for unsent bytes, which a device that withholds CTS never takes.
            if self._port.is_open and self._port.rtscts and self._port.out_waiting:
                time.sleep(_LAST_WORDS_S)
                self._port.reset_output_buffer()
        with contextlib.suppress(*_PORT_ERRORS):
            self._port.close()

    def _unplugged(self) -> UserError:
        return UserError(f"{self.name} was unplugged, or stopped answering")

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
            self._port.parity = self._settings.parity[0].upper()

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
