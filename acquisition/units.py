"""Units, and the ways in which people spell them."""

import re

from acquisition.kinds import KINDS

INTERVAL_UNITS = ("ms", "s")
TEMPERATURE_UNITS = ("°C", "°F")
VOLTAGE_UNITS = ("V", "mV", "µV")
SECONDS_IN = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "°C": r"([^ -~]{1,3}|\?|deg(rees?)?)?[ ._]?c(elsius)?|℃",
    "°F": r"([^ -~]{1,3}|\?|deg(rees?)?)?[ ._]?f(ahrenheit)?|℉",
    "ns": r"ns|nanoseconds?",
    "µs": r"[uµμ]s(ec)?|micros(econds?)?",
    "ms": r"ms|msecs?|millis(econds?)?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs|hours?",
    "µV": r"[uµμ]v",
    "%": r"per ?cent|pct",
    "mV": r"mv",
    "V": r"v|volts?",
}


def standard_unit(text: str) -> str:
    """Return our spelling of a unit, or the text as it is."""
    return _known(text) or text.strip()


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time, which may be one such as `1/1024 s` or `10 ms`."""
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?)? ?(?:/ ?([1-9]\d*))? ?([^\d/]*)(?:/([1-9]\d*))?", unit)
    if not found:
        return None
    divisor = found[2] or found[4]
    base = SECONDS_IN.get(standard_unit(found[3]) or ("s" if divisor else ""), 0)
    return float((found[1] or "1").replace(",", ".")) * base / float(divisor or 1) or None


def is_unit(text: str) -> bool:
    """Whether this is a unit that we know, with or without brackets."""
    return bool(_known(text.strip("()[]")))


def _known(text: str) -> str:
    spelt = (u for u, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text.strip(), re.I))
    listed = {unit.lower(): unit for traits in KINDS.values() for unit in traits.units}
    return next(spelt, listed.get(text.replace(" ", "").lower(), ""))
