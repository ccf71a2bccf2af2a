"""Delimited tables with a row for each sample."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.names import arrange, is_nameless, kind_of, sampled_channel
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import time_column
from acquisition.files.tabular.layout import Column, Content, TextTable
from acquisition.kinds import Form
from acquisition.options import HIGHEST_RATE_HZ, ReadOptions
from acquisition.source import Kind, SourceInfo
from acquisition.units import TEMPERATURE_UNITS, standard_unit

_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|s?rate)\b(?:\W{0,3}hz)?[^\w\n]{1,8}"
    r"((?:\d{1,3}[ \xa0\u202f'’,.](?=\d{3}\b))?\d{1,7}(?:[.,]\d+)?)\s?(k?hz|hertz|sps|[\W]*$)",
    re.IGNORECASE | re.MULTILINE,
)
# No waveform is of use this slow, while wristbands read temperature at up to this rate.
_FASTEST_TEMPERATURE_HZ = 8.0
# So that 256.000 Hz is 256, and 10,000 Hz is not 10.
_FASTEST_USUAL_HZ = 20_000
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0)


def stated_rate_hz(table: TextTable) -> float | None:
    """Return the rate that a line above the table gives."""
    found = _STATED_RATE.search(table.title)
    if not found:
        return None
    digits, in_khz = re.sub(r"[^\d.,]", "", found[1]), found[2].lower() == "khz"
    if len(marks := re.findall(r"[.,]", digits)) > 1 or (
        marks and not in_khz and _marks_thousands(digits, marks[0], table)
    ):
        digits = digits.replace(marks[0], "", 1)
    rate_hz = float(digits.replace(",", ".")) * (1000 if in_khz else 1)
    return rate_hz if 0 < rate_hz <= HIGHEST_RATE_HZ else None


def _marks_thousands(digits: str, mark: str, table: TextTable) -> bool:
    """Whether a rate such as `1,000` is a thousand, by the table's own numbers and signals."""
    if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        return False
    if int(digits.replace(mark, "")) > _FASTEST_USUAL_HZ:
        return False
    decimal = table.dialect.decimal
    if (mark, decimal) == (",", ".") or any(
        kind_of(column.name) in (Kind.ECG, Kind.PPG) for column in table.columns
    ):
        return True
    if mark != decimal:
        raise UserError(
            f"{table.text.label}: the '{mark}' in the rate of {digits} Hz may mark decimals or "
            "thousands; pass --rate"
        )
    return False


def read(table: TextTable, columns: Sequence[Column], options: ReadOptions) -> FileSource:
    """Open some columns of a table as waveforms or temperatures."""
    file = table.text.label
    columns = [_with_unit_column(column, table) for column in columns]
    kinds = {_kind(column, options) for column in columns}
    if options.signal and options.form is Form.READING:
        kinds = {Kind(options.signal)}
    slow = all(kind.form is Form.READING for kind in kinds)
    stamps = time_column.stamped(table, options, hours_first=slow)
    numbers = time_column.numeric(table, slow=slow)
    # A device's own count of time is steadier than the stamps of the phone that logged it.
    time = stamps if stamps and (slow or not numbers) else numbers
    lead = list(time.columns) if time else []
    converters = time.converters if time else {}
    reader = table.reader([*lead, *columns], converters)
    first = next(reader.batches(table.first_line), None) or reader.everything(table.first_line)
    said = list(stamps.assumptions) if stamps else []

    grid, unit_s = None, 1.0
    rate_hz = options.rate_hz or stated_rate_hz(table)
    if time:
        steps = time.steps(time.times(first.values))
        try:
            unit_s = time.unit_s or _settle_time_unit(steps, rate_hz, slow, file)
            grid = sampling.find_grid(steps * unit_s, file)
        except UserError:
            if rate_hz is None or np.nansum(steps) < 0:
                raise
            said.append(f"The times in '{lead[-1].name}' are not regular, and were not used.")
        else:
            rate_hz, name = grid.rate_hz, lead[-1].name
            if not time.unit_s and unit_s not in _TIME_UNITS_S:
                said.append(
                    f"The times in '{name}' step by {grid.period_s / unit_s:.4g} "
                    f"({unit_s / grid.period_s:.4g} Hz if in seconds); "
                    f"the given {rate_hz:g} Hz is used."
                )
            elif options.rate_hz:
                said.append(f"The times in '{name}' give {rate_hz:g} Hz.")
            else:
                said.append(f"The rate, {rate_hz:g} Hz, comes from the times in '{name}'.")
    elif rate_hz and not options.rate_hz:
        said.append(f"The rate, {rate_hz:g} Hz, comes from a line above the data.")
    if rate_hz is None:
        if options.signal == Kind.RESPIRATION:
            raise UserError(
                f"{file} gives no times and no sampling rate; pass --rate if it is a waveform, "
                "or --signal breath_interval for a list of breaths"
            )
        if kinds != {Kind.TEMPERATURE}:
            raise UserError(f"{file} gives no times and no sampling rate; pass --rate")
        rate_hz, untimed = sampling.untimed_rate_hz(options)
        said += untimed

    found = []
    for column, values in zip(columns, first.values[:, len(lead) :].T, strict=True):
        channel = sampled_channel(column.name, column.unit, rate_hz)
        skin, named = sampling.skin_unit(values), _kind(column, options) is Kind.TEMPERATURE
        alone = len(columns) == 1 and options.signal in (None, Kind.TEMPERATURE)
        guessed = is_nameless(column.name) and skin and rate_hz <= _FASTEST_TEMPERATURE_HZ
        if (alone and (kinds == {Kind.TEMPERATURE} or guessed)) or (skin and named):
            unit, assumed = sampling.temperature_unit(values, column.unit, file, options)
            channel, said = replace(channel, kind=Kind.TEMPERATURE, unit=unit), said + assumed
        found.append(channel)

    started_at = next((t.started_at for t in (stamps, numbers) if t and t.started_at), None)
    info = SourceInfo(arrange(found), format="delimited text", started_at=started_at)
    steps_s = (lambda times: time.steps(times) * unit_s) if time else None
    return sampling.row_source(info, reader, table.first_line, steps_s, grid).assuming(*said)


def _kind(column: Column, options: ReadOptions) -> Kind:
    """Return what a column is said to be. Degrees alone name a temperature."""
    in_degrees = column.unit in TEMPERATURE_UNITS or options.unit in TEMPERATURE_UNITS
    return Kind.TEMPERATURE if in_degrees and is_nameless(column.name) else kind_of(column.name)


def _with_unit_column(column: Column, table: TextTable) -> Column:
    """Loggers may give a temperature's unit in a column of its own."""
    for other in table.holding(Content.TEXT):
        units = {standard_unit(cell) for cell in other.cells}
        beside = abs(other.place - column.place) == 1
        if beside and not column.unit and len(units) == 1 and units <= set(TEMPERATURE_UNITS):
            return replace(column, unit=units.pop())
    return column


def _settle_time_unit(steps: Floats, rate_hz: float | None, slow: bool, file: str) -> float:
    """Return the seconds in one unit of a time column that does not say."""
    forward = steps[steps > 0]
    if not len(forward):
        return 1.0
    step = float(steps[(steps >= 0) & (steps <= 2.5 * np.median(forward))].mean())
    if rate_hz:
        fitting = (unit_s for unit_s in _TIME_UNITS_S if abs(step * unit_s * rate_hz - 1) < 0.1)
        return next(fitting, 1 / (rate_hz * step))
    # Steps of exactly 1 may just as well be sample numbers.
    if step <= 0.25 or (slow and step >= 60):
        return 1.0
    if not slow and step <= 50 and step != 1:
        return 1e-3
    raise UserError(
        f"{file}: the times step by {step:g}, in no stated unit; "
        "pass --rate, or title the column like 'time [ms]'"
    )
