"""Lists other than of RR intervals: breaths, pulses, or any series with a row for each value."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from acquisition.errors import UserError
from acquisition.files import intervals
from acquisition.files.names import is_nameless, kind_of, words
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import beat_table, refusals, time_column, timestamps
from acquisition.files.tabular.layout import Column, TextTable
from acquisition.kinds import KINDS, Form, Kind
from acquisition.options import ReadOptions
from acquisition.selection import find_channel
from acquisition.source import Block, Channel, Gap, Guess, RateCorrection, Samples, SourceInfo
from acquisition.units import SECONDS_IN

_TITLES = {
    Kind.PULSE_AMPLITUDE: re.compile(r"\b(pulse|ppg)( wave)? (amp|amplitudes?|heights?)\b|^ppga\b"),
    Kind.PULSE_INTERVAL: re.compile(r"\b(inter)?pulse( to pulse)? intervals?\b"),
}
_OF_TIMES = re.compile(r"\b(times?|peaks?|onsets?)\b")
# A median breath lies between 120 and 2 a minute, which leaves no overlap between units.
_BREATH_S = 0.5, 30.0
# Paced breathing slows to about 5.5 a minute. Usual rates, from 12 a minute, lie above this.
_SLOWEST_PACED_S = 11.0
# No heart beats this often, so rows that come faster are a waveform's samples.
_FASTEST_PULSE_S = 0.15
# Rows that lie this many usual steps apart have lost some between them.
_GAP_STEPS = 5
_BLOCK_VALUES = 4096


class _Rows(NamedTuple):
    """A list's values. If it has times: the `first`, the `steps` between them, and their unit."""

    file: str
    column: Column
    info: SourceInfo
    values: Floats
    first: float = 0.0
    steps: Floats | None = None
    unit_s: float | None = None


def find(
    table: TextTable, measured: Sequence[Column], options: ReadOptions
) -> tuple[Column, Kind] | None:
    """Return the column to read as such a list, and its kind, if a flag or a title names one."""
    told = Kind(options.signal) if options.signal else None
    if options.channels and measured:
        names = [column.name for column in measured]
        place, kind = _chosen(names, options.channels[0], table)
        measured, told = measured[place : place + 1], kind or told
    elif not measured and (time := time_column.numeric(table)):
        measured = [column for column in time.columns if not told or told.form is Form.INTERVALS]
    titled = [(column, kind) for column in measured if (kind := titled_kind(column))]
    if told is None:
        # A title such as "PPG amplitude" is more often a waveform's.
        kinds = {
            kind_of(c.name) for c in measured if not titled_kind(c) or kind_of(c.name) is Kind.PPG
        }
        return titled[0] if titled and kinds <= {Kind.OTHER} else None
    if not KINDS[told].only_listed:
        return None
    fitting = [column for column, kind in titled if kind is told] or measured
    if len(fitting) != 1 or len(options.channels) > 1:
        listed = ", ".join(column.name for column in fitting or table.columns)
        raise UserError(f"{table.text.label}: give one --channel with the list's column: {listed}")
    return fitting[0], told


def _chosen(names: list[str], wanted: str, table: TextTable) -> tuple[int, Kind | None]:
    try:
        return find_channel(names, wanted, table.text.label)
    except UserError:  # Another reader may know it, by a name of its own making.
        return len(names), None


def read(
    table: TextTable, column: Column, kind: Kind, measured: Sequence[Column], options: ReadOptions
) -> FileSource:
    """Open a `column` as a list of this `kind`, with any times beside it."""
    name = kind.replace("_", " ") if is_nameless(column.name) else column.name
    if kind is Kind.PULSE_INTERVAL:
        source = beat_table.read(table, column, measured, replace(options, signal=Kind.RR))
    else:
        rows, said = _rows(table, column, options)
        if others := ", ".join(other.name for other in measured[:10] if other is not column):
            said.append(f"Only '{column.name}' is read; --channel picks another column: {others}.")
        is_breaths = kind is Kind.BREATH_INTERVAL
        source = _breaths(rows, options) if is_breaths else _values(rows, kind, options)
        source = source.assuming(*said, *table.dialect.remarks())
    remaining = replace(source.remaining or options, signal=None, channels=(), unit=None)
    return replace(_renamed(source, name, kind), remaining=remaining)


def _rows(table: TextTable, column: Column, options: ReadOptions) -> tuple[_Rows, list[str]]:
    time = time_column.stamped(table, options) or time_column.numeric(table)
    time = None if time and column in time.columns else time
    reader = (
        table.reader([*time.columns, column], time.converters)
        if time
        else table.reader([column], {})
    )
    cells = reader.everything(table.first_line).values
    info = SourceInfo((), format="list", started_at=time.started_at if time else None)
    rows = _Rows(table.text.label, column, info, np.ascontiguousarray(cells[:, -1]))
    if not np.isfinite(rows.values).any():
        raise UserError(f"{rows.file}: '{column.name}' holds no numbers")
    if time and len(cells) > 1:
        times = time.times(cells)
        first = 0.0 if info.started_at else float(times[0])
        rows = rows._replace(first=first, steps=time.steps(times), unit_s=time.unit_s)
    return rows, [*(time.assumptions if time else ()), *reader.left_out()]


def titled_kind(column: Column) -> Kind | None:
    """Return the kind of list that a column's title names, if it names one."""
    if refusals.times_breaths(column):
        return Kind.BREATH_INTERVAL
    return next((k for k, title in _TITLES.items() if title.search(words(column.name))), None)


def _renamed(source: FileSource, name: str, kind: Kind) -> FileSource:
    def blocks() -> Iterator[Block]:
        for block in source.blocks():
            yield replace(block, channel=name) if hasattr(block, "channel") else block

    channel = replace(source.info.channels[0], name=name, kind=kind)
    return FileSource(replace(source.info, channels=(channel,)), blocks)


def _breaths(rows: _Rows, options: ReadOptions) -> FileSource:
    file, column, info, values, _, steps, step_unit_s = rows
    known, said = values[np.isfinite(values)], []
    enough = 2 if _OF_TIMES.search(words(column.name)) else 10
    rises = len(known) > enough and (np.diff(known) > 0).mean() > 0.9
    first = 0.0
    if options.values == "times" or (rises and not options.values):
        first, values, steps = known[0], np.diff(known), None
        if (values < 0).any():
            raise UserError(f"{file}: the times of the breaths run backwards; sort them")
        said.append("The numbers are the times of breaths.")
    median = float(np.median(values[values > 0])) if (values > 0).any() else 0.0
    fitting = [u for u in ("s", "ms") if _BREATH_S[0] <= median * SECONDS_IN[u] <= _BREATH_S[1]]
    stated = options.unit or column.unit
    unit = stated or next(iter(fitting), "")
    if unit not in ("s", "ms") or (fitting != [unit] and (fitting or not options.unit)):
        advice = (
            f"pass --unit {fitting[0]} if they are in {fitting[0]}" if fitting else "check them"
        )
        raise UserError(
            f"{file}: the values (median {median:g}) are not the intervals of breaths in "
            f"{stated or 'ms or s'}; {advice}"
        )
    if not stated:
        said.append(f"Intervals are in {unit} (median {median:g}).")
        if unit == "s" and median > _SLOWEST_PACED_S:
            said.append(Guess("These may be rates a minute; they are read as intervals in s."))
    lost_s = None
    if steps is not None:
        lost_s = beat_table._lost_s(steps, step_unit_s, values * SECONDS_IN[unit])
        if lost_s is None:
            said.append("The times do not follow the intervals; they were not used.")
    first_s = first * SECONDS_IN[unit]
    return intervals.interval_source(
        info, values, unit, lost_s=lost_s, first_beat_s=first_s * (first_s < timestamps.DAY_S)
    ).assuming(*said)


def _values(rows: _Rows, kind: Kind, options: ReadOptions) -> FileSource:
    """Place values at their rows' times. Without those they follow `--rate`, or count as 1 s."""
    file, column, info, values, first, steps, step_unit_s = rows
    channel = Channel(
        column.name, kind, options.unit or column.unit, auto_gain=kind is not Kind.SERIES
    )
    first_s, said = 0.0, list[str]()
    if steps is None or options.rate_hz:
        steps_s = np.full(len(values), 1 / (options.rate_hz or 1.0))
        if not options.rate_hz:
            said.append(Guess("The list has no times, so each value counts as one second."))
    elif not (steps > 0).all():
        raise UserError(f"{file}: the times do not rise from row to row; sort them, or delete them")
    else:
        if step_unit_s is None:
            step_unit_s = 1e-3 if kind is not Kind.SERIES and np.median(steps) > 100 else 1.0
            said.append(f"The times are taken to be in {'s' if step_unit_s == 1 else 'ms'}.")
        steps_s = np.round(np.append(steps, np.median(steps)) * step_unit_s, 9)
        first_s = first * step_unit_s if 0 < first * step_unit_s < timestamps.DAY_S else 0.0
    usual_s = float(np.median(steps_s))
    is_a_wave = usual_s < _FASTEST_PULSE_S or (
        kind_of(column.name) is Kind.PPG and not titled_kind(column)
    )
    if kind is Kind.PULSE_AMPLITUDE and is_a_wave:
        raise UserError(
            f"{file}: '{column.name}' holds a waveform's samples, not a value for each pulse; "
            "pass --signal ppg"
        )
    lost_s = np.where(steps_s > _GAP_STEPS * usual_s, steps_s - usual_s, 0.0)
    rates_hz = 1 / np.where(lost_s > 0, usual_s, steps_s)
    changes = np.flatnonzero((np.diff(rates_hz) != 0) | (lost_s[:-1] > 0)) + 1
    edges = np.union1d(changes, np.arange(0, len(values), _BLOCK_VALUES)).tolist()

    def blocks() -> Iterator[Block]:
        rate_hz = 1 / usual_s
        if first_s:
            yield Gap(channel.name, first_s, "before the first value")
        for start, stop in pairwise([*edges, len(values)]):
            if rates_hz[start] != rate_hz:
                yield RateCorrection(channel.name, rate_hz := float(rates_hz[start]))
            yield Samples(channel.name, values[start:stop].copy())
            if lost_s[stop - 1]:
                yield Gap(channel.name, float(lost_s[stop - 1]), "no values in the file")

    channels = (replace(channel, rate_hz=1 / usual_s),)
    info = replace(info, channels=channels, end_s=first_s + float(steps_s.sum()))
    return FileSource(info, blocks, replace(options, rate_hz=None)).assuming(*said)
