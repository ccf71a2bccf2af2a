"""Samples with a time each: the rate that they have, and the places where they jump."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from acquisition.errors import UserError
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular.rows import RowReader
from acquisition.kinds import Form
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Channel, Gap, Guess, Notice, Samples, SourceInfo
from acquisition.units import TEMPERATURE_UNITS

STUDY_READING_S = 180.0
"""The interval between readings in the temperature study."""

# Skin, from a cold hand to a fever. In Fahrenheit that is 50 to 113, so the two do not overlap.
_SKIN_C = (10.0, 45.0)
_MOST_MISSING_READINGS = 10_000
# A computer that logs a serial line stalls for up to about this long.
_HOST_JITTER_S = 0.25
_HOUR_S = 3600.0


@dataclass(frozen=True, slots=True)
class Grid:
    """A sampling period, and the longest step that is still jitter or rounding."""

    period_s: float
    longest_step_s: float

    @property
    def rate_hz(self) -> float:
        """The rate, rid of the rounding in one over the period."""
        rate_hz = 1 / self.period_s
        return float(f"{rate_hz:.7g}") if rate_hz >= 1 else rate_hz


def find_grid(steps_s: Floats, file: str) -> Grid:
    """Return the grid on which times lie, even if they are rounded or stamped by the packet."""
    steps_s = steps_s[np.isfinite(steps_s)]
    forward = steps_s[steps_s > 0]
    if len(forward) <= (steps_s < 0).sum():
        cause = (
            "run backwards; sort the rows by time" if steps_s.any() else "stand still; pass --rate"
        )
        raise UserError(f"{file}: the times {cause}")
    usual_s = float(np.quantile(forward, 0.5, method="lower"))
    # Rounding spreads the steps over neighbouring values, all of which are common.
    common_s = float(np.quantile(forward, 0.9, method="lower")) if len(forward) > 50 else usual_s
    rounded = usual_s < 1 and common_s < 2.5 * usual_s
    longest_s = 1.5 * (common_s if rounded else usual_s)
    near_s = steps_s[np.abs(steps_s) < 4 * usual_s]
    if (near_s < 0.6 * usual_s).mean() > 0.02 and len(np.unique(near_s.round(6))) > 3:
        # Rows that bunch up were stamped as they arrived, so a late one is not yet a loss.
        longest_s = max(longest_s, _HOST_JITTER_S)
    regular = steps_s[(steps_s >= 0) & (steps_s <= longest_s)]
    ticks = np.flatnonzero(regular)
    if len(ticks) > 1:
        # Only whole ticks count, where several rows share a stamp.
        regular = regular[ticks[0] + 1 : ticks[-1] + 1]
    period_s = float(regular.mean())
    if not LOWEST_RATE_HZ <= 1 / period_s <= HIGHEST_RATE_HZ:
        raise UserError(f"{file}: the times step by {period_s:g} s, which cannot be; pass --rate")
    drift_s = np.abs(np.cumsum(regular - period_s)).max()
    if len(regular) < len(steps_s) / 3 or drift_s > max(3 * longest_s, 1, regular.sum() / 50):
        raise UserError(f"{file}: the times are not evenly spaced; resample, or pass --rate")
    # A round rate is the true one if it fits the times as well as their own scatter allows.
    breaks = 1 + (steps_s > longest_s).sum()
    doubt = max(np.ptp(regular) * breaks**0.5 / regular.sum(), 1e-6)
    simple_s = 1 / round(1 / period_s) if period_s < 1 else round(period_s)
    return Grid(simple_s if abs(simple_s / period_s - 1) <= doubt else period_s, longest_s)


def place_rows(
    channels: Sequence[Channel],
    values: Floats,
    steps_s: Floats | None = None,
    grid: Grid | None = None,
) -> Iterator[Block]:
    """Yield rows as samples. `steps_s` is the time from the row before to each."""
    start = 0
    if steps_s is not None and grid is not None:
        jumps = (steps_s > grid.longest_step_s) | (steps_s < -grid.longest_step_s / 2)
        for row in np.flatnonzero(jumps).tolist():
            yield from _samples(channels, values[start:row])
            yield from _jump(channels, float(steps_s[row]), grid.period_s)
            start = row
    yield from _samples(channels, values[start:])


def row_source(
    info: SourceInfo,
    reader: RowReader,
    first_line: int,
    steps_s: Callable[[Floats], Floats] | None = None,
    grid: Grid | None = None,
) -> FileSource:
    """Return a table's rows as a source, whose channels are the reader's last columns.

    Any columns before them add up to a row's time, and `steps_s` turns times into their steps.
    """

    def blocks() -> Iterator[Block]:
        fresh, before = replace(reader), np.nan
        for rows in fresh.batches(first_line):
            clocks, values = np.hsplit(rows.values, [-len(info.channels)])
            steps = None
            if steps_s:
                times = np.concatenate([[before], reduce(np.add, clocks.T)])
                steps, before = steps_s(times), times[-1]
            yield from place_rows(info.channels, values, steps, grid)
        yield from map(Notice, fresh.left_out())

    return FileSource(info, blocks)


def temperature_unit(
    values: Floats, stated: str, file: str, options: ReadOptions
) -> tuple[str, list[str]]:
    """Return a temperature's unit, from the flag, the file or the data, and what was assumed."""
    for unit in (options.unit, stated):
        if unit in TEMPERATURE_UNITS:
            return unit, []
    if skin := skin_unit(values):
        return skin, [f"Temperatures are in {skin} (median {np.nanmedian(values):g})."]
    raise UserError(
        f"{file}: the temperatures have no unit, and are not skin's in either; pass --unit C or F"
    )


def skin_unit(values: Floats) -> str | None:
    """Return the unit in which these would be temperatures of skin, if there is one."""
    if np.isnan(values).all():
        return None
    median = float(np.nanmedian(values))
    for unit, celsius in (("°C", median), ("°F", (median - 32) / 1.8)):
        if _SKIN_C[0] <= celsius <= _SKIN_C[1]:
            return unit
    return None


def untimed_rate_hz(options: ReadOptions) -> tuple[float, list[str]]:
    """Return the rate of temperature readings that have no times, and what was assumed."""
    if options.rate_hz:
        return options.rate_hz, []
    return 1 / STUDY_READING_S, [
        Guess(
            "The file gives no times, so readings are taken to be 3 min apart, as in the "
            "temperature study; --rate 1/SECONDS sets another interval."
        )
    ]


def _samples(channels: Sequence[Channel], values: Floats) -> Iterator[Block]:
    if len(values):
        for place, channel in enumerate(channels):
            yield Samples(channel.name, values[:, place].copy())


def _jump(channels: Sequence[Channel], step_s: float, period_s: float) -> Iterator[Block]:
    lost_s = step_s - period_s
    if abs(lost_s + _HOUR_S) < min(period_s / 2, 1):
        yield Notice("The clock goes back an hour, as summer time ends; the samples run on.")
        return
    if step_s < 0:
        yield Notice("The times run backwards in places; each is a gap of no length.")
    missing = round(lost_s / period_s)
    on_grid = 0 < missing <= _MOST_MISSING_READINGS and abs(lost_s / period_s - missing) < 0.25
    for channel in channels:
        if on_grid and channel.kind.form is Form.READING:
            yield Samples(channel.name, np.full(missing, np.nan))
        else:
            yield Gap(channel.name, max(lost_s, 0.0), "the times jump")
