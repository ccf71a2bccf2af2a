"""Running one job on many files, in several processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from acquisition.errors import UserError

Task = TypeVar("Task")
Result = TypeVar("Result")


def each_result(
    job: Callable[[Task], Result], tasks: Sequence[Task], processes: int
) -> Iterator[Result]:
    """Yield the job's result for each task, in order."""
    # The first runs here, so that kernels are compiled once and the workers find them cached.
    yield from map(job, tasks[:1])
    processes = min(processes, len(tasks) - 1)
    if processes <= 1:
        yield from map(job, tasks[1:])
        return
    # A fork would copy the locks that other threads hold.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        # Workers inherit this, so that Ctrl-C cannot catch one in the middle of its imports.
        _hold_interrupts(True)
        try:
            results = pool.map(job, tasks[1:])
        finally:
            _hold_interrupts(False)
        yield from results
    except BrokenProcessPool:
        raise UserError(
            "a worker process was ended, perhaps for lack of memory; ask for fewer jobs"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _hold_interrupts(hold: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if hold else signal.SIG_UNBLOCK, [signal.SIGINT])


def _follow_parent() -> None:
    """End without a word on Ctrl-C, and when the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _hold_interrupts(False)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
