"""Delimited tables with a row for each beat: intervals or beat times."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files import intervals, shapes
from acquisition.files.names import is_nameless, kind_of, words
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import refusals, time_column, timestamps, waveform_table
from acquisition.files.tabular.dialect import listed
from acquisition.files.tabular.layout import Column, Content, TextTable
from acquisition.files.tabular.packets import PacketCells
from acquisition.files.tabular.rows import Rows
from acquisition.files.tabular.time_column import TimeColumn
from acquisition.kinds import Form
from acquisition.options import ReadOptions
from acquisition.source import Guess, SourceInfo
from acquisition.units import SECONDS_IN, seconds_in

# A phone stamps an interval when its packet arrives, up to a second or two after the beat.
_PHONE_JITTER_S = 2.5
# Where the times are the beats' own, anything as long as the shortest interval is a lost beat.
_SHORTEST_LOSS_S = 0.15
_CATCH_UP_ROWS = 10
_BEAT_TIME_NAME = re.compile(r"\b(beats?|r ?peaks?|peaks?|r ?waves?|qrs|r times?)\b")
_APPS = {
    "phone timestamp": "Polar Sensor Logger",
    "since start": "HRV Logger",
    "offline": "Polar Flow",
}
# A Bluetooth strap counts its intervals in 1/1024 s.
_BLUETOOTH_UNIT = re.compile(r"1 ?[/_] ?1024|1024 ?ths|\brri?_1024\b", re.IGNORECASE)
_COUNTS = re.compile(r"\b(samples|ticks|counts|frames|points)$")


def names_beat_times(column: Column) -> bool:
    """Whether a column is titled as the times of beats."""
    return bool(_BEAT_TIME_NAME.search(words(column.name)))


def read(
    table: TextTable, column: Column, measured: Sequence[Column], options: ReadOptions
) -> FileSource:
    """Open a column of intervals or of beat times, with the times and labels beside it."""
    file = table.text.label
    if len(options.channels) > 1:
        raise UserError(f"{file}: a list of beats is read one column at a time; give one --channel")
    time = time_column.stamped(table, options) or time_column.numeric(table)
    labels = next(filter(_holds_labels, table.holding(Content.TEXT)), None)
    offline = next((c for c in table.columns if words(c.name) == "offline"), None)
    converters: dict[int, Callable[[str], float]] = dict(time.converters) if time else {}
    own_time = time if time and column in time.columns else None
    columns = [*(time.columns if time else ()), *filter(None, (labels, offline))]
    columns += [] if column in columns else [column]
    if labels:
        converters[labels.place] = lambda label: float(label in intervals.NORMAL_LABELS)
    if offline:
        converters[offline.place] = lambda flag: float(
            not re.fullmatch(r"(?i)[0.,]+|false|no", flag)
        )
    cells = PacketCells(table.dialect)
    if not own_time and column.content is Content.NUMBER and any(map(listed, column.cells)):
        converters[column.place] = cells
    reader = table.reader(columns, converters)
    rows = reader.everything(table.first_line)
    values, homes = np.ascontiguousarray(rows.values[:, columns.index(column)]), None
    if converters.get(column.place) is cells:
        values, homes = cells.unpack(Rows(values, rows.lines), table.text)
    said = [*(time.assumptions if time else ()), *reader.left_out()]
    if homes is None:
        said += table.dialect.remarks()
    else:
        rows = Rows(rows.values[homes], rows.lines[homes])
        said.append(f"Cells of '{column.name}' hold several intervals each.")
    normal = rows.values[:, columns.index(labels)] == 1 if labels else None
    titles = [words(other.name) for other in table.columns]
    app = next((app for title, app in _APPS.items() if title in titles), "RR list")
    info = SourceInfo((), format=app, started_at=time.started_at if time else None)
    if labels:
        said.append(f"'{labels.name}' labels the beat that ends each interval.")
    said += _unread(table, column, [c for c in measured if c not in columns], [labels, offline])

    named = kind_of(column.name).form is Form.INTERVALS
    titled = "intervals" if named else "times" if own_time or names_beat_times(column) else None
    if column.content is Content.STAMP or intervals.are_beat_times(values, titled, file, options):
        times = Rows(own_time.times(rows.values) if own_time else values, rows.lines)
        source = _beat_times(table, column, times, normal, own_time, info, options)
        return source.assuming(*said)

    is_told = options.signal or options.values or options.unit in ("ms", "s")
    if not (refusals.names_heartbeats(column) or offline or is_told):
        if not named and shapes.is_sampled(values):
            raise UserError(
                f"{file} looks like a waveform, but gives no sampling rate; "
                "pass --rate, or --signal rr if it holds intervals"
            )
        what = "The numbers" if is_nameless(column.name) else f"The numbers in '{column.name}'"
        said.append(
            Guess(f"{what} are taken for intervals between heartbeats; --signal rr confirms it.")
        )
    values, unit, assumed = _in_ms_or_s(table, column, values, options)
    intervals_s = values * SECONDS_IN[unit]
    lost_s = None
    if time and not own_time:
        # The intervals of one packet share its time.
        starts = np.flatnonzero(np.diff(rows.lines, prepend=0))
        steps = time.steps(time.times(rows.values[starts]))
        spans_s = np.add.reduceat(intervals_s, starts)
        if not options.signal and (step_s := _resampled_step_s(steps, time.unit_s, spans_s)):
            doubt = f"rows come every {step_s:g} s, so they may be resampled and not one a beat"
            # Whole seconds may be no more than the rows' numbers.
            if step_s < 1:
                raise UserError(f"{file}: {doubt}; export each beat, or pass --signal rr")
            said.append(Guess(f"The {doubt}; --signal rr confirms that they are beats."))
        before_s = _lost_s(steps, time.unit_s, spans_s)
        if before_s is not None:
            lost_s = np.full(len(values), np.nan)
            lost_s[starts] = before_s
        elif len(values) > _CATCH_UP_ROWS:
            said.append(
                f"'{time.columns[-1].name}' does not follow the intervals; it was not used."
            )
    if offline and not (kept := rows.values[:, columns.index(offline)] != 1).all():
        if not kept.any():
            raise UserError(f"{file} holds no intervals: every row is marked '{offline.name}'")
        # The row gives the time for which the strap was out of touch.
        away_s = np.diff(np.cumsum(np.where(kept, 0, np.nan_to_num(intervals_s)))[kept], prepend=0)
        values, normal, lost_s = values[kept], None, np.where(away_s > 0, away_s, np.nan)
        said.append(f"The rows that are marked '{offline.name}' ({(~kept).sum():,}) are gaps.")
    source = intervals.interval_source(
        info,
        values,
        unit,
        name=column.name if named and len(column.name.split()) < 3 else "RR",
        normal=None if normal is None else normal & np.r_[True, normal[:-1]],
        lost_s=lost_s,
    )
    remaining = replace(
        options, channels=(), rate_hz=None if _is_counted(column) else options.rate_hz
    )
    return replace(source, remaining=remaining).assuming(*said, *assumed)


def _is_counted(column: Column) -> bool:
    return bool(_COUNTS.search(words(f"{column.name} {column.unit}")))


def _in_ms_or_s(
    table: TextTable, column: Column, values: Floats, options: ReadOptions
) -> tuple[Floats, str, list[str]]:
    """Return the intervals in ms or s, that unit, and what was assumed."""
    file, stated = table.text.label, column.unit
    if not seconds_in(stated) and any(map(_BLUETOOTH_UNIT.search, table.preamble)):
        stated = "1/1024 s"
    elif _is_counted(column) and not seconds_in(stated):
        rate_hz = options.rate_hz or (waveform_table.stated_rate(table) or [0.0])[0]
        if not rate_hz and not options.unit:
            raise UserError(
                f"{file}: '{column.name}' is counted in samples or ticks; "
                "pass --rate with their number in a second"
            )
        stated = f"{1 / rate_hz:.15f} s" if rate_hz else ""
    unit_s, said = seconds_in(stated), []
    if unit_s and stated not in ("ms", "s") and not options.unit:
        values, stated = values * (unit_s * 1000), "ms"
        said = [f"Intervals are converted to ms from units of 1/{1 / unit_s:.7g} s."]
    else:
        refusals.refuse_rates(table, column, values, options)
    unit, assumed = intervals.settle_unit(values, stated, file, options)
    return values, unit, said + assumed


def _unread(
    table: TextTable, column: Column, numbers: Sequence[Column], used: Sequence[Column | None]
) -> list[str]:
    """Name the other columns of numbers, and those of text that may divide the rows."""
    said = []
    if numbers:
        names = ", ".join(other.name for other in numbers[:10]) + ", …" * (len(numbers) > 10)
        said.append(f"Only '{column.name}' is read; --channel picks another column: {names}.")
    texts = [c for c in table.holding(Content.TEXT) if not (c in used or refusals.is_subject(c))]
    if texts:
        names = ", ".join(f"'{other.name}'" for other in texts[:10])
        said.append(f"All rows are one series, whatever stands in {names}.")
    return said


def _holds_labels(column: Column) -> bool:
    return "N" in column.cells and set(column.cells) <= set(intervals.BEAT_LABELS)


def _beat_times(
    table: TextTable,
    column: Column,
    rows: Rows,
    normal: NDArray[np.bool_] | None,
    time: TimeColumn | None,
    info: SourceInfo,
    options: ReadOptions,
) -> FileSource:
    known = np.isfinite(rows.values)
    times, lines = rows.values[known], rows.lines[known]
    steps = time.steps(times) if time else np.diff(times)
    if (steps < 0).any():
        place = table.text.at(int(lines[1:][steps < 0][0]))
        raise UserError(f"{place}: the beat times run backwards; sort them, or delete the line")
    if not len(steps):
        raise UserError(f"{table.text.label} has fewer than two beats")
    if options.rate_hz:
        unit_s, reading = 1 / options.rate_hz, f"sample numbers at {options.rate_hz:g} Hz"
    else:
        unit = "s" if column.content is Content.STAMP else column.unit
        if time and time.unit_s:
            unit = next((name for name, s in SECONDS_IN.items() if s == time.unit_s), unit)
        if options.unit in ("ms", "s") or unit not in SECONDS_IN:
            unit = _time_unit(steps, column, table.text.label, options)
        unit_s, reading = SECONDS_IN[unit], unit
    if not (options.values or options.unit) and intervals.plausible_unit(steps * unit_s) != "s":
        raise UserError(
            f"{table.text.label}: the times are {np.median(steps) * unit_s:g} s apart and have no "
            "values beside them; pass --values times if they are the times of beats"
        )
    first_s = float(times[0]) * unit_s
    started_at = info.started_at or timestamps.from_unix(first_s)
    source = intervals.interval_source(
        replace(info, format="beat times", started_at=started_at),
        # Rounded to a nanosecond, since a difference of large times has noise in its last digits.
        np.round(steps * unit_s * 1000, 6),
        "ms",
        normal=None if normal is None else normal[known][1:] & normal[known][:-1],
        first_beat_s=first_s
        if column.content is Content.NUMBER and first_s < timestamps.DAY_S
        else 0,
    )
    source = replace(source, remaining=replace(options, channels=(), rate_hz=None, unit=None))
    said = f"The numbers are the times of beats, in {reading}."
    return source.assuming(said if options.values or names_beat_times(column) else Guess(said))


def _time_unit(steps: Floats, column: Column, file: str, options: ReadOptions) -> str:
    unit = options.unit if options.unit in ("ms", "s") else intervals.plausible_unit(steps)
    # At the usual rates of 128 to 360 Hz, sample numbers would pass for a racing heart's times.
    counted = "sample" in words(column.name) or (unit == "ms" and np.median(steps) < 400)
    if unit is None or (counted and unit != options.unit):
        raise UserError(
            f"{file}: the numbers rise like beat times, by about {np.median(steps):g}, in no clear "
            "unit; pass --unit ms or s, or --values times with --rate for sample numbers"
        )
    return unit


def _resampled_step_s(steps: Floats, unit_s: float | None, intervals_s: Floats) -> float | None:
    """Return the step of times that tick evenly, whatever the intervals beside them are."""
    steps, intervals_s = steps[np.isfinite(steps)], intervals_s[intervals_s > 0]
    if min(len(steps), len(intervals_s)) <= _CATCH_UP_ROWS or (step := np.median(steps)) <= 0:
        return None
    unit_s = unit_s or (1.0 if step < 50 else 1e-3)
    step_s = float(step) * unit_s
    is_even = np.mean(np.abs(steps - step) < 0.01 * step) > 0.95
    keeps_pace = np.mean(np.abs(intervals_s - step_s) < 0.02 * step_s) > 0.5
    adds_up = abs(intervals_s.sum() - steps[np.abs(steps) < 3 * step].sum() * unit_s) < max(
        0.03 * intervals_s.sum(), _PHONE_JITTER_S
    )
    return step_s if is_even and not (keeps_pace or adds_up) else None


def _lost_s(steps: Floats, unit_s: float | None, intervals_s: Floats) -> Floats | None:
    """Return the time lost before each interval (NaN for none), or None if the times don't fit."""
    intervals_s = np.where(intervals_s > 0, intervals_s, 0.0)
    steps = np.nan_to_num(steps)
    forward = steps[steps > 0]
    if not len(forward) or not intervals_s.any():
        return None
    if unit_s is None:
        ratio = np.median(intervals_s[intervals_s > 0]) / np.median(forward)
        unit_s = next((u for u in SECONDS_IN.values() if 0.5 < ratio / u < 2), None)
        if unit_s is None:
            return None
    steps_s = steps * unit_s
    # A row's time may be that of the beat that ends its interval, or of the one that starts it.
    late_s = min(
        (steps_s - intervals_s[1:], steps_s - intervals_s[:-1]),
        key=lambda late_s: np.minimum(np.abs(late_s), _SHORTEST_LOSS_S).sum(),
    )
    if np.median(np.abs(late_s)) < 0.002 and np.ptp(forward) > 0 and (steps_s % 1).any():
        return np.append(np.nan, np.where(late_s > _SHORTEST_LOSS_S, late_s, np.nan))
    # A spreadsheet may have cut the stamps to whole minutes.
    coarse_s = float(np.median(forward)) * unit_s if len(forward) < len(steps) / 2 else 0.0
    reach = _CATCH_UP_ROWS + int(min(coarse_s, 60) / _SHORTEST_LOSS_S)
    # A packet that was only held up is followed by others that catch up. A loss stays.
    behind_s = np.pad(np.r_[0.0, np.cumsum(late_s)], reach - 1, mode="edge")
    least_s = sliding_window_view(behind_s, reach).min(axis=1)
    stayed_s = np.minimum(late_s, least_s[reach:] - least_s[: len(late_s)] + coarse_s)
    lost = stayed_s > _PHONE_JITTER_S + 2 * coarse_s
    return None if lost.mean() > 0.5 else np.r_[np.nan, np.where(lost, stayed_s, np.nan)]
