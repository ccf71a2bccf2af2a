"""The column of a table that tells the time of each row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from acquisition.errors import UserError
from acquisition.files.names import kind_of, words
from acquisition.files.streams import Floats
from acquisition.files.tabular import timestamps
from acquisition.files.tabular.layout import Column, Content, TextTable
from acquisition.options import ReadOptions
from acquisition.source import Kind
from acquisition.units import SECONDS_IN, is_unit, standard_unit

_TIME_NAME = re.compile(r"\b(\w*time\w*|elapsed|since|date|clock|zeit|temps|unix|epoch)\b|^ts?\b")
_COUNTER_NAME = re.compile(
    r"(unnamed \d+|index|idx|id|i|n|no|nr|num(ber)?|row|seq|nseq|count(er)?|frame|"
    r"(sample|beat|reading)s?( (no|nr|num(ber)?|index))?|column \d+)?"
)


@dataclass(frozen=True, slots=True)
class TimeColumn:
    """A column of times, or a column of dates and one of times, which add up."""

    columns: Sequence[Column]
    unit_s: float | None
    """None for numbers whose unit the file does not give."""
    converters: dict[int, Callable[[str], float]] = field(default_factory=dict)
    wrap_s: float | None = None
    """After which the times start again from zero, in their own unit."""
    started_at: datetime | None = None
    assumptions: Sequence[str] = ()

    def times(self, values: Floats) -> Floats:
        """Return the times from rows that start with these columns."""
        return np.asarray(values[:, : len(self.columns)].sum(axis=1))

    def steps(self, times: Floats) -> Floats:
        """Return the steps between times, across midnight too."""
        steps = np.diff(times)
        if self.wrap_s:
            steps[steps < -self.wrap_s / 2] += self.wrap_s
        return steps


def is_counter(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    if not _COUNTER_NAME.fullmatch(words(column.name)):
        return False
    steps = np.diff(column.first_values)
    return len(steps) > 0 and bool((steps == 1).mean() > 0.9)


def counted(table: TextTable, rate_hz: float) -> TimeColumn | None:
    """Return a column that numbers the samples, and so shows where some were lost."""
    column = next(filter(is_counter, table.holding(Content.NUMBER)), None)
    if column is None:
        return None
    # A device's counter starts again at a power of two.
    wraps = (np.diff(column.first_values) < 0).any()
    period = 2.0 ** np.ceil(np.log2(max(column.first_values.max(), 0) + 1)) if wraps else None
    return TimeColumn([column], 1 / rate_hz, wrap_s=period)


def is_time(column: Column) -> bool:
    """Whether a column of numbers is titled as times."""
    return bool(_TIME_NAME.search(words(column.name))) or (
        is_unit(column.name) and standard_unit(column.name) in SECONDS_IN
    )


def numeric(table: TextTable, *, slow: bool = False) -> TimeColumn | None:
    """Return the first column of numbers that are times."""
    numbers = [c for c in table.holding(Content.NUMBER) if c.cells and not is_counter(c)]
    for column in numbers:
        values = column.first_values
        steps = np.diff(values)
        rising = len(steps) > 0 and (steps >= 0).mean() > 0.95 and (steps > 0).any()
        leads = column is numbers[0] and len(numbers) > 1 and kind_of(column.name) is Kind.OTHER
        # Whatever its title, a first column that does nothing but rise is time.
        if is_time(column) or (leads and rising and (steps > 0).mean() > 0.9):
            unit_s = SECONDS_IN.get(column.unit) or SECONDS_IN.get(standard_unit(column.name))
            for guess_s in (1.0, 1e-3, 1e-6, 1e-9) if len(values) else ():
                if unit_s in (None, guess_s) and (
                    start := timestamps.from_unix(values[0] * guess_s)
                ):
                    return TimeColumn([column], guess_s, started_at=start)
            if unit_s is None and rising and 25_000 < values[0] < 75_000:
                # A spreadsheet's count of days, unless the steps suit seconds since midnight.
                step = np.median(steps[steps > 0])
                if step < (0.05 if slow else 1e-4):
                    start = timestamps.from_spreadsheet(float(values[0]))
                    return TimeColumn([column], timestamps.DAY_S, started_at=start)
            return TimeColumn([column], unit_s)
    return None


def stamped(
    table: TextTable, options: ReadOptions, *, hours_first: bool = False
) -> TimeColumn | None:
    """Return the first column of clock times, with the column of dates if they are apart."""
    stamps = table.holding(Content.STAMP)
    timed = next((c for c in stamps if any(map(timestamps.has_time, c.cells))), None)
    if timed is None:
        return None
    dated = next((c for c in (timed, *stamps) if timestamps.has_date(c.cells[0])), timed)
    day_first = None
    if timestamps.has_date(dated.cells[0]):
        rows = (table.dialect.split(line) for _, line in table.text.lines(table.first_line))
        cells = (row[dated.place] for row in rows if len(row) > dated.place)
        day_first = timestamps.settle_order(cells, table.text.label, options)
    clock = timestamps.TimestampParser(day_first, hours_first=hours_first or dated is not timed)
    columns = [timed] if dated is timed else [dated, timed]
    first = " ".join(column.cells[0] for column in columns)
    try:
        started_at = clock.moment(first)
    except ValueError as error:
        raise UserError(f"{table.text.at(table.first_line)}: {error}; check --dates") from None
    converters: dict[int, Callable[[str], float]] = {c.place: clock for c in columns}
    said = timestamps.describe_order(clock, first)
    return TimeColumn(columns, 1.0, converters, clock.wrap_s(first), started_at, said)
