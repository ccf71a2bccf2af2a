"""iButton temperature logs, as OneWireViewer and eTemperature export them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import last_row, timestamps
from acquisition.files.tabular.dialect import Dialect, is_number, sniff, unit_after, with_marks
from acquisition.files.tabular.rows import bounded
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import Channel, Kind, SourceInfo
from acquisition.units import SECONDS_IN, TEMPERATURE_UNITS, standard_unit

# The largest logger holds 125,440 readings.
_LARGEST_BYTES = 32 << 20
_TITLES = re.compile(r"\W*(date\W*time\W+unit\W+value|reading\W+values?)\W*", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class _Reading:
    line: int
    when: str
    """A date and time, or the reading's number."""
    unit: str
    value: str


def matches(text: TextFile) -> bool:
    """Whether the file has either program's column titles, and OneWireViewer's or its header."""
    title_line = _title_line(text)
    header = " ".join(text.head[:title_line]).lower()
    return title_line > 0 and (
        "unit" in text.head[title_line - 1].lower() or "log values" in header
    )


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the temperatures. A reading that is missing from the grid keeps its place."""
    if text.size > _LARGEST_BYTES:
        raise UserError(f"{text.label} is too large for an iButton log; export one mission a file")
    title_line = _title_line(text)
    header = "\n".join(text.head[:title_line]).lower()
    dated = "unit" in text.head[title_line - 1].lower()
    readings, said = _readings(text, title_line, dated)
    dialect = with_marks("", ([reading.value] for reading in readings[:400]))
    values = _column(text, readings, lambda reading: dialect.number(reading.value))
    units = {reading.unit for reading in readings} - {""}
    if len(units) > 1 or not units <= set(TEMPERATURE_UNITS):
        raise UserError(
            f"{text.label}: the readings are in {' and '.join(sorted(units)[:3])}; "
            "export the temperatures alone, in one unit"
        )
    unit, assumed = sampling.temperature_unit(values, "".join(units), text.label, options)
    if dated:
        steps_s, grid, started_at, timing = _dated(text, readings, header, options)
    else:
        rate_hz, timing = sampling.untimed_rate_hz(options)
        numbers = _column(text, readings, lambda reading: dialect.number(reading.when))
        steps_s, grid = np.diff(numbers) / rate_hz, sampling.Grid(1 / rate_hz, 1.5 / rate_hz)
        started_at = None
    channels = (Channel("Temperature", Kind.TEMPERATURE, unit, grid.rate_hz, auto_gain=False),)
    program = "OneWireViewer" if dated else "eTemperature"
    info = SourceInfo(channels, format=f"iButton ({program})", started_at=started_at)
    steps_s = np.r_[np.nan, steps_s]
    source = FileSource(info, lambda: sampling.place_rows(channels, values[:, None], steps_s, grid))
    return source.assuming(*said, *assumed, *timing)


def _title_line(text: TextFile) -> int:
    return next(
        (n for n, line in enumerate(text.head[:100], 1) if _TITLES.fullmatch(line[:200])), 0
    )


def _readings(text: TextFile, title_line: int, dated: bool) -> tuple[list[_Reading], list[str]]:
    dialect = Dialect(sniff(text.head[title_line - 1 :]).delimiter or ",")
    readings: list[_Reading] = []
    strays: list[int] = []
    for number, line in text.lines(title_line + 1):
        cells = dialect.split(line)
        if not cells or cells[0].startswith("#"):
            continue
        if number == title_line + 1 and not re.search(r"\d", line):
            continue  # A row of units.
        if dated and len(cells) > 3 and timestamps.has_time(cells[1]):
            cells[:2] = [f"{cells[0]} {cells[1]}"]
        # In much of Europe the value has a decimal comma, though commas also part the cells.
        value = ",".join(cells[1 + dated :])
        if not (timestamps.is_stamp if dated else is_number)(cells[0]):
            strays.append(number)
        elif len(cells) > 1:
            if strays:
                raise UserError(
                    f"{text.at(strays[0])}: not a reading; correct the line or delete it"
                )
            unit = standard_unit(cells[1]) if dated else unit_after(value)
            readings.append(_Reading(number, cells[0], unit, value))
    if readings and readings[-1].line == text.unended_line:
        *above, last = (reading.value for reading in readings[-last_row.ROWS_COMPARED - 1 :])
        if last_row.is_cut(last, above, Dialect()):
            strays.append(readings.pop().line)
    if not any(reading.value for reading in readings):
        raise UserError(f"{text.at(title_line)}: no readings follow; export the mission again")
    return readings, [f"The end of the file was left out from line {n}." for n in strays[:1]]


def _column(
    text: TextFile, readings: Sequence[_Reading], convert: Callable[[_Reading], float]
) -> Floats:
    values = []
    for reading in readings:
        try:
            values.append(convert(reading))
        except ValueError as error:
            raise UserError(f"{text.at(reading.line)}: {error}; correct the line") from None
    return bounded(np.array(values))


def _dated(
    text: TextFile, readings: Sequence[_Reading], header: str, options: ReadOptions
) -> tuple[Floats, sampling.Grid, datetime | None, list[str]]:
    """Return the steps between readings, their grid, their start, and what was assumed."""
    first = readings[0].when
    fitting = [order for order, day in timestamps.readings(first).items() if day in _dates(header)]
    if len(fitting) == 1 and not options.dates:
        day_first: bool | None = fitting[0]
    else:
        day_first = timestamps.settle_order(
            (reading.when for reading in readings), text.label, options
        )
    clock = timestamps.TimestampParser(day_first)
    steps_s = np.diff(_column(text, readings, lambda reading: clock.seconds(reading.when)))
    said = timestamps.describe_order(clock, first)

    stated = re.search(r"sample rate\W+every\W+([1-9]\d{0,5})\W+(second|minute)", header)
    if stated and (not len(steps_s) or (steps_s < 0).mean() < 0.5):
        period_s = int(stated[1]) * SECONDS_IN[standard_unit(stated[2])]
        # A spreadsheet may have cut the stamps to whole minutes.
        slack_s = 60 if period_s % 60 and not (steps_s % 60).any() else period_s / 2
        grid = sampling.Grid(period_s, period_s + slack_s)
    else:
        grid = sampling.find_grid(steps_s, text.label)
    count = re.search(r"mission sample(?:s| count)\W+(\d{1,9})", header)
    changed = np.abs(steps_s - grid.period_s) == 3600
    if count and int(count[1]) == len(readings) and changed.any():
        # No reading is missing, so it is the computer's clock that jumped.
        steps_s[changed] = grid.period_s
        said.append("The stamps jump by an hour, for summer time; the readings run on.")
    return steps_s, grid, clock.moment(first), said


def _dates(header: str) -> list[date]:
    """Return the dates that the header spells out, as in `Tue Oct 03 16:33:00 IST 2017`."""
    found = re.findall(r"\b([a-z]{3}) (\d\d) [\d:]{8} \S+ (\d{4})", header)
    stamps = (timestamps.readings(f"{day} {month} {year}") for month, day, year in found)
    return [dates[True] for dates in stamps if dates]
