"""Numbers and times as people read them, and results as JSON holds them."""

import math
from collections.abc import Mapping
from typing import Any, SupportsFloat

UNDEFINED = "–"

_SECONDS_IN = {"days": 86_400, "h": 3600, "min": 60}
# A rounded time is given in a unit once it holds this many of it.
_FEWEST = {"days": 3, "h": 2, "min": 2}


def number(value: SupportsFloat, digits: int = 3) -> str:
    """Return a number with at least this many significant digits, or a dash for NaN."""
    value = float(value)
    if not math.isfinite(value):
        return UNDEFINED
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def duration(seconds: float, *, exact_in: tuple[str, ...] = ()) -> str:
    """Return a length of time, rounded in the unit that suits it.

    With `exact_in` it is not rounded, but given in the first of those units that divides it.

    >>> duration(5420), duration(5420, exact_in=("min",)), duration(5400, exact_in=("h", "min"))
    ('90.3 min', '5420 s', '90 min')
    """
    for unit in exact_in or _SECONDS_IN:
        count = seconds / _SECONDS_IN[unit]
        if (count > 0.5 and round(count, 9).is_integer()) if exact_in else count >= _FEWEST[unit]:
            return f"{round(count, 1):g} {unit}"
    return f"{seconds:g} s" if exact_in else f"{seconds:.3g} s"


def clock(seconds: float) -> str:
    """Return h:mm:ss."""
    minutes, second = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def with_unit(title: str, unit: str) -> str:
    """Return the title of an axis or a column."""
    return f"{title} ({unit})" if unit else title


def printable(text: str) -> str:
    """Return someone's text without the characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def jsonable(value: Any) -> Any:
    """Return plain lists, dictionaries and numbers, with None for what is undefined."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
