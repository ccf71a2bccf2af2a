"""Delimited tables with a row for each sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.intervals import plausible_unit
from acquisition.files.names import arrange, is_nameless, kind_of, sampled_channel
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import preamble, refusals, time_column
from acquisition.files.tabular.layout import Column, Content, TextTable
from acquisition.files.tabular.rows import RowReader, Rows
from acquisition.files.tabular.time_column import TimeColumn
from acquisition.kinds import Form
from acquisition.options import ReadOptions
from acquisition.source import Guess, Kind, SourceInfo
from acquisition.units import TEMPERATURE_UNITS, standard_unit

# No waveform is of use this slow, while wristbands read temperature at up to this rate.
_FASTEST_TEMPERATURE_HZ = 8.0
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0)
# A converter's clock and a computer's differ by less than this.
_CLOCK_ERROR = 0.02
_BURST = 5


def stated_rate(table: TextTable) -> tuple[float, str] | None:
    """Return the rate in Hz that a line above the table gives, and a sentence that says so."""
    rates = _stated_rates(table)
    # A period and a rate may be one fact, rounded in two ways.
    if not rates or max(rates) > min(rates) * (1 + _CLOCK_ERROR):
        return None
    rate_hz, is_named = next(iter(rates.items()))
    said = f"The rate, {rate_hz:g} Hz, comes from a line above the data."
    return rate_hz, said if is_named else Guess(
        f"{said} If that is another frequency, pass --rate."
    )


def _stated_rates(table: TextTable) -> dict[float, bool]:
    kinds = {kind_of(column.name) for column in table.columns}
    return preamble.stated_rates(table.preamble, table.dialect.decimal, table.text.label, kinds)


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
    said = list(stamps.assumptions) if stamps else []
    stated = None if options.rate_hz else stated_rate(table)
    rate_hz, grid = stated[0] if stated else options.rate_hz, None
    if time:
        time, grid, rate_hz, timed = _timing(table, time, rate_hz, slow, options)
        said += timed
    if stated and stated[0] == rate_hz:
        said.append(stated[1])
    if rate_hz and not grid and (time := time_column.counted(table, rate_hz)):
        grid = sampling.Grid(1 / rate_hz, 1.5 / rate_hz)
    lead = list(time.columns) if time else []
    reader = table.reader([*lead, *columns], time.converters if time else {})
    first = _first_rows(reader, table)
    if rate_hz is None:
        refusals.refuse_foreign(table, columns, options)
        if rates := _stated_rates(table):
            listed = " and ".join(f"{each:g}" for each in list(rates)[:5])
            raise UserError(f"{file}: the lines above the data give {listed} Hz; pass --rate")
        if options.signal == Kind.RESPIRATION:
            raise UserError(
                f"{file} gives no times and no sampling rate; pass --rate if it is a waveform, "
                "or --signal breath_interval for a list of breaths"
            )
        if kinds != {Kind.TEMPERATURE}:
            is_open = len(columns) > 1 and kinds == {Kind.OTHER} and not options.signal
            may_list = is_open and all(plausible_unit(c.first_values) for c in columns)
            raise UserError(
                f"{file} gives no times and no sampling rate; pass --rate"
                + ", or --signal rr with --channel for a column of intervals" * may_list
            )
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
            if not (named or kinds == {Kind.TEMPERATURE} or options.channels):
                said.append(Guess(f"'{column.name}' is taken for a temperature, by its size."))
        found.append(channel)

    started_at = next((t.started_at for t in (stamps, numbers) if t and t.started_at), None)
    info = SourceInfo(arrange(found), format="delimited text", started_at=started_at)
    steps_s = (lambda times: time.steps(times) * (time.unit_s or 1)) if time else None
    return sampling.row_source(info, reader, table.first_line, steps_s, grid).assuming(*said)


def _first_rows(reader: RowReader, table: TextTable) -> Rows:
    return next(reader.batches(table.first_line), None) or reader.everything(table.first_line)


def _timing(
    table: TextTable, time: TimeColumn, rate_hz: float | None, slow: bool, options: ReadOptions
) -> tuple[TimeColumn | None, sampling.Grid | None, float, list[str]]:
    """Return the times with their unit, their grid, the rate and what was assumed.

    `rate_hz` is the flag's or the file's own, if there is one.
    """
    file, name = table.text.label, time.columns[-1].name
    rows = _first_rows(table.reader(time.columns, time.converters), table)
    steps = time.steps(time.times(rows.values))
    try:
        unit_s = time.unit_s or _settle_time_unit(steps, rate_hz, slow, file)
        grid = sampling.find_grid(steps * unit_s, file)
    except UserError:
        if rate_hz is None or np.nansum(steps) < 0:
            raise
        return None, None, rate_hz, [f"The times in '{name}' are not regular, and were not used."]
    timed, said = replace(time, unit_s=unit_s), f"The times in '{name}' give {grid.rate_hz:g} Hz."
    if not time.unit_s and unit_s not in _TIME_UNITS_S:
        said = (
            f"The times in '{name}' step by {grid.period_s / unit_s:.4g} "
            f"({unit_s / grid.period_s:.4g} Hz if in seconds); the given {rate_hz:g} Hz is used."
        )
    elif rate_hz is None:
        said = f"The rate, {grid.rate_hz:g} Hz, comes from the times in '{name}'."
        if not time.unit_s and unit_s != 1:
            said = Guess(f"{said} They are taken to be in ms; --rate says otherwise.")
    elif abs(grid.rate_hz / rate_hz - 1) < _CLOCK_ERROR and not options.rate_hz:
        return timed, grid, rate_hz, [] if grid.rate_hz == rate_hz else [said]
    elif grid.rate_hz > _BURST * rate_hz and grid.longest_step_s < np.nanmax(steps) * unit_s:
        # A computer stamps a burst of rows almost at once, and then waits for the next.
        return None, None, rate_hz, [f"The times in '{name}' come in bursts, and were not used."]
    elif not options.rate_hz:
        doubt = f"{said} They disagree with the header, and were not used; --rate settles it."
        return None, None, rate_hz, [Guess(doubt)]
    return timed, grid, grid.rate_hz, [said]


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
