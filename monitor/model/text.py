"""Numbers and times as people read them, and results as JSON holds them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.lags.curves import MEASURES, LagCurves

UNDEFINED = "–"


def number(value: float | np.ndarray, digits: int = 3) -> str:
    """Return a number with at least this many significant digits, or a dash for NaN."""
    value = float(value)
    if not math.isfinite(value):
        return UNDEFINED
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def clock(seconds: float) -> str:
    """Return h:mm:ss."""
    minutes, second = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def printable(text: str) -> str:
    """Return someone's text without the characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def curves_by_name(curves: LagCurves) -> dict[str, Any]:
    """Return the arrays of the public interface."""
    return {"lag": curves.lag, "pairs": curves.pairs} | {m: curves.measure(m) for m in MEASURES}


def jsonable(value: Any) -> Any:
    """Return plain lists, dictionaries and numbers, with None for what is undefined."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
