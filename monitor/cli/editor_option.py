"""The flag that says who makes edits."""

import argparse
import os


def add_editor_option(parser: argparse._ActionsContainer) -> None:
    """Add `--by`."""
    parser.add_argument(
        "--by",
        metavar="NAME",
        help="save edits under this name; by default BEDSIDE_EDITOR, or else the login name",
    )


def name_the_editor(args: argparse.Namespace) -> None:
    """Have this process save its edits under the name that was given, if one was."""
    from monitor.recording.edit_log import EDITOR_VARIABLE

    if args.by:
        os.environ[EDITOR_VARIABLE] = args.by
