"""Messages on stderr for what takes a while."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_QUIET_S = 1.0


def announce_compiling() -> None:
    """Say so if a kernel has to be compiled, which makes a first run slow."""
    from kernels.jit import on_first_compile

    on_first_compile(lambda message: print(f"bedside: {message}", file=sys.stderr, flush=True))


def print_compiling(title: str, done: int, total: int) -> None:
    """Say what is being compiled, and how many of the `total` parts are `done`."""
    if title:
        print(
            f"bedside: compiling {title}: {done} of {total} parts done", file=sys.stderr, flush=True
        )


@contextlib.contextmanager
def progress_bar(what: str, start: float, end: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that is told how far the work has come. A bar appears after a second."""
    from tqdm import tqdm

    total = end - start if end is not None and end > start else None
    layout = (
        "{desc} {percentage:3.0f}% |{bar:30}| {remaining} left" if total else "{desc} {n:,.0f} s"
    )
    in_place = sys.stderr.isatty()
    every_s = 0.1 if in_place else 5.0
    with tqdm(
        desc=what,
        total=total,
        bar_format=layout,
        delay=_QUIET_S,
        mininterval=every_s,
        leave=not in_place,
    ) as bar:

        def show(reached: float) -> None:
            bar.update(min(reached - start, total or reached - start) - bar.n)

        yield show
