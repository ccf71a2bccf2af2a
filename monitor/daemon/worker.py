"""A worker process: it gives each of its beds a turn, until the supervisor's pipe closes."""

import contextlib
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
from pathlib import Path

from kernels.jit import on_first_compile
from monitor.daemon.bed_runner import BedRunner
from monitor.daemon.config import Simulation
from monitor.daemon.garbage import Collector
from monitor.daemon.log import log_to_stderr
from monitor.daemon.pipe import Pipe
from monitor.daemon.protocol import Assignment, BedCommand, BedFrame, Snapshots, WorkerAlive
from monitor.engine.compiling import prepare_kinds
from monitor.recording import packing

# A sample waits at most this long for its bed's turn. Shorter rounds cost more a second.
ROUND_S = 0.15
ALIVE_EVERY_S = 1.0
# Beds take their turns in this many groups, evenly over a round, to keep the load level.
_GROUPS = 10
# Waking the threads that pass a message on costs more than the message.
_SNAPSHOTS_TOGETHER = 8
_SLOW_JOB_THREADS = 4
# Opening hundreds of beds would delay the turns of those that already run. So all start together,
# but the others do not wait longer than this for one that is slow to open.
_OPENING_S = 1.0
# Each kernel releases the GIL. A thread that is saving can then keep it from a turn for this long.
_SWITCH_INTERVAL_S = 0.001

_log = logging.getLogger(__name__)


class Worker:
    """Runs some beds. `send` is given the messages for the supervisor, and must not wait."""

    def __init__(self, assignments: Sequence[Assignment], send: Callable[[object], None]) -> None:
        self._send = send
        self._slow_jobs = ThreadPoolExecutor(_SLOW_JOB_THREADS, "slow-jobs")
        self._runners = {a.config.name: BedRunner(a, self._slow_jobs, send) for a in assignments}

    def serve(self, commands: "queue.SimpleQueue[object]") -> None:
        """Run until `commands` yields None, and then close every recording."""
        try:
            for runner in self._runners.values():
                if not runner.opens_within(_OPENING_S):
                    break
            with contextlib.closing(Collector(time.monotonic())) as collector:
                self._take_turns(commands, collector)
        finally:
            with ThreadPoolExecutor(2 * _SLOW_JOB_THREADS) as closers:
                closings = [closers.submit(runner.close) for runner in self._runners.values()]
            self._slow_jobs.shutdown(wait=False)
            for name, closing in zip(self._runners, closings, strict=True):
                if error := closing.exception():
                    _log.error("%s did not close", name, exc_info=error)

    def _take_turns(self, commands: "queue.SimpleQueue[object]", collector: Collector) -> None:
        runners = list(self._runners.values())
        groups = [runners[first::_GROUPS] for first in range(min(_GROUPS, len(runners)))]
        _spread_snapshots(groups)
        for group in groups:
            self._serve_group(group, time.monotonic(), 0.0)
        due = alive_at = time.monotonic()
        served = [due] * len(groups)
        is_ready = False
        for index in itertools.cycle(range(len(groups))):
            if not self._take_commands_until(due, commands):
                return
            now = time.monotonic()
            late_s, served[index] = max(now - served[index] - ROUND_S, 0.0), now
            self._serve_group(groups[index], now, late_s)
            collector.collect(now)
            # A late round takes all that has arrived, so lost rounds are not made up for.
            due = max(due + ROUND_S / len(groups), now - ROUND_S / 2)
            if not is_ready and all(runner.has_started for runner in runners):
                is_ready, alive_at = True, now
            if now >= alive_at:
                alive_at = now + ALIVE_EVERY_S
                self._send(WorkerAlive(is_ready))

    def _serve_group(self, group: Sequence[BedRunner], now: float, late_s: float) -> None:
        """Snapshots come last, so that no alarm of this group waits for one."""
        due = [runner for runner in group if runner.turn(now, late_s)]
        if due:
            self._send(Snapshots(tuple(runner.snapshot(now) for runner in due)))

    def _take_commands_until(self, due: float, commands: "queue.SimpleQueue[object]") -> bool:
        with contextlib.suppress(queue.Empty):
            while item := commands.get(timeout=max(due - time.monotonic(), 0.0)):
                assert isinstance(item, BedCommand)
                self._runners[item.bed].queue(item.command)
            return False
        return True


def _spread_snapshots(groups: Sequence[Sequence[BedRunner]]) -> None:
    """Share the time between two snapshots out among batches of beds from one group."""
    firsts = range(0, max(map(len, groups), default=0), _SNAPSHOTS_TOGETHER)
    batches = [group[first : first + _SNAPSHOTS_TOGETHER] for first in firsts for group in groups]
    for number, batch in enumerate(batches):
        for runner in batch:
            runner.snapshot_phase = (number + 1) / len(batches)


def _warm_up(assignments: Sequence[Assignment]) -> None:
    on_first_compile(_log.info)
    packing.load_kernel()
    for source in (each.config.source for each in assignments):
        if isinstance(source, Simulation):
            prepare_kinds(source.kinds)
        else:
            prepare_kinds(each.kind for choice in source for each in choice.profile.inputs)


def main() -> None:
    """Take beds and commands on standard input, and report on standard output."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # The supervisor decides when to stop.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    log_to_stderr()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    inlet, outlet = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(sys.stderr.fileno(), 1)  # So that what a library prints cannot garble the pipe.
    # On Windows, a DLL that looks at standard input while it loads would wait for our read of it.
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    commands: queue.SimpleQueue[object] = queue.SimpleQueue()
    has_beds = threading.Event()

    def take(item: object) -> None:
        if item is None and not has_beds.is_set():
            os._exit(0)  # Nothing is open yet, and compiling may take a minute more.
        commands.put(item)

    pipe = Pipe(inlet, outlet, take)
    assignments = commands.get()
    assert isinstance(assignments, tuple)
    _warm_up(assignments)
    has_beds.set()
    worker = Worker(
        assignments,
        lambda item: pipe.send(item, droppable=isinstance(item, Snapshots | BedFrame)),
    )
    worker.serve(commands)
    pipe.close(wait_s=5.0)


if __name__ == "__main__":
    main()
