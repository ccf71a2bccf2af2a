"""The flags that change the engine's settings."""

import argparse
import dataclasses
from pathlib import Path

from acquisition.errors import UserError
from monitor.cli.time_options import length_s
from monitor.model.settings import (
    EVIDENCE_KEYS,
    GAP_RULES,
    POLARITIES,
    SCREENINGS,
    STRICTNESS,
    Settings,
    parse_windows,
)


def add_settings_options(parser: argparse.ArgumentParser, *, alarms: bool = False) -> None:
    """Add the flags to a command."""
    group = parser.add_argument_group("analysis")
    group.add_argument("--preset", metavar="P", help="a study by name, or your own TOML file")
    group.add_argument("--max-lag", type=int, metavar="K", help="the largest lag (default 20)")
    group.add_argument(
        "--window",
        action="append",
        default=[],
        metavar="[SERIES=]LENGTH",
        help="such as 120, 5min, 300beats or breath_interval=20min; repeat it for several. "
        "With no series it is for RR and pulse intervals (default 2min)",
    )
    group.add_argument(
        "--step", type=length_s, metavar="TIME", help="the time between windows (default 2s)"
    )
    group.add_argument(
        "--screening",
        choices=SCREENINGS,
        help="reject beats by timing, shape and the file's labels (auto, the default), "
        "by the labels alone, or not at all",
    )
    group.add_argument(
        "--strictness",
        choices=STRICTNESS,
        help="how readily automatic screening rejects a beat or a pulse (default normal)",
    )
    group.add_argument(
        "--gaps",
        choices=GAP_RULES,
        help="join splices across rejected beats and gaps, to reproduce studies that did",
    )
    group.add_argument(
        "--longest-interval",
        type=length_s,
        metavar="TIME",
        help="a ready-made heart interval above this is a gap (default 5s)",
    )
    group.add_argument(
        "--ppg-polarity",
        choices=POLARITIES,
        help="which way a PPG's pulses point (default auto: found from their form)",
    )
    group.add_argument(
        "--hrv-bands",
        dest="bands_hz",
        type=float,
        nargs=4,
        metavar="HZ",
        help=f"the edges of VLF, LF and HF (default {' '.join(map(str, Settings().bands_hz))})",
    )
    if alarms:
        group.add_argument("--rules", type=Path, metavar="TOML", help="your own alarm rules")
    group = parser.add_argument_group("when figures are doubtful")
    for name, kind, metavar, meaning in (
        ("least_pairs", int, "N", "with fewer pairs"),
        ("most_rejected", float, "SHARE", "with more of the values rejected"),
        ("least_covered", float, "SHARE", "with values for less of the time"),
        ("most_irregular", float, "SHARE", "with more of the beats irregular, or paced"),
    ):
        text = f"{meaning} (default {getattr(Settings(), name)})"
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)


def read_settings(args: argparse.Namespace, settings: Settings | None = None) -> Settings:
    """Return `settings`, or the defaults, changed first by the preset and then by the flags."""
    settings = settings or Settings()
    if args.preset:
        from monitor.presets.preset import load_preset

        settings = load_preset(args.preset).apply(settings)
    given = {
        "max_lag": args.max_lag,
        "screening": args.screening,
        "strictness": args.strictness,
        "gaps": args.gaps,
        "longest_interval_s": args.longest_interval,
        "ppg_polarity": args.ppg_polarity,
        **{key: getattr(args, key) for key in EVIDENCE_KEYS},
    }
    settings = dataclasses.replace(settings, **{k: v for k, v in given.items() if v is not None})
    if args.strictness and settings.screening != "auto":
        raise UserError(
            f"--strictness tunes automatic screening, and screening is '{settings.screening}'; "
            "add --screening auto"
        )
    settings = settings.with_windows(*parse_windows(args.window))
    if args.step is not None:
        settings = settings.with_step(args.step)
    if getattr(args, "rules", None):
        from monitor.alarms.rules import read_rules

        settings = dataclasses.replace(settings, rules=read_rules(args.rules, settings), limits=())
    return settings
