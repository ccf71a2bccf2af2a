"""`bedside ward`: a station that shows every bed on a broker."""

import argparse
import contextlib
import os
from pathlib import Path

from acquisition.errors import UserError
from monitor.ward.topics import DEFAULT_PREFIX

PASSWORD_VARIABLE = "BEDSIDE_MQTT_PASSWORD"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.allow_abbrev = False  # Or --password would be taken for --password-file.
    parser.add_argument("--host", default="localhost", help="the MQTT broker (default localhost)")
    parser.add_argument("--port", type=int, help="default 1883, or 8883 with TLS")
    parser.add_argument("--username", metavar="NAME", help="recorded with each acknowledgement")
    parser.add_argument(
        "--password-file",
        type=Path,
        metavar="FILE",
        help=f"holds the password; default: the variable {PASSWORD_VARIABLE}",
    )
    parser.add_argument("--tls", action="store_true", help="trust the system's certificates")
    parser.add_argument("--ca-file", type=Path, metavar="PEM", help="use TLS, and trust this file")
    parser.add_argument(
        "--prefix",
        default=DEFAULT_PREFIX,
        help=f"of the daemons' topics (default {DEFAULT_PREFIX})",
    )


def run(args: argparse.Namespace) -> int:
    """Show the ward until the window closes."""
    from monitor.dashboard.display_check import why_no_window
    from monitor.ward.broker import Broker
    from monitor.ward.client import WardClient

    login = args.username, _password(args)
    broker = Broker(args.host, args.port, *login, args.tls, args.ca_file, args.prefix)
    if reason := why_no_window():
        raise UserError(f"the ward view cannot open, as {reason}")
    from monitor.dashboard.ward.window import run as run_ward

    with contextlib.closing(WardClient(broker)) as client:
        return run_ward(client)


def _password(args: argparse.Namespace) -> str | None:
    if args.password_file is None:
        return os.environ.get(PASSWORD_VARIABLE) if args.username else None
    from acquisition.text.toml import read_toml_text

    return read_toml_text(args.password_file).strip("\r\n")
