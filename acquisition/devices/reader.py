"""The thread that keeps one device connected, and queues what it sends."""

import contextlib
import threading
from collections import deque
from dataclasses import dataclass
from typing import TypeAlias

from acquisition.devices.transports.link import Frames, Link, Piece
from acquisition.errors import UserError
from acquisition.timing.clock import Clock

# Waking costs more than decoding, so frames are fetched in batches, about once a screen refresh.
READ_EVERY_S = 0.04
QUEUE_READS = 7500
"""Five minutes of reads. If the consumer stalls for longer, the oldest become a gap."""

_FIRST_RETRY_S = 0.05
_LONGEST_RETRY_S = 1.0
# Long enough for an Arduino to leave its boot loader and then hear a start command.
_START_UP_S = 3.0
_SLEPT_S = 0.5


@dataclass(frozen=True, slots=True)
class Arrival:
    """What one read brought, and the host's time just after it."""

    time_s: float
    pieces: list[Piece]
    rate_hz: float | None = None
    """The rate that the device claims."""


@dataclass(frozen=True, slots=True)
class Break:
    """What comes next does not follow on from what came before."""

    cause: str
    disconnected: bool = True


Report: TypeAlias = Arrival | Break


class Reader:
    """Reads a link until it is closed, and opens it again after any failure."""

    def __init__(self, link: Link, clock: Clock, name: str, *, is_open: bool) -> None:
        self._link = link
        self._clock = clock
        self._queue: deque[Report] = deque(maxlen=QUEUE_READS)
        self._overflowed = False
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._retry_s = _FIRST_RETRY_S
        self._thread = threading.Thread(target=self._run, args=(is_open,), name=name, daemon=True)
        self._thread.start()

    def take(self) -> list[Report]:
        """Return what has been queued since the last call."""
        with self._lock:
            reports = list(self._queue)
            self._queue.clear()
            if self._overflowed:
                reports.insert(0, Break("the program fell behind", disconnected=False))
            self._overflowed = False
        return reports

    def stop(self) -> None:
        """Ask the thread to stop the device and end."""
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        """Wait for that, though not for ever on a driver that hangs."""
        self._thread.join(timeout_s)

    def _run(self, is_open: bool) -> None:
        while True:
            try:
                if not is_open:
                    self._link.open()
                self._stream()
            except UserError as error:
                self._put(Break(str(error)))
            except Exception as error:
                # Drivers raise what they like, and the night's recording must outlive it.
                self._put(Break(f"the driver failed with {type(error).__name__}: {error}"))
            with contextlib.suppress(Exception):
                self._link.close()
            is_open = False
            if self._stopping.wait(self._retry_s):
                return
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _stream(self) -> None:
        link, clock = self._link, self._clock
        patience_s = link.stall_s + (3 / link.rate_hz if link.rate_hz else 0.0)
        deadline_s = clock.elapsed_s() + patience_s + _START_UP_S
        asleep_s = -clock.awake_s() + clock.elapsed_s()
        while not self._stopping.is_set():
            before_s = clock.elapsed_s()
            pieces = link.read()
            now_s = clock.elapsed_s()
            # Read in this order, the two clocks cannot make a delay between them look like sleep.
            if now_s - clock.awake_s() > asleep_s + _SLEPT_S:
                raise UserError("the computer was asleep")
            if pieces:
                self._put(Arrival(now_s, pieces, link.rate_hz))
            if any(isinstance(piece, Frames) for piece in pieces):
                deadline_s, self._retry_s = now_s + patience_s, _FIRST_RETRY_S
            elif before_s > deadline_s:
                raise UserError(link.explain_silence())
            self._stopping.wait(READ_EVERY_S)

    def _put(self, report: Report) -> None:
        with self._lock:
            self._overflowed |= len(self._queue) == self._queue.maxlen
            self._queue.append(report)
