"""Readiness and the watchdog, by systemd's notification protocol. Without systemd it is silent."""

import contextlib
import math
import os
import socket
import time

VARIABLES = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")


class Notifier:
    """Speaks to the service manager that started this process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._every_s = int(microseconds) / 2e6 if microseconds.isdecimal() else math.inf
        self._due = 0.0 if is_ours and self._every_s < math.inf else math.inf

    def notify(self, text: str) -> None:
        """Send a line such as READY=1."""
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as s,
            ):
                s.setblocking(False)
                s.sendto(text.encode(), self._address)

    def ping_watchdog(self) -> None:
        """Tell the watchdog that the main loop is running, if that is due."""
        if (now := time.monotonic()) >= self._due:
            self._due = now + self._every_s
            self.notify("WATCHDOG=1")
