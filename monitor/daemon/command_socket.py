"""A way to a running daemon that needs no disk, for its own user and for root.

On Linux it is an abstract socket, to which anyone can connect, so both ends check who is at the
other. On Windows it is a named pipe, which only its owner and administrators can write to.
"""

import contextlib
import errno
import hashlib
import os
import queue
import socket
import struct
import sys
import threading
from collections.abc import Callable
from multiprocessing import connection
from pathlib import Path
from typing import Any

_LARGEST_BYTES = 1 << 16
_SENT_WITHIN_S = 5.0


def ask(state_folder: Path, request: str, within_s: float) -> str | None:
    """Return the daemon's answer, or None if it cannot be reached. Raises `TimeoutError`."""
    try:
        link = connection.Client(_address(state_folder))
    except OSError:
        return None
    with link:
        if not _may_command(link, state_folder):
            return None
        with contextlib.suppress(EOFError, OSError):
            link.send_bytes(request.encode())
            if link.poll(within_s):
                return link.recv_bytes().decode()
    raise TimeoutError


def is_taken(error: OSError) -> bool:
    """Return whether a `Server` failed because there is one already."""
    return error.errno == (errno.EACCES if sys.platform == "win32" else errno.EADDRINUSE)


class Server:
    """Gives each request to `answer`, on a thread of its own, and sends back what that returns."""

    def __init__(self, state_folder: Path, answer: Callable[[bytes], str]) -> None:
        self._address, self._answer = _address(state_folder), answer
        if self._address.startswith("/"):
            try:
                connection.Client(self._address).close()
            except ConnectionRefusedError:  # A killed daemon left it.
                Path(self._address).unlink()
            except FileNotFoundError:
                pass
        self._listener = connection.Listener(self._address, backlog=16)
        self._is_closed = False
        self._thread = threading.Thread(target=self._serve, name="commands", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Take no more."""
        self._is_closed = True
        with contextlib.suppress(OSError):
            connection.Client(self._address).close()  # This wakes the thread.
        self._thread.join(1.0)

    def _serve(self) -> None:
        with self._listener:
            while not self._is_closed:
                with contextlib.suppress(EOFError, OSError, queue.Empty):
                    self._take(self._listener.accept())

    def _take(self, link: Any) -> None:
        with link:
            is_allowed = sys.platform != "linux" or _peer(link) in (0, os.geteuid())
            if is_allowed and link.poll(_SENT_WITHIN_S):
                link.send_bytes(self._answer(link.recv_bytes(_LARGEST_BYTES)).encode())


def _address(state_folder: Path) -> str:
    place = os.fsencode(os.path.normcase(os.path.realpath(state_folder)))
    name = f"bedside-{hashlib.sha256(place).hexdigest()[:24]}"
    # On macOS, TMPDIR is the user's own.
    elsewhere = f"{os.environ.get('TMPDIR', '/tmp')}/{name}"
    return {"linux": f"\0{name}", "win32": rf"\\.\pipe\{name}"}.get(sys.platform, elsewhere)


def _may_command(link: Any, state_folder: Path) -> bool:
    """Return whether the other end is of this user or, for root, of the folder's owner."""
    if sys.platform != "linux":
        return True
    if (peer := _peer(link)) == os.geteuid():
        return True
    return os.geteuid() == 0 and state_folder.is_dir() and peer == state_folder.stat().st_uid


def _peer(link: Any) -> int:
    with socket.socket(fileno=os.dup(link.fileno())) as end:
        credentials = end.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    user: int = struct.unpack("iII", credentials)[1]
    return user
