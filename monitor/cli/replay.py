"""`bedside replay`: play a recording through the engine."""

import argparse
import functools
import sys
from pathlib import Path

from acquisition.errors import UserError
from monitor.cli.editor_option import add_editor_option, name_the_editor
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.settings_options import add_settings_options, read_settings
from monitor.cli.watching import add_view_options, has_window, show, with_default_alarms


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, ours or another's")
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="X", help="times real time; inf for flat out"
    )
    add_editor_option(parser)
    add_view_options(parser)
    add_settings_options(parser, alarms=True)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    """Play the file until the window closes, or in the terminal until it ends."""
    if not args.speed > 0:
        raise UserError(f"--speed must be above 0, not {args.speed:g}")
    name_the_editor(args)
    settings = with_default_alarms(read_settings(args))

    from monitor.engine.compiling import Progress
    from monitor.model.text import printable
    from monitor.sessions.replay import ReplaySession

    def start(on_progress: Progress) -> ReplaySession:
        adjust = functools.partial(read_settings, args)
        session = ReplaySession(
            args.file,
            read_options(args),
            adjust=adjust,
            speed=args.speed,
            on_progress=on_progress,
            seconds=args.seconds,
        )
        for assumption in session.view().info.assumptions:
            print(f"bedside: {printable(assumption)}", file=sys.stderr)
        return session

    return show(start, settings, has_window(args), args.seconds)
