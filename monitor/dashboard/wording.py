"""Numbers and times as the display writes them."""

import math
from datetime import timedelta

from acquisition.source import SourceInfo
from monitor.detectors.events import Quality
from monitor.model import text
from monitor.model.measures import Measure

_QUALITIES: dict[str, str] = {
    Quality.GOOD: "Good signal",
    Quality.FLAT: "Flat signal",
    Quality.RAILED: "Off the scale",
    Quality.LEAD_OFF: "Sensor off",
    Quality.CLIPPED: "Clipped",
    Quality.NOISE: "Noisy",
    Quality.TOO_FAST: "Too fast",
    Quality.NO_DATA: "No data",
}


def fixed(value: float, decimals: int = 0) -> str:
    """Write a number with this many decimals."""
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else text.UNDEFINED


def number(value: float, digits: int = 3) -> str:
    """Write a number to this many significant digits."""
    return text.number(value, digits).replace("-", "−")


def quantity(value: float, unit: str = "", decimals: int | None = None) -> str:
    """Write a number with its unit: with these decimals, or else to three significant digits."""
    digits = number(value) if decimals is None else fixed(value, decimals)
    return f"{digits} {unit}".rstrip() if math.isfinite(value) else digits


def measure_value(measure: Measure, value: float, series_unit: str) -> str:
    """Write a measure of a series with its unit."""
    return quantity(value, measure.unit_for(series_unit), measure.decimals)


def quality(state: str) -> str:
    """Write a signal's quality. One that this release does not know stays as it is."""
    return _QUALITIES.get(state, state)


def timestamp(info: SourceInfo, time_s: float) -> str:
    """Write a moment as the time of day if that is known, or else as the time since the start."""
    if info.started_at is None:
        return text.clock(time_s)
    return f"{info.started_at + timedelta(seconds=time_s):%H:%M:%S}"
