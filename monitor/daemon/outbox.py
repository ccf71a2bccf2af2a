"""One output's outbox: alarms wait in it, on disk, until the output has taken them."""

import heapq
import json
import logging
import threading
import time
from collections import deque
from dataclasses import dataclass, field

from monitor.daemon.config import EventFilter
from monitor.daemon.ledger import OutboxMessage
from monitor.daemon.outputs import Output, RejectedError, UnreachableError
from monitor.daemon.store import StateStore
from monitor.recording import plain

MOST_WAITING = 100_000
"""Beyond this, the bed with the most gives up its oldest. Its recording still has them."""
RETRY_S = (0.25, 5.0)
SECTION_PREFIX = "outbox "

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _BedQueue:
    """One bed's messages. Only the oldest is ever under way, which keeps them in order."""

    waiting: deque[tuple[str, str]] = field(default_factory=deque)
    retry_s: float = RETRY_S[0]
    problem: str = ""


class Outbox:
    """Delivers each message at least once. Neither a bed nor an output waits for another."""

    def __init__(
        self, output: Output, store: StateStore, selection: EventFilter | None = None
    ) -> None:
        self.name = output.name
        self.waiting = self.delivered = self.failures = self.given_up = 0
        self._output, self._store, self._selection = output, store, selection or EventFilter()
        self._section = SECTION_PREFIX + output.name
        self._lock = threading.Lock()
        self._work, self._idle = threading.Condition(self._lock), threading.Condition(self._lock)
        self._queues: dict[str, _BedQueue] = {}
        self._due: list[tuple[float, str]] = []
        self._logged_problem = ""
        self._threads = 0
        self._closed = False
        with self._lock:
            for key, text in store.take_loaded(self._section, _bed_of).items():
                self._enqueue(_bed_of(text), key, text)

    @property
    def problem(self) -> str:
        """Why a message is not getting through; empty if all are."""
        with self._lock:
            return next((queue.problem for queue in self._queues.values() if queue.problem), "")

    def save(self, message: OutboxMessage) -> None:
        """Put a message in the store, if this output wants it."""
        if self._selection.accepts(message.event):
            self._store.put(self._section, message.key, message.text)

    def send(self, message: OutboxMessage) -> None:
        """Begin to deliver a message that has been saved."""
        if self._selection.accepts(message.event):
            with self._lock:
                self._enqueue(message.bed, message.key, message.text)

    def close(self, deadline: float) -> None:
        """Deliver what can be by the deadline. The rest stays in the store."""
        with self._lock:
            self._idle.wait_for(
                lambda: all(queue.problem for queue in self._queues.values()),
                deadline - time.monotonic(),
            )
            self._closed = True
            self._work.notify_all()

    def _enqueue(self, bed: str, key: str, text: str) -> None:
        if bed not in self._queues:
            self._queues[bed] = _BedQueue()
            self._schedule(bed, 0.0)
            if self._threads < min(len(self._queues), self._output.threads):
                self._threads += 1
                threading.Thread(target=self._deliver, name=self.name, daemon=True).start()
        self._queues[bed].waiting.append((key, text))
        self.waiting += 1
        if self.waiting > MOST_WAITING:
            longest = max((queue.waiting for queue in self._queues.values()), key=len)
            self._store.put(self._section, longest[1][0], None)
            del longest[1]  # The very oldest may be under way.
            self.waiting, self.given_up = self.waiting - 1, self.given_up + 1
            if self.given_up % 1000 == 1:
                _log.error("%s: the outbox is full, and gives up its oldest alarms", self.name)

    def _schedule(self, bed: str, after_s: float) -> None:
        heapq.heappush(self._due, (time.monotonic() + after_s, bed))
        self._work.notify()

    def _deliver(self) -> None:
        while due := self._next_due():
            bed, text = due
            try:
                self._output.deliver(bed, text)
            except (UnreachableError, RejectedError) as error:
                self._finish_attempt(bed, error)
            except Exception as error:
                self._finish_attempt(bed, UnreachableError(f"unexpected {type(error).__name__}"))
            else:
                self._finish_attempt(bed, None)

    def _next_due(self) -> tuple[str, str] | None:
        with self._lock:
            while not self._closed:
                wait_s = self._due[0][0] - time.monotonic() if self._due else None
                if wait_s is not None and wait_s <= 0:
                    bed = heapq.heappop(self._due)[1]
                    if self._due:
                        self._work.notify()  # Another thread must watch the clock now.
                    return bed, self._queues[bed].waiting[0][1]
                self._work.wait(wait_s)
            return None

    def _finish_attempt(self, bed: str, error: Exception | None) -> None:
        with self._lock:
            queue = self._queues[bed]
            self.failures += error is not None
            if isinstance(error, UnreachableError):
                queue.problem = str(error)
                self._schedule(bed, queue.retry_s)
                queue.retry_s = min(2 * queue.retry_s, RETRY_S[1])
            else:
                self._store.put(self._section, queue.waiting.popleft()[0], None)
                self.waiting -= 1
                self.delivered += error is None
                self.given_up += error is not None
                queue.problem, queue.retry_s = "", RETRY_S[0]
                if queue.waiting:
                    self._schedule(bed, 0.0)
                else:
                    del self._queues[bed]
            self._log_outcome(bed, error)
            self._idle.notify_all()

    def _log_outcome(self, bed: str, error: Exception | None) -> None:
        if isinstance(error, RejectedError):
            _log.error("%s: gave up on an alarm of %s: %s", self.name, bed, error)
        elif error and str(error) != self._logged_problem:
            self._logged_problem = str(error)
            _log.warning("%s: %s; alarms wait in the outbox", self.name, error)
        elif self._logged_problem and not self._queues:
            self._logged_problem = ""
            _log.info("%s: the outbox is empty again", self.name)


def _bed_of(text: str) -> str:
    return plain.build(str, json.loads(text)["bed"])
