"""The processor cores that this process may use, and how workers share them."""

import contextlib
import os


def usable() -> list[int]:
    """Return the cores' numbers. A container or `taskset` may allow fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def share_out(workers: int, cores: list[int]) -> list[int | None]:
    """Return a core for each worker if that loads all cores alike, or else None for each."""
    if workers % len(cores):
        return [None] * workers
    return [cores[worker % len(cores)] for worker in range(workers)]


def confine(pid: int, core: int) -> None:
    """Keep a new process, and the threads that it will start, on one core where the system can.

    Python's threads take turns anyway, and handing the GIL to another core costs CPU time.
    """
    if hasattr(os, "sched_setaffinity"):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(pid, {core})
