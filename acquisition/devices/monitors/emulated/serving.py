"""An emulated monitor on a pseudo-terminal, or on a UDP port of this computer alone."""

import contextlib
import ipaddress
import os
import socket
import threading
import time
from typing import cast

from acquisition.devices.emulator import open_terminal
from acquisition.devices.monitors import MONITOR_FORMATS
from acquisition.devices.monitors.emulated import EMULATED_MONITORS
from acquisition.devices.monitors.emulated.patient import EmulatedMonitor
from acquisition.devices.profile import Profile
from acquisition.devices.transports.udp import split_address
from acquisition.errors import UserError
from acquisition.source import Source

_STEP_S = 0.01
_LINGER_S = 0.3
_READ_BYTES = 1 << 16


class TerminalLine:
    """A monitor's serial port. Its client opens `port`."""

    def __init__(self, profile: Profile) -> None:
        self._framing = MONITOR_FORMATS[profile.format].framing()
        self._device_end, self._host_end, self.port = open_terminal()

    def exchange(self, monitor: EmulatedMonitor, now_s: float) -> None:
        """Send what is due, and answer what has come."""
        messages = monitor.advance(now_s)
        with contextlib.suppress(BlockingIOError):
            for request in self._framing.unwrap(os.read(self._device_end, _READ_BYTES)):
                messages += monitor.answer(request)
        if messages:
            # As on a real line, what nobody reads is lost.
            with contextlib.suppress(BlockingIOError):
                os.write(self._device_end, b"".join(map(self._framing.wrap, messages)))

    def close(self) -> None:
        """Unplug it."""
        os.close(self._device_end)
        os.close(self._host_end)


def loopback_address(host: str) -> str:
    """Return the IP address of a `host` that is this computer alone, and refuse any other."""
    host = "127.0.0.1" if host == "localhost" else host
    with contextlib.suppress(ValueError):
        if ipaddress.IPv4Address(host).is_loopback:
            return host
    raise UserError("the emulator serves only this computer; give --port udp://127.0.0.1")


class DatagramLine:
    """A monitor's UDP port, on loopback, since it gives its recording to whoever asks."""

    def __init__(self, host: str, port: int) -> None:
        host = loopback_address(host)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind((host, port))
        except OSError as error:
            self.close()
            raise UserError(
                f"cannot serve on {host}:{port} ({error.strerror}); give another --port"
            ) from None
        self.port = f"udp://{host}:{self._socket.getsockname()[1]}"

    def exchange(self, monitor: EmulatedMonitor, now_s: float) -> None:
        """Send what is due, and answer what has come."""
        self.send(monitor.advance(now_s), cast("tuple[str, int]", monitor.client))
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while True:
                request, client = self._socket.recvfrom(_READ_BYTES)
                self.send(monitor.answer(request, client), client)

    def send(self, messages: list[bytes], client: tuple[str, int]) -> None:
        """Send a datagram for each message."""
        for message in messages:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._socket.sendto(message, client)

    def close(self) -> None:
        """Let go of the port."""
        self._socket.close()


class MonitorEmulator:
    """Serves a source in real time at `port`, from `serve()` until the source ends or `stop()`.

    With an `address`, as udp://127.0.0.1, it is served there and not on a pseudo-terminal.
    """

    def __init__(self, profile: Profile, source: Source, address: str | None = None) -> None:
        self._monitor = EMULATED_MONITORS[profile.format](source)
        self._line: TerminalLine | DatagramLine
        if address is None:
            self._line = TerminalLine(profile)
        elif usual_port := MONITOR_FORMATS[profile.format].udp_port:
            self._line = DatagramLine(*split_address(address, usual_port))
        else:
            raise UserError(f"{profile.name} has no network port; give a path, or no --port")
        self.port = self._line.port
        self._stopping = threading.Event()

    def serve(self) -> None:
        """Answer until the end, and then unplug."""
        with contextlib.closing(self._line):
            start_s = time.monotonic()
            while not (self._monitor.patient.has_ended or self._stopping.wait(_STEP_S)):
                self._line.exchange(self._monitor, time.monotonic() - start_s)
            self._stopping.wait(_LINGER_S)

    def stop(self) -> None:
        """Make `serve` return, from another thread."""
        self._stopping.set()
