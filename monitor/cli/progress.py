"""Messages on stderr for what takes a while."""

import sys
import time
from types import TracebackType

_QUIET_S = 1.0
_WIDTH = 30


def announce_compiling() -> None:
    """Say so if a kernel has to be compiled, which makes a first run slow."""
    from kernels.jit import on_first_compile

    on_first_compile(lambda message: print(f"bedside: {message}", file=sys.stderr, flush=True))


class ProgressBar:
    """A bar that appears once the work has taken a second. In a log it is a line now and then."""

    def __init__(self, what: str, start: float, end: float | None) -> None:
        self._what, self._start, self._end = what, start, end
        self._in_place = sys.stderr.isatty()
        self._due = time.monotonic() + _QUIET_S
        self._drawn = False

    def __call__(self, reached: float) -> None:
        """Show that the work has come this far."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.1 if self._in_place else 5.0)
        if self._end is None or self._end <= self._start:
            text = f"{(reached - self._start) / 3600:.1f} h"
        else:
            share = min(max((reached - self._start) / (self._end - self._start), 0.0), 1.0)
            text = f"[{'#' * round(share * _WIDTH):<{_WIDTH}}] {share:4.0%}"
        print(self._what, text, end="\r" if self._in_place else "\n", file=sys.stderr, flush=True)
        self._drawn = True

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._drawn and self._in_place:
            print(" " * (len(self._what) + _WIDTH + 8), end="\r", file=sys.stderr)
        elif self._drawn and error is None:
            print(self._what, "done", file=sys.stderr)
