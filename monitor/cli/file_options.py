"""The flags that say how to read a file, shared by the commands that take one."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.kinds import known_kinds
from acquisition.times import CLOCK_TIMES, LENGTHS
from monitor.cli.time_options import moment

if TYPE_CHECKING:
    from acquisition.files import ReadOptions


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_options` reads."""
    add = parser.add_argument_group(
        "reading the file", "Needed only where the file does not tell, or to take a part of it."
    ).add_argument
    add(
        "--signal",
        type=_signal,
        choices=(kinds := list(map(str, known_kinds()))),
        metavar="KIND",
        help="analyse only this kind; with --channel, the kind that the channel has: "
        + ", ".join(kinds),
    )
    add(
        "--channel",
        action="append",
        dest="channels",
        metavar="NAME[=KIND]",
        help="take this channel, by name or by number from 1; may be repeated",
    )
    add("--rate", type=_rate_hz, metavar="HZ", help="samples a second, such as 256 or 1/180")
    add("--unit", help="ms or s for intervals, C or F for temperature, any for a waveform")
    add(
        "--from",
        dest="from_s",
        type=moment,
        metavar="TIME",
        help=f"since the start, as {LENGTHS}; or by the clock, as {CLOCK_TIMES}",
    )
    add("--to", dest="to_s", type=moment, metavar="TIME", help="likewise")
    add("--labels", type=Path, metavar="FILE", help="a start,end,label table of stretches")
    add("--values", choices=["intervals", "times"], help="what a list of beats holds")
    add("--dates", choices=["day-first", "month-first"], help="how to read 03/04/2025")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, by name or by number from 1")
    add(
        "--annotated-beats",
        action="store_true",
        help="take a WFDB record's beats from its annotations instead of the detector",
    )


def read_options(args: argparse.Namespace) -> "ReadOptions":
    """Return what the flags say."""
    from acquisition.files import ReadOptions

    return ReadOptions(
        signal=args.signal,
        channels=tuple(args.channels or ()),
        rate_hz=args.rate,
        unit=args.unit,
        from_s=args.from_s,
        to_s=args.to_s,
        labels=args.labels,
        values=args.values,
        dates=args.dates,
        annotated_beats=args.annotated_beats,
        sheet=args.sheet,
    )


def _signal(text: str) -> str:
    return {"resp": "respiration", "temp": "temperature"}.get(text.lower(), text.lower())


def _rate_hz(text: str) -> float:
    samples, slash, seconds = text.lower().removesuffix("hz").partition("/")
    try:
        return float(samples) / (float(seconds) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"'{text}' is not a rate such as 256 or 1/180") from None
