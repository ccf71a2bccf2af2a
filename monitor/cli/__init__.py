"""The `bedside` command.

Each sub-command is a module with `add_arguments(parser)` and `run(args)`. Only the one that is
asked for is imported, and it imports what is heavy inside `run`, so that help comes at once.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from acquisition.errors import UserError
from monitor.support.version import __version__

COMMANDS = {
    "live": "show the dashboard on a device; by default on the simulated patient",
    "replay": "show the dashboard on a recording",
    "analyze": "print curves, and write a report, for one recording",
    "cohort": "compare groups of recordings, lag by lag",
    "daemon": "raise alarms for one or many beds, with no display",
    "ward": "show a tile for each bed that the daemons report",
    "devices": "list, probe and emulate devices",
    "edit": "list, make and undo beat edits",
    "export": "write a recording as EDF+, WFDB or CSV",
}
USERS_MISTAKE = 2
INTERRUPTED = 130
# These end by themselves, and no frame or alarm waits while they collect garbage.
_BATCH_COMMANDS = ("analyze", "cohort", "edit", "export")
_OBJECTS_A_COLLECTION = 50_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}; see '{self.prog} --help'")


def program() -> int:
    """Run `main` in a process that does nothing else."""
    if sys.argv[1:] and sys.argv[1] in _BATCH_COMMANDS:
        # Searching Numba's objects for cycles, on import and on exit, takes a third of a short run.
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        atexit.register(gc.freeze)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack a sign such as "°" or "–".
            stream.reconfigure(errors="replace")
    try:
        parser = _parser(words[0] if words else "")
        args = parser.parse_args(words)
        if args.command is None:
            parser.print_help()
            return 0
        status: int = args.run(args) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except UserError as error:
        return _refuse(str(error))
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return INTERRUPTED
    return status


def _refuse(message: str) -> int:
    print("bedside:", " ".join(message.splitlines()), file=sys.stderr)
    return USERS_MISTAKE


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bedside",
        description="Live lagged Poincaré curves. A research tool, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"bedside-monitor {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"monitor.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
