"""Dates and times in a table's cells, as seconds."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from itertools import pairwise

from acquisition.errors import UserError
from acquisition.options import ReadOptions

DAY_S = 86_400.0

_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"\d{{1,4}}(?:[-/.]\d\d?[-/.]|[- /]{_MONTH}[- /])\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}}"
_TIME = (
    r"(?P<a>\d{1,4}):(?P<b>[0-5]\d)(?::(?P<c>[0-5]\d))?(?P<fraction>[.,]\d{1,9})?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?\s?(?P<zone>z|utc|gmt|[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)?"
)
_STAMP = re.compile(rf"\[?(?P<date>{_DATE})?(?:(?(date)(?:t|,?\s+))(?:{_TIME}))?\]?", re.I)


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time or both."""
    return has_date(cell) or has_time(cell)


def has_date(cell: str) -> bool:
    """Whether a cell is a date, with or without a time."""
    return bool((found := _STAMP.fullmatch(cell)) and found["date"])


def has_time(cell: str) -> bool:
    """Whether a cell is a time, with or without a date."""
    return bool((found := _STAMP.fullmatch(cell)) and found["a"])


def parse_moment(text: str, layout: str) -> datetime | None:
    """Return the date and time in a header's text, if it has the `strptime` layout."""
    with suppress(ValueError):
        return datetime.strptime(text, layout)
    return None


def from_unix(seconds: float) -> datetime | None:
    """Return the moment, if the number can be a Unix time of this age."""
    return datetime.fromtimestamp(seconds, UTC) if 5e8 < seconds < 5e9 else None


def from_spreadsheet(days: float) -> datetime | None:
    """Return the moment, if the number can be a spreadsheet's date of this age."""
    return datetime(1899, 12, 30) + timedelta(days=days) if 25_000 < days < 75_000 else None


class TimestampParser:
    """Reads the stamps of one column.

    `day_first` is None if nothing settles it; then all dates are the same, and only the calendar
    date is unknown. `hours_first` says that a bare `11:03` is hours and minutes.
    """

    def __init__(self, day_first: bool | None = None, *, hours_first: bool = False) -> None:
        self.day_first, self._hours_first = day_first, hours_first
        self._midnights_s: dict[str | None, float] = {None: 0.0}

    def seconds(self, cell: str) -> float:
        """Return seconds since 1970, or since 0:00 if there is no date. Raises ValueError."""
        found = _STAMP.fullmatch(cell)
        if not found or not (found["date"] or found["a"]):
            raise ValueError(f"'{cell[:40]}' is not a date or a time")
        if found["date"] not in self._midnights_s:
            day = _date(found["date"], self.day_first is not False)
            self._midnights_s[found["date"]] = (day - _EPOCH.date()).days * DAY_S
        return self._midnights_s[found["date"]] + self._since_midnight_s(found) - _zone_s(found)

    __call__ = seconds

    def wrap_s(self, cell: str) -> float | None:
        """Return the time after which stamps like this one start again from zero."""
        found = _STAMP.fullmatch(cell)
        if not found or found["date"]:
            return None
        return DAY_S if self._has_hours(found) else 3600.0

    def moment(self, cell: str) -> datetime | None:
        """Return the date and time, if the cell gives them beyond doubt."""
        found = _STAMP.fullmatch(cell)
        if not found or not found["date"] or self.in_doubt(cell):
            return None
        moment = _EPOCH + timedelta(seconds=self.seconds(cell) + _zone_s(found))
        zone = timezone(timedelta(seconds=_zone_s(found))) if found["zone"] else None
        return moment.replace(tzinfo=zone)

    def in_doubt(self, cell: str) -> bool:
        """Whether the cell's date depends on an order that is not known."""
        return self.day_first is None and len(set(readings(cell).values())) > 1

    def _has_hours(self, found: re.Match[str]) -> bool:
        named = found["c"] or found["date"] or found["half"]
        return bool(named or (self._hours_first and not found["fraction"]))

    def _since_midnight_s(self, found: re.Match[str]) -> float:
        if not found["a"]:
            return 0.0
        first, second = int(found["a"]), int(found["b"])
        fraction = float(found["fraction"].replace(",", ".")) if found["fraction"] else 0.0
        if not self._has_hours(found):
            return first * 60 + second + fraction
        if found["half"]:
            first = first % 12 + 12 * (found["half"].lower() == "p")
        return first * 3600 + second * 60 + int(found["c"] or 0) + fraction


def readings(cell: str) -> dict[bool, date]:
    """Return a stamp's date with the day first (True) and the month first, where each exists."""
    found = _STAMP.fullmatch(cell)
    dates: dict[bool, date] = {}
    for day_first in (True, False):
        with suppress(ValueError):
            dates |= {day_first: _date(found["date"], day_first)} if found and found["date"] else {}
    return dates


def settle_order(cells: Iterable[str], file: str, options: ReadOptions) -> bool | None:
    """Return whether the day comes first, from the flag or from the dates that follow each other.

    None means that it makes no difference to the time between stamps.
    """
    if options.dates:
        return options.dates == "day-first"
    seen: dict[str, dict[bool, date]] = {}
    for cell in cells:
        found = _STAMP.fullmatch(cell)
        if found and found["date"] and found["date"] not in seen:
            dates = seen[found["date"]] = readings(cell)
            if len(dates) == 1:
                return next(iter(dates))
            if not re.fullmatch(r"\d\d?[-/]\d\d?[-/]\d+", found["date"]):
                return True
    days = [dates for dates in seen.values() if dates]
    if len(days) < 2:
        return None
    for day_first in (True, False):
        steps = [(after[day_first] - before[day_first]).days for before, after in pairwise(days)]
        if min(steps) >= 0 and 1 in steps:
            return day_first
    raise UserError(
        f"{file}: dates such as {next(iter(seen))} read either way; "
        "pass --dates day-first or --dates month-first"
    )


def describe_order(clock: TimestampParser, cell: str) -> list[str]:
    """Say how a column that starts with this stamp was read, if there was a choice."""
    if clock.in_doubt(cell):
        return [f"The date in '{cell}' reads either way, so it is left out; --dates settles it."]
    if not re.match(r"\[?\d\d?[-/]\d\d?[-/]", cell) or clock.day_first is None:
        return []
    return [f"Dates have the {'day' if clock.day_first else 'month'} first."]


def _date(text: str, day_first: bool) -> date:
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if len(parts[0]) > 2 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or not (day_first or parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    # As POSIX reads two digits.
    century = 0 if len(year) > 2 else 1900 if int(year) > 68 else 2000
    try:
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        found = date(int(year) + century, month_number, int(day))
        if not 1900 <= found.year <= 3000:
            raise ValueError
    except ValueError:
        raise ValueError(f"there is no date {text}") from None
    return found


def _zone_s(found: re.Match[str]) -> float:
    zone = (found["zone"] or "z").replace(":", "")
    if zone[0] not in "+-":
        return 0.0
    return (int(zone[1:3]) * 3600 + int(zone[3:] or 0) * 60) * (-1 if zone[0] == "-" else 1)
