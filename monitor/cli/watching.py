"""What `live` and `replay` share: show a session in a window, or else in the terminal."""

import argparse
import contextlib
import dataclasses
import importlib
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from monitor.cli.progress import announce_compiling, print_compiling
from monitor.cli.time_options import length_s
from monitor.model.settings import Settings

if TYPE_CHECKING:
    from monitor.engine.compiling import Progress
    from monitor.sessions.view import Session


def add_view_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the view."""
    parser.add_argument("--terminal", action="store_true", help="show it here, with no window")
    parser.add_argument(
        "--seconds",
        type=length_s,
        metavar="TIME",
        help="with --terminal: stop after this much signal",
    )


def has_window(args: argparse.Namespace) -> bool:
    """Whether to open a window. If one is wanted but cannot open, say why."""
    if args.terminal or args.seconds is not None:
        return False
    from monitor.dashboard.display_check import why_no_window

    with ThreadPoolExecutor(1) as waiter:  # The trial is another process, so import meanwhile.
        trial = waiter.submit(why_no_window)
        importlib.import_module("monitor.sessions.live")
    if reason := trial.result():
        print(f"bedside: showing the terminal view, as {reason}", file=sys.stderr, flush=True)
    return reason is None


def show(
    start: Callable[["Progress"], "Session"],
    settings: Settings,
    window: bool,
    seconds: float | None,
) -> int:
    """Start a session and show it. However it ends, its recording is closed."""
    announce_compiling()
    if window:
        return _show_window(start, settings)
    with contextlib.closing(start(print_compiling)) as session:
        from monitor.cli.terminal import watch

        stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        with contextlib.ExitStack() as restore, contextlib.suppress(KeyboardInterrupt):
            for stop in stops:
                if (usual := signal.getsignal(stop)) is signal.SIG_DFL:  # Not under nohup.
                    restore.callback(signal.signal, stop, usual)
                    signal.signal(stop, signal.default_int_handler)
            watch(session, seconds)
    return 0


def _show_window(start: Callable[["Progress"], "Session"], settings: Settings) -> int:
    """A mistake is told here, in one line. Only a wait for the compiler goes to the window."""
    from monitor.dashboard.app import run
    from monitor.sessions.opening import Opening

    with contextlib.closing(Opening(start)) as opening:
        opening.wait_unless_compiling()
        if opening.session.done() and not (session := opening.session.result()).view().waiting_for:
            return run(session, settings)
        return run(opening, settings)  # The window then comes before its plots are built.


def with_default_alarms(settings: Settings) -> Settings:
    """Return settings that have alarm rules: their own, or the default ones."""
    from monitor.alarms.rules import default_rules_text

    return dataclasses.replace(settings, rules=settings.rules or default_rules_text())
