"""What the user says about a file, where the file does not tell or is wrong."""

import math
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from acquisition.errors import UserError
from acquisition.kinds import Form, Kind, known_kinds
from acquisition.times import Moment, moment
from acquisition.units import standard_unit

# From one reading a day to beyond any physiological amplifier.
LOWEST_RATE_HZ = 1e-5
HIGHEST_RATE_HZ = 1e6


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Overrides and selections. Each has a flag of the same meaning on the command line."""

    signal: Kind | str | None = None
    """The kind to analyse. With `channels`, the kind that those channels have."""
    channels: tuple[str, ...] = ()
    """Names, or numbers from 1, each with an optional `=KIND`. The others are left out."""
    rate_hz: float | None = None
    """Samples a second. If it replaces the file's own rate, all the file's times scale with it."""
    unit: str | None = None
    """The unit that the values are in. Nothing is converted."""
    from_s: float | Moment | None = None
    """The start of the part to take, in seconds since the file's start. It may also be given as
    the flag takes it, such as "5min" or "@22:30", or as a `timedelta`, `time` or `datetime`."""
    to_s: float | Moment | None = None
    """Its end, likewise."""
    labels: Path | None = None
    """A `start,end,label` table, whose stretches replace the file's own."""
    values: Literal["intervals", "times"] | None = None
    """What a list of beats holds."""
    dates: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 03/04/2025."""
    annotated_beats: bool = False
    """Take a WFDB record's beats from its annotations instead of its signal."""
    sheet: str | None = None
    """The sheet of a workbook, by name or by number from 1."""

    @property
    def form(self) -> Form | None:
        """The form of `signal`, if one is given."""
        return Kind(self.signal).form if self.signal else None

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--signal", self.signal, known_kinds()),
            ("--values", self.values, ["intervals", "times"]),
            ("--dates", self.dates, ["day-first", "month-first"]),
        ):
            if value is not None and value not in choices:
                raise UserError(f"{flag} is '{value}'; choose from {', '.join(choices)}")
        if self.rate_hz is not None and not LOWEST_RATE_HZ <= self.rate_hz <= HIGHEST_RATE_HZ:
            raise UserError(
                f"--rate is {self.rate_hz:g} Hz; give samples a second, "
                f"from {LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g}"
            )
        object.__setattr__(self, "from_s", _checked_time("--from", self.from_s))
        object.__setattr__(self, "to_s", _checked_time("--to", self.to_s))
        if isinstance(self.to_s, float) and not isinstance(self.from_s, Moment):
            check_order(self.from_s or 0.0, self.to_s)
        if self.unit is not None:
            object.__setattr__(self, "unit", standard_unit(self.unit))


def check_order(from_s: float, to_s: float) -> None:
    """Refuse a part whose end, `to_s`, does not come after its start, `from_s`."""
    if to_s <= from_s:
        raise UserError(f"--to ({to_s:g} s) must come after --from ({from_s:g} s)")


def _checked_time(flag: str, time: Any) -> float | Moment | None:
    """Return seconds, unless the recording's clock is needed to tell them."""
    if time is None:
        return None
    if isinstance(time, Real) and not 0 <= float(time) < math.inf:
        raise UserError(f"{flag} is {float(time):g}; give the time since the file's start")
    found = moment(time)
    return found.elapsed_s if found.clock is None else found
