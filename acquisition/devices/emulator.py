"""A serial device in software: any source, in a profile's wire format, on a pseudo-terminal."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors import MONITOR_FORMATS
from acquisition.devices.profile import Profile
from acquisition.devices.sampler import sample
from acquisition.devices.wire import SERIAL_FORMATS
from acquisition.errors import UserError
from acquisition.source import Source

_SEND_EVERY_S = 0.01
# How long the port stays after the last frame, so that the host can read it.
_LINGER_S = 0.3
_COMMAND_BYTES = 256


class Emulator:
    """Serves a source in real time at `port`, from `serve()` until the source ends or `stop()`.

    `rate_hz` is the rate that the device really runs at, if that is not the profile's.
    """

    def __init__(self, profile: Profile, source: Source, rate_hz: float | None = None) -> None:
        check_emulable(profile)
        self._rate_hz = rate_hz or profile.rate_hz or 1.0
        self._frames = sample(source, profile, self._rate_hz)
        self._wire = SERIAL_FORMATS[profile.format](profile)
        self._start_command = profile.serial.start + self._wire.start
        self._stop_command = self._wire.stop + profile.serial.stop
        self._sending = not self._start_command
        self._heard = b""
        self._resting = np.array([sum(each.limits or (0, 0)) // 2 for each in profile.inputs])
        self._needed = [not each.optional for each in profile.inputs]
        self._stopping = threading.Event()
        self._device_end, self._host_end, self.port = open_terminal()

    def serve(self) -> None:
        """Send until the end, and then unplug. The source runs on whether anyone listens or not."""
        try:
            start_s, sent = None, 0
            for raw in self._frames:
                start_s = start_s or time.monotonic()
                while len(raw):
                    if self._stopping.wait(_SEND_EVERY_S):
                        return
                    due = int((time.monotonic() - start_s) * self._rate_hz) + 1 - sent
                    self._follow_commands()
                    self._send(raw[:due])
                    sent, raw = sent + len(raw[:due]), raw[due:]
            self._stopping.wait(_LINGER_S)
        finally:
            os.close(self._device_end)
            os.close(self._host_end)

    def stop(self) -> None:
        """Make `serve` return, from another thread."""
        self._stopping.set()

    def _follow_commands(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._heard = self._heard[-_COMMAND_BYTES:] + os.read(self._device_end, 4096)
        while command := self._stop_command if self._sending else self._start_command:
            _, found, after = self._heard.partition(command)
            if not found:
                break
            self._heard, self._sending = after, not (self._sending and self._start_command)

    def _send(self, raw: NDArray[np.float64]) -> None:
        if self._sending and len(raw):
            missing = np.isnan(raw)
            lead_off = np.asarray(missing[:, self._needed].any(axis=1))
            data = self._wire.encode(np.where(missing, self._resting, raw), lead_off)
            # As on a real line, what nobody reads is lost.
            with contextlib.suppress(BlockingIOError):
                os.write(self._device_end, data)


def check_emulable(profile: Profile) -> None:
    """Refuse a profile that no pseudo-terminal can stand in for."""
    if profile.format not in (*SERIAL_FORMATS, *MONITOR_FORMATS):
        raise UserError(
            f"{profile.name} is not a serial device, and only those can be emulated; "
            "'bedside live' shows the simulated patient without one"
        )


@contextlib.contextmanager
def linked(port: str, link: Path) -> Iterator[None]:
    """Link a fixed path to a pseudo-terminal, and remove the link afterwards.

    The terminal's own path is reused by the next terminal window, which a monitor that is waiting
    for its device to return would then open.
    """
    # An emulator that was killed leaves a link to nothing, or to the number that is now ours.
    if link.is_symlink() and (not link.exists() or link.samefile(port)):
        link.unlink()
    try:
        link.symlink_to(port)
    except FileExistsError:
        raise UserError(
            f"{link} is taken; stop the emulator that is using it, or give another --port"
        ) from None
    except OSError as error:
        raise UserError(f"cannot make the port {link}: {error.strerror}") from None
    try:
        yield
    finally:
        link.unlink(missing_ok=True)


def open_terminal() -> tuple[int, int, str]:
    """Return both ends of a pseudo-terminal, and the path of the host's end."""
    if sys.platform == "win32":
        raise UserError("Windows has no pseudo-terminals; run the emulator on Linux, macOS or WSL")
    import tty

    device_end, host_end = os.openpty()
    tty.setraw(host_end)
    os.set_blocking(device_end, False)
    return device_end, host_end, os.ttyname(host_end)
