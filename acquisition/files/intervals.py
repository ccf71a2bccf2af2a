"""Ready-made intervals: settling what a list of numbers is, and placing it on the time line."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files.streams import FileSource, Floats
from acquisition.options import ReadOptions
from acquisition.source import Block, Channel, Gap, Guess, Intervals, Kind, Source, SourceInfo
from acquisition.units import SECONDS_IN

BEAT_LABELS = tuple("NLRBAaJSVrFejnE/fQ?")
"""The WFDB labels that stand for a beat."""
NORMAL_LABELS = tuple("NLRB")
"""Beats that start in the sinus node, with or without a bundle branch block."""

# A median interval lies between 400 and 20 beats a minute, which leaves no overlap between units.
_SHORTEST_S, _LONGEST_S = 0.15, 3.0
# Even a sleeping athlete's heart is seldom slower than this.
_SLOW_PER_MINUTE = 30
_BLOCK_INTERVALS = 4096


def interval_source(
    info: SourceInfo,
    values: Floats,
    unit: str,
    *,
    name: str = "RR",
    normal: NDArray[np.bool_] | None = None,
    first_beat_s: float = 0.0,
    lost_s: Floats | None = None,
) -> FileSource:
    """Return intervals as a source. `lost_s` is the gap before each, or NaN where there is none."""
    gaps_s = np.full(len(values), np.nan) if lost_s is None else lost_s
    edges = np.union1d(np.flatnonzero(gaps_s >= 0), np.arange(0, len(values), _BLOCK_INTERVALS))

    def read() -> Iterator[Block]:
        if first_beat_s > 0:
            yield Gap(name, first_beat_s, "before the first beat")
        for start, stop in pairwise([*edges.tolist(), len(values)]):
            if gaps_s[start] >= 0:
                yield Gap(name, float(gaps_s[start]), "no beats in the file")
            labels = None if normal is None else normal[start:stop].copy()
            yield Intervals(name, values[start:stop].copy(), labels)

    end_s = max(first_beat_s, 0) + values[values > 0].sum() * SECONDS_IN[unit] + np.nansum(gaps_s)
    channels = (Channel(name, Kind.RR, unit),)
    return FileSource(replace(info, channels=channels, end_s=float(end_s)), read)


def plausible_unit(values: Floats) -> str | None:
    """Return the unit in which these would be a heart's intervals, if there is one."""
    positive = values[values > 0]
    if not len(positive) or (values < 0).sum() > max(2, len(values) / 10):
        return None
    median = float(np.median(positive))
    fits = (unit for unit in ("s", "ms") if _SHORTEST_S <= median * SECONDS_IN[unit] <= _LONGEST_S)
    return next(fits, None)


def settle_unit(
    values: Floats, stated: str, file: str, options: ReadOptions
) -> tuple[str, list[str]]:
    """Return the intervals' unit, from the flag, the file or the data, and what was assumed."""
    if options.unit in ("ms", "s"):
        return options.unit, []
    unit = plausible_unit(values)
    known = values[np.isfinite(values)]
    if not len(known):
        raise UserError(f"{file} holds no intervals")
    median = f"median {np.median(known[known > 0] if (known > 0).any() else known):g}"
    if unit is None:
        raise UserError(
            f"{file}: the values ({median}) are not a heart's intervals in ms or s; pass --unit if "
            "they are intervals, or --signal and --rate if they are samples, or --signal "
            "breath_interval, pulse_amplitude or series for another list"
        )
    if stated in ("ms", "s") and stated != unit:
        raise UserError(
            f"{file}: the header says {stated}, but the values ({median}) look like {unit}; "
            "pass --unit ms or --unit s"
        )
    if unit == "ms":
        strays = (known >= _SHORTEST_S) & (known <= _LONGEST_S) & (known % 1 > 0)
    else:
        strays = (known >= _SHORTEST_S * 1000) & (known <= _LONGEST_S * 1000)
    if strays.sum() > max(2, len(known) / 20):
        raise UserError(
            f"{file}: values such as {known[strays][0]:g} and the rest ({median}) seem to mix ms "
            "and s; save them in one unit with no thousands separator, or pass --unit"
        )
    said = [] if stated == unit else [f"Intervals are in {unit} ({median})."]
    if (per_minute := 60 / (np.median(known[known > 0]) * SECONDS_IN[unit])) < _SLOW_PER_MINUTE:
        said.append(
            Guess(f"At {per_minute:.0f} a minute these may be breaths; they are read as beats.")
        )
    return unit, said


def refuse_wrong_unit(source: Source, options: ReadOptions) -> None:
    """Refuse a `--unit` that makes a heart's intervals a thousand times too long or too short."""
    channel = next((c for c in source.info.channels if c.kind is Kind.RR and c.analysed), None)
    if channel is None or options.unit not in ("ms", "s"):
        return
    own = (b for b in source.blocks() if isinstance(b, Intervals) and b.channel == channel.name)
    values = np.fromiter(islice(chain.from_iterable(b.values for b in own), 1000), np.float64)
    intervals_s = values * SECONDS_IN[channel.unit]
    # The file's own numbers, whatever the reader has made of them.
    unit = plausible_unit(intervals_s / SECONDS_IN[options.unit])
    if unit not in (None, options.unit):
        raise UserError(
            f"{source.info.name}: with --unit {options.unit} the median interval is "
            f"{np.median(intervals_s[intervals_s > 0]):g} s; the numbers look like {unit}, "
            "so drop --unit or change it"
        )


def are_beat_times(values: Floats, titled: str | None, file: str, options: ReadOptions) -> bool:
    """Whether a list holds the times of beats, which rise all the way, and not intervals.

    `titled` is what the header suggests: "intervals", "times" or None.
    """
    if options.values:
        return options.values == "times"
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    # Allow for a few rows out of order, so that they are reported and not taken for intervals.
    if len(steps) < 2 or (steps > 0).mean() < 0.8:
        return False
    as_intervals, as_times = plausible_unit(known), plausible_unit(steps)
    if as_intervals is None or as_times is None:
        return as_intervals is None
    if len(steps) > 5 and {plausible_unit(known[:1]), plausible_unit(known[-1:])} != {as_intervals}:
        return True
    if titled:
        return titled == "times"
    # Nobody times beats to whole seconds.
    if as_times == "s" and not (known % 1).any():
        return False
    raise UserError(
        f"{file}: these could be intervals or beat times; pass --values intervals or --values times"
    )
