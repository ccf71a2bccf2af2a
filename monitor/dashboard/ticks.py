"""Round values and times at which to label an axis."""

import math
from collections.abc import Sequence

from acquisition.source import SourceInfo
from monitor.dashboard.canvas import text_width
from monitor.dashboard.wording import fixed, number

Range = tuple[float, float]
Ticks = Sequence[tuple[float, str]]

_TIME_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_DAY_S = 86_400
_TIME_UNITS = (_DAY_S, "days"), (3600, "h"), (60, "min"), (1, "s")


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 and 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= least * (1 - 1e-9))


def value_ticks(limits: Range, most: float) -> Ticks:
    """Return round values within the limits, with about `most` steps at the most."""
    step = round_step((limits[1] - limits[0]) / max(most, 2.5))
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    steps = range(math.ceil(limits[0] / step - 1e-9), math.floor(limits[1] / step + 1e-9) + 1)
    plain = 1e-5 <= step < 1e5
    return [(n * step, fixed(n * step, decimals) if plain else number(n * step)) for n in steps]


def labels_px(ticks: Ticks) -> int:
    """Return the room that the labels of a vertical axis need."""
    return math.ceil(max((text_width(text) for _, text in ticks), default=0)) + 6


def lag_ticks(max_lag: int, most: float) -> Ticks:
    """Return lag 1 and round lags after it."""
    step = max(1, round(round_step(max_lag / max(most, 2))))
    lags = range(1, max_lag + 1, step) if step <= 2 else (1, *range(step, max_lag + 1, step))
    return [(lag, str(lag)) for lag in lags]


def time_ticks(info: SourceInfo, limits: Range, most: float) -> tuple[Ticks, str]:
    """Return round times within the limits, and the title of their axis."""
    least_s = (limits[1] - limits[0]) / max(most, 2)
    step = next((s for s in _TIME_STEPS_S if s >= least_s), None)
    step = step or _DAY_S * max(1, round(round_step(least_s / _DAY_S)))
    start = info.started_at if 60 <= step < _DAY_S else None
    offset_s = start.hour * 3600 + start.minute * 60 + start.second if start else 0
    first, last = math.ceil((limits[0] + offset_s) / step), int((limits[1] + offset_s) // step)
    times = [n * step for n in range(first, last + 1)]
    if start:
        labels, title = [f"{t // 3600 % 24:02}:{t // 60 % 60:02}" for t in times], "Time of day"
    else:
        unit_s, unit = next(each for each in _TIME_UNITS if each[0] <= step)
        labels, title = [str(t // unit_s) for t in times], f"Time since the start ({unit})"
    return [(t - offset_s, text) for t, text in zip(times, labels, strict=True)], title
