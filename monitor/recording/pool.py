"""A few threads that save for all the recorders of a process."""

import contextlib
import functools
import heapq
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable

Job = Callable[[], None]

EVERY_S = 1.0
# The threads mostly wait for the disk, so there can be more of them than cores.
_MOST_THREADS = 8
# Each further thread takes only jobs that are this much later. Idle threads that all woke for
# every job would fight the analysis for the GIL.
_JOINS_AFTER_S = 0.03
# A database, its log and the log's index, and one for the bed's device.
_FILES_A_JOB = 4
_SPARE_FILES = 256
# Multiples of the golden ratio spread any number of jobs evenly over the second.
_SPREAD = 0.618034
# They run in this many batches, as a thread that has just woken is slow.
_BATCHES = 8


class Pool:
    """Runs each job once a second, never twice at once. Its threads end with the last job."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._jobs: set[Job] = set()
        self._queue: list[tuple[float, int, Job]] = []
        self._turns = itertools.count(1)
        self._threads = 0

    def add(self, job: Job) -> None:
        """Begin to run a job, which must not raise."""
        with self._changed:
            self._jobs.add(job)
            self._schedule(job, time.monotonic() + EVERY_S * (len(self._jobs) * _SPREAD % 1))
            _allow_open_files(_SPARE_FILES + _FILES_A_JOB * len(self._jobs))
            if self._threads < min(len(self._jobs), _MOST_THREADS):
                late_s = self._threads * _JOINS_AFTER_S
                self._threads += 1
                threading.Thread(
                    target=self._work, args=(late_s,), name="recorder", daemon=True
                ).start()

    def remove(self, job: Job) -> None:
        """Run a job no more. A run that has begun goes on."""
        with self._changed:
            self._jobs.discard(job)
            self._queue = sorted(entry for entry in self._queue if entry[2] != job)
            self._changed.notify_all()

    def _schedule(self, job: Job, due: float) -> None:
        due = round(due / EVERY_S * _BATCHES) * EVERY_S / _BATCHES
        heapq.heappush(self._queue, (due, next(self._turns), job))
        if self._queue[0][2] is job:
            self._changed.notify_all()

    def _work(self, late_s: float) -> None:
        while turn := self._next_turn(late_s):
            due, job = turn
            job()
            with self._changed:
                if job in self._jobs:
                    self._schedule(job, max(due + EVERY_S, time.monotonic()))

    def _next_turn(self, late_s: float) -> tuple[float, Job] | None:
        with self._changed:
            while self._jobs:
                wait_s = self._queue[0][0] + late_s - time.monotonic() if self._queue else EVERY_S
                if wait_s <= 0:
                    due, _, job = heapq.heappop(self._queue)
                    return due, job
                self._changed.wait(wait_s)
            self._threads -= 1
            return None


def shared_pool() -> Pool:
    """Return this process's pool. A forked child, which has no threads, gets its own."""
    return _pool_of(os.getpid())


@functools.cache
def _pool_of(process: int) -> Pool:
    return Pool()


def _allow_open_files(count: int) -> None:
    """Raise the soft limit, which at 256 or 1024 is too low for a ward."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with contextlib.suppress(ValueError, OSError):
                wanted = min(2 * count, hard) if hard > 0 else 2 * count
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
