"""A worker process: it gives each of its beds a turn, until the supervisor's pipe closes."""

import contextlib
import gc
import itertools
import logging
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from acquisition.source import Kind
from kernels.jit import on_first_compile
from monitor.daemon.bed_runner import BedRunner
from monitor.daemon.config import Simulation
from monitor.daemon.log import log_to_stderr
from monitor.daemon.pipe import Pipe
from monitor.daemon.protocol import Assignment, BedCommand, BedSnapshot, WorkerAlive
from monitor.sessions.bed import warm_up

# A sample waits at most this long for its bed's turn. Shorter rounds cost more a second.
ROUND_S = 0.15
HEARTBEAT_S = 1.0
# Beds take their turns in this many groups, evenly over a round, to keep the load level.
_GROUPS = 10
_CHORE_THREADS = 4
# Beds that took turns while hundreds more were opened would fall behind. So they start together,
# unless one takes this long to open.
_OPENING_S = 1.0
# A thread that merges a recording holds the GIL this long after each kernel that a turn calls.
_SWITCH_INTERVAL_S = 0.001

_log = logging.getLogger(__name__)


class Worker:
    """`tell` is given reports, pulses and heartbeats. It must not wait."""

    def __init__(self, assignments: Sequence[Assignment], tell: Callable[[object], None]) -> None:
        self._tell = tell
        self._chores = ThreadPoolExecutor(_CHORE_THREADS, "chores")
        self._stations = {a.config.name: BedRunner(a, self._chores, tell) for a in assignments}

    def serve(self, orders: "queue.SimpleQueue[object]") -> None:
        """Run until None is ordered, and then close every recording."""
        try:
            self._take_turns(orders)
        finally:
            with ThreadPoolExecutor(2 * _CHORE_THREADS) as closers:
                closings = [closers.submit(station.close) for station in self._stations.values()]
            self._chores.shutdown(wait=False)
            for name, closing in zip(self._stations, closings, strict=True):
                if error := closing.exception():
                    _log.error("%s did not close", name, exc_info=error)

    def _take_turns(self, orders: "queue.SimpleQueue[object]") -> None:
        stations = list(self._stations.values())
        for station in stations:
            if not station.opens_within(_OPENING_S):
                break
        gc.freeze()  # A full collection of what is here to stay would delay alarms.
        for station in stations:
            station.turn(time.monotonic())
        groups = [stations[first::_GROUPS] for first in range(min(_GROUPS, len(stations)))]
        due = heartbeat_at = time.monotonic()
        served = [due] * len(groups)
        is_ready = False
        for index in itertools.cycle(range(len(groups))):
            if not self._obey_until(due, orders):
                return
            now = time.monotonic()
            late_s, served[index] = max(now - served[index] - ROUND_S, 0.0), now
            for station in groups[index]:
                station.turn(now, late_s)
            # A late round takes all that has arrived, so lost rounds are not made up for.
            due = max(due + ROUND_S / len(groups), now - ROUND_S / 2)
            if not is_ready and all(station.has_started for station in stations):
                is_ready, heartbeat_at = True, now
            if now >= heartbeat_at:
                heartbeat_at = now + HEARTBEAT_S
                self._tell(WorkerAlive(is_ready))

    def _obey_until(self, due: float, orders: "queue.SimpleQueue[object]") -> bool:
        with contextlib.suppress(queue.Empty):
            while order := orders.get(timeout=max(due - time.monotonic(), 0.0)):
                assert isinstance(order, BedCommand)
                self._stations[order.bed].order(order.command)
            return False
        return True


def _warm_up(assignments: Sequence[Assignment]) -> None:
    on_first_compile(_log.info)
    kinds: set[Kind] = set()
    for source in (each.config.source for each in assignments):
        if isinstance(source, Simulation):
            kinds.update(source.kinds)
        else:
            kinds.update(each.kind for choice in source for each in choice.profile.inputs)
    for settings in {each.config.settings for each in assignments}:
        warm_up(kinds, settings)


def main() -> None:
    """Take beds and orders on standard input, and report on standard output."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # The supervisor decides when to stop.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    log_to_stderr()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    inlet, outlet = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(sys.stderr.fileno(), 1)  # So that what a library prints cannot garble the pipe.
    orders: queue.SimpleQueue[object] = queue.SimpleQueue()
    has_beds = threading.Event()

    def take(order: object) -> None:
        if order is None and not has_beds.is_set():
            os._exit(0)  # Nothing is open yet, and compiling may take a minute more.
        orders.put(order)

    pipe = Pipe(inlet, outlet, take)
    assignments = orders.get()
    assert isinstance(assignments, tuple)
    _warm_up(assignments)
    has_beds.set()
    worker = Worker(
        assignments, lambda news: pipe.send(news, droppable=isinstance(news, BedSnapshot))
    )
    worker.serve(orders)
    pipe.close(wait_s=5.0)


if __name__ == "__main__":
    main()
