"""`bedside live`: monitor and record a device, or the simulated patient."""

import argparse
import dataclasses
import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.errors import UserError
from acquisition.simulator import SCENARIOS
from monitor.cli.settings_options import add_settings_options, read_settings
from monitor.cli.watching import add_view_options, has_window, show, with_default_alarms

if TYPE_CHECKING:
    from acquisition.source import Feed
    from monitor.engine.compiling import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--device",
        action="append",
        default=[],
        metavar="PROFILE",
        help="a name from 'bedside devices', or your own TOML file; repeat it for several",
    )
    source.add_argument(
        "--scenario",
        choices=SCENARIOS,
        default="default",
        metavar="NAME",
        help=f"what happens to the simulated patient: {', '.join(SCENARIOS)}",
    )
    source.add_argument("--choose", action="store_true", help="begin on the start screen")
    parser.add_argument(
        "--port", action="append", default=[], metavar="P", help="one for each --device, in order"
    )
    parser.add_argument("--seed", type=int, default=0, help="which simulated patient")
    parser.add_argument("--label", default="", help="the patient's label")
    parser.add_argument("--protocol", type=Path, metavar="FILE.toml", help="the phases of a study")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--record", type=Path, metavar="FILE", help="default: a new file in ~/bedside-recordings"
    )
    where.add_argument("--no-record", action="store_true", help="keep nothing")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace an existing --record file"
    )
    add_view_options(parser)
    add_settings_options(parser, alarms=True)


def run(args: argparse.Namespace) -> int:
    """Monitor until the window closes, or Ctrl-C is pressed."""
    if args.port and len(args.port) != len(args.device):
        raise UserError("give each --device its own --port, or give none; see 'bedside devices'")
    if args.choose and (args.label or args.record or args.no_record):
        raise UserError("the start screen asks for the label and whether to record; drop the flag")
    settings = with_default_alarms(read_settings(args))
    if args.protocol:
        from monitor.model.protocol import read_protocol

        settings = dataclasses.replace(settings, protocol=read_protocol(args.protocol))
    window = has_window(args)
    if args.choose:
        if not window:
            raise UserError("the start screen needs a window; choose with --device instead")
        from monitor.dashboard.app import run as run_dashboard

        return run_dashboard(None, settings)

    from monitor.sessions.live import LiveSession

    def start(on_progress: "Progress") -> LiveSession:
        session = LiveSession(
            functools.partial(_open_feed, args),
            settings,
            label=args.label,
            record=not args.no_record,
            path=args.record,
            overwrite=args.overwrite,
            period_s=0.02 if window else 0.1,
            # A run of a set length is for its results, so it waits for the kernels.
            start_at_once=args.seconds is None,
            on_progress=None if args.seconds is None else on_progress,
        )
        if path := session.view().recording.path:
            print(f"bedside: recording to {path}", file=sys.stderr, flush=True)
        return session

    return show(start, settings, window, args.seconds)


def _open_feed(args: argparse.Namespace) -> "Feed":
    if not args.device:
        from acquisition.paced import PacedFeed
        from acquisition.simulator import SimulatedPatient

        return PacedFeed(SimulatedPatient(args.scenario, seed=args.seed))
    from acquisition.devices import DeviceChoice, DeviceFeed, load_profile

    ports = args.port or [None] * len(args.device)
    return DeviceFeed(list(map(DeviceChoice, map(load_profile, args.device), ports)))
