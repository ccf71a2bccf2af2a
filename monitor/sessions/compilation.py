"""Kernels that are being made ready in the background, and how far that has come."""

import logging
import threading
from collections.abc import Iterable
from typing import NamedTuple

from acquisition.source import Channel
from monitor.engine import compiling

_log = logging.getLogger(__name__)


class CompileProgress(NamedTuple):
    """The `title` of what is being compiled, and how many parts are `done` of the `total`."""

    title: str
    done: int
    total: int

    def __str__(self) -> str:
        return f"Compiling {self.title}: {self.done} of {self.total} parts done"


class Compilation:
    """Loads or compiles what some `channels` need, in a thread that does not delay an exit."""

    def __init__(
        self, channels: Iterable[Channel], on_progress: compiling.Progress | None = None
    ) -> None:
        self._on_progress = on_progress
        self.progress: CompileProgress | None = None
        """None unless something has to be compiled."""
        self._known, self._done = threading.Event(), threading.Event()
        work = threading.Thread(target=self._work, args=[tuple(channels)], daemon=True)
        work.start()

    @property
    def is_done(self) -> bool:
        """Whether the kernels can be called without a wait."""
        return self._done.is_set()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait until it is done, for at most so many `seconds`. Return whether it is."""
        return self._done.wait(seconds)

    def wait_unless_compiling(self, seconds: float) -> None:
        """Wait, for at most so many `seconds`, for kernels that only have to be loaded."""
        self._known.wait(seconds)

    def _work(self, channels: tuple[Channel, ...]) -> None:
        try:
            compiling.prepare(channels, self._note)
        except Exception:  # The engine will meet the same failure, and raise an alarm for it.
            _log.exception("the kernels could not be prepared")
        finally:
            self._done.set()
            self._known.set()

    def _note(self, title: str, done: int, total: int) -> None:
        if self._on_progress:
            self._on_progress(title, done, total)
        if title:
            self.progress = CompileProgress(title, done, total)
            self._known.set()
