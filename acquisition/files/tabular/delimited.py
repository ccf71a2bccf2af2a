"""Any delimited table: deciding whether its rows are beats or samples."""

from collections.abc import Sequence

import numpy as np

from acquisition.errors import UserError
from acquisition.files import intervals
from acquisition.files.names import is_foreign, is_known, is_nameless, kind_of, words
from acquisition.files.streams import FileSource
from acquisition.files.tabular import beat_table, refusals, time_column, value_list, waveform_table
from acquisition.files.tabular.dialect import is_number
from acquisition.files.tabular.layout import Column, Content, TextTable, find_table
from acquisition.files.text import TextFile
from acquisition.kinds import Form
from acquisition.options import ReadOptions
from acquisition.selection import find_channel
from acquisition.source import Kind
from acquisition.units import TEMPERATURE_UNITS, is_unit

_WAVEFORMS = (Kind.ECG, Kind.PPG)


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open a table of intervals, beat times, waveforms or temperatures."""
    table = find_table(text)
    refusals.refuse_results(table)
    time = time_column.numeric(table)
    numbers = [c for c in table.holding(Content.NUMBER) if not refusals.is_subject(c)]
    measured = [
        column
        for column in numbers
        if not time_column.is_counter(column)
        and not (time and column in time.columns)
        and not (time_column.is_time(column) and kind_of(column.name) is Kind.OTHER)
    ]
    if not measured and len(numbers) == 1 and not time:
        measured = numbers
    if found := value_list.find(table, measured, options):
        refusals.refuse_several_subjects(table, found[0])
        source = value_list.read(table, *found, measured, options)
    elif beats := _beat_column(table, measured, options):
        refusals.refuse_several_subjects(table, beats)
        refusals.refuse_breaths(table, beats, options)
        refusals.refuse_other_timings(table, beats, options)
        refusals.refuse_unread_intervals(table, options)
        source = beat_table.read(table, beats, measured, options)
    elif measured:
        refusals.refuse_several_subjects(table, measured[0])
        refusals.refuse_intervals_as_samples(table, measured, options)
        source = waveform_table.read(table, measured, options).assuming(*table.dialect.remarks())
    else:
        raise UserError(
            f"{text.at(table.first_line)}: the table has times but no values; "
            "pass --values times if they are the times of beats"
        )
    return source.assuming(*_skipped(table))


def _skipped(table: TextTable) -> list[str]:
    """Quote a title that may be a spoilt first row."""
    line = " ".join(table.header).strip()
    is_list = len(table.columns) == 1
    parts = line.split() if is_list else table.header
    has_number = any(is_number(part.strip("?~()")) for part in parts)
    is_named = is_known(line) or any(map(value_list.titled_kind, table.columns))
    if not words(line) or not (has_number or (is_list and not is_named)):
        return []
    return [
        f"The data starts at line {table.first_line}; '{line[:60]}' above it is taken for a "
        "title, not a value."
    ]


def _beat_column(
    table: TextTable, measured: Sequence[Column], options: ReadOptions
) -> Column | None:
    """Return the column of intervals or beat times, if the rows are beats."""
    if options.form not in (None, Form.INTERVALS) or options.unit in TEMPERATURE_UNITS:
        return None
    told = bool(options.signal or options.values)
    times = [c for c in table.columns if c.content is Content.NUMBER and c not in measured]
    times = [c for c in times if not (time_column.is_counter(c) or refusals.is_subject(c))]
    times += table.holding(Content.STAMP)[-1:]
    if options.channels and measured:
        names = [column.name for column in measured]
        if len(names) == 1 and is_nameless(names[0]) and options.channels[0].upper() == "RR":
            return measured[0]
        place, kind = find_channel(names, options.channels[0], table.text.label)
        if kind:
            return measured[place] if kind.form is Form.INTERVALS else None
        measured = [measured[place]]
    if options.values == "times" or not measured:
        peaks = [column for column in measured if beat_table.names_beat_times(column)]
        choices = [*(measured if options.channels else ()), *peaks, *times, *measured]
        return choices[0] if choices and (told or not options.rate_hz) else None

    kinds = [kind_of(column.name) for column in measured]
    lists = [c for c, kind in zip(measured, kinds, strict=True) if kind.form is Form.INTERVALS]
    if lists and (told or not set(kinds) & set(_WAVEFORMS)):
        return min(
            lists, key=lambda c: (refusals.times_breaths(c), not refusals.names_heartbeats(c))
        )
    peaks = [c for c in (*times, *measured) if beat_table.names_beat_times(c)]
    if peaks and all(kind is Kind.OTHER for kind in kinds) and not options.channels:
        return peaks[0]
    sampled = options.rate_hz or waveform_table.stated_rate(table)
    if not sampled:
        measured = [column for column in measured if not _is_flag(column)] or measured
    if len(measured) > 1:
        if told:
            listed = ", ".join(column.name for column in measured)
            raise UserError(f"{table.text.label}: add --channel with the beats' column: {listed}")
        return None
    column = measured[0]
    if told or refusals.times_breaths(column):
        return column
    if is_foreign(column.name):
        return None
    if not sampled and not times and _is_under_a_title(column):
        return column
    if sampled or kinds[0] is not Kind.OTHER or column.unit not in ("", "ms", "s"):
        return None
    return column if not times or _paced_like_beats(table, column, options) else None


def _is_flag(column: Column) -> bool:
    return bool(np.isin(column.first_values, (0, 1)).all())


def _is_under_a_title(column: Column) -> bool:
    """Whether what stands above a list, such as `Paced breathing`, only describes the session."""
    length = len(words(column.name).split())
    titled = length > 2 or (
        length + bool(column.unit) > 1 and kind_of(column.name) not in _WAVEFORMS
    )
    if not titled or (is_unit(column.unit) and column.unit not in ("ms", "s")):
        return False
    return intervals.plausible_unit(column.first_values) is not None


def _paced_like_beats(table: TextTable, column: Column, options: ReadOptions) -> bool:
    """Whether each row comes about as long after the last as its value says."""
    time = time_column.stamped(table, options) or time_column.numeric(table)
    if time is None:
        return False
    reader = table.reader([*time.columns, column], time.converters)
    rows = next(reader.batches(table.first_line), None)
    if rows is None or len(rows.lines) < 2:
        return False
    values = rows.values[:, -1]
    unit = intervals.plausible_unit(values)
    steps = np.nan_to_num(time.steps(time.times(rows.values)))
    if unit is None:
        return False
    interval_s = np.nanmedian(values) / (1000 if unit == "ms" else 1)
    units_s = [time.unit_s] if time.unit_s else [1.0, 1e-3]
    return any(
        0.75 * interval_s < step * unit_s < 1.33 * interval_s
        for step in (np.median(steps), steps.mean())
        for unit_s in units_s
    )
