"""Times as people type them: lengths of time, and moments in a recording. It needs no NumPy."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from numbers import Real

from acquisition.errors import UserError

LENGTHS = "90, 90s, 5min, 1h30min, 1:30 or 2:15:00"
CLOCK_TIMES = "@22:30, 10:30pm or 2025-03-04T22:30"

_DAY_S = 86_400.0
_UNITS_S = {
    r"ms|msec": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"m|mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": _DAY_S,
}
_PART = r"\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*([a-z]+)"
_WITH_COLONS = re.compile(r"\d+(:[0-5]\d){1,2}(\.\d*)?")
_OF_DAY = re.compile(r"([@t]?)(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)? ?(am|pm)?")
# A recording of unknown length is taken to cover the rest of a day, but for its last hour.
_UNKNOWN_LENGTH_S = 23 * 3600.0


def seconds(length: str | float | timedelta) -> float:
    """Return the seconds in a `length` of time, or raise `UserError`.

    >>> seconds("90"), seconds("5min"), seconds("1h 30 min"), seconds("1:30"), seconds("2:15:00")
    (90.0, 300.0, 5400.0, 90.0, 8100.0)
    """
    if (found := _length_s(length)) is None:
        raise UserError(f"{length!r} is not a length of time such as {LENGTHS}")
    return found


@dataclass(frozen=True, slots=True)
class Moment:
    """A `text` that names a time by the `clock`, as `elapsed_s` or, like 22:30, as both."""

    text: str
    elapsed_s: float | None = None
    clock: datetime | time | None = None

    def on_the_clock(self, started_at: datetime | None, from_s: float, to_s: float | None) -> float:
        """Return its clock time in seconds since `started_at`, or raise `UserError`.

        A time of day is its first from `from_s` on, unless the one before lies nearer to the
        stretch that ends at `to_s`.
        """
        if started_at is None or self.clock is None:
            raise UserError(
                f"{self.text} is a clock time, and the recording does not say when it began; "
                "give the time since its start"
            )
        if isinstance(self.clock, datetime):
            if self.clock.tzinfo and not started_at.tzinfo:
                raise UserError(f"the recording has no time zone; give {self.text} without one")
            zone = self.clock.tzinfo or started_at.tzinfo
            return (self.clock.replace(tzinfo=zone) - started_at).total_seconds()
        that_day = datetime.combine(started_at.date(), self.clock, started_at.tzinfo)
        next_s = from_s + ((that_day - started_at).total_seconds() - from_s) % _DAY_S
        beyond_s = next_s - (from_s + _UNKNOWN_LENGTH_S if to_s is None else to_s)
        return next_s - _DAY_S * (beyond_s > from_s - (next_s - _DAY_S))

    def clock_within(
        self, started_at: datetime | None, from_s: float, to_s: float | None
    ) -> float | None:
        """Like `on_the_clock` with `started_at`, but None unless it is from `from_s` to `to_s`."""
        if started_at is None or self.clock is None or to_s is None:
            return None
        found = self.on_the_clock(started_at, from_s, to_s)
        return found if from_s <= found <= to_s else None

    def within(self, started_at: datetime | None, from_s: float, to_s: float | None) -> float:
        """Return its seconds in a recording that `started_at`, and runs from `from_s` to `to_s`.

        One that can be read both ways is a clock time only if it cannot be anything else.
        """
        if self.elapsed_s is None:
            return self.on_the_clock(started_at, from_s, to_s)
        by_clock = self.clock_within(started_at, from_s, to_s)
        is_beyond = to_s is not None and self.elapsed_s > to_s
        return by_clock if by_clock is not None and is_beyond else self.elapsed_s


def moment(given: "str | float | timedelta | datetime | time | Moment") -> Moment:
    """Return what is `given` as a moment in a recording, or raise `UserError`."""
    if isinstance(given, Moment):
        return given
    if isinstance(given, datetime | time):
        return Moment(given.isoformat(), None, given)
    elapsed_s = _length_s(given)
    clock = _clock(given.strip()) if isinstance(given, str) else None
    if not (clock is not None if elapsed_s is None else 0 <= elapsed_s < math.inf):
        raise UserError(
            f"{given!r} is not a time such as {LENGTHS}, or a clock time such as {CLOCK_TIMES}"
        )
    return Moment(str(given), elapsed_s, clock)


def _length_s(length: object) -> float | None:
    if isinstance(length, timedelta):
        return length.total_seconds()
    if isinstance(length, Real):
        return float(length)
    text = str(length).strip().lower()
    if _WITH_COLONS.fullmatch(text):
        return sum(float(part) * 60.0**n for n, part in enumerate(reversed(text.split(":"))))
    if re.fullmatch(f"(?:{_PART}){{1,4}}", text[:100]):
        parts = [
            float(count) * unit_s
            for count, unit in re.findall(_PART, text)
            for spellings, unit_s in _UNITS_S.items()
            if re.fullmatch(spellings, unit)
        ]
        return sum(parts) if len(parts) == len(re.findall(_PART, text)) else None
    try:
        return float(text)
    except ValueError:
        return None


def _clock(text: str) -> datetime | time | None:
    try:
        if re.match(r"@?\d{4}-\d\d-\d\d", text):
            return datetime.fromisoformat(text.removeprefix("@"))
        if not (found := _OF_DAY.fullmatch(text.lower())):
            return None
        _, hour, minute, second, half = found.groups()
        if not (1 <= int(hour) <= 12 if half else minute):
            return None
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        whole, part = divmod(round(float(second or 0) * 1e6), 1_000_000)
        return time(hours, int(minute or 0), whole, part)
    except ValueError:
        return None
