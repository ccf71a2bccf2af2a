"""Numbers and times as the display writes them."""

import math
from datetime import timedelta

from acquisition.source import Kind, SourceInfo
from monitor.detectors.events import Quality
from monitor.model import text

MEASURE_NAMES = {
    "r": "r",
    "sd1": "SD1",
    "sd2": "SD2",
    "sd1_sd2": "SD1/SD2",
    "sd2_sd1": "SD2/SD1",
    "sdld": "SDLD",
    "ln_area": "ln area",
}
READINGS = {
    Kind.ECG: ("Heart rate", "bpm"),
    Kind.RR: ("Heart rate", "bpm"),
    Kind.PPG: ("Pulse rate", "bpm"),
    Kind.RESPIRATION: ("Breathing", "/min"),
    Kind.TEMPERATURE: ("Temperature", "°C"),
}
"""The name and the unit of each kind of channel's figure."""
_QUALITIES = {
    Quality.GOOD: "Good signal",
    Quality.FLAT: "Flat signal",
    Quality.RAILED: "Off the scale",
    Quality.LEAD_OFF: "Sensor off",
    Quality.CLIPPED: "Clipped",
    Quality.NOISE: "Noisy",
    Quality.NO_DATA: "No data",
}
_LAG_UNITS = {
    "rr": "beats",
    "pulse_amplitude": "pulses",
    "pulse_interval": "pulses",
    "breath_interval": "breaths",
    "temperature": "readings",
}


def fixed(value: float, decimals: int = 0) -> str:
    """Write a number with this many decimals."""
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else text.UNDEFINED


def number(value: float, digits: int = 3) -> str:
    """Write a number to this many significant digits."""
    return text.number(value, digits).replace("-", "−")


def quantity(value: float, unit: str) -> str:
    """Write a number with its unit."""
    return f"{number(value)} {unit}".rstrip() if math.isfinite(value) else text.UNDEFINED


def titled(name: str, unit: str) -> str:
    """Write the title of an axis."""
    return f"{name} ({unit})" if unit else name


def lag_title(series: str) -> str:
    """Write the title of an axis of lags."""
    return titled("Lag", _LAG_UNITS[series])


def measure_unit(measure: str, series_unit: str) -> str:
    """Return the unit of a measure of a series. Correlations and ratios have none."""
    return series_unit if measure in ("sd1", "sd2", "sdld") else ""


def measure_value(measure: str, value: float, series_unit: str) -> str:
    """Write a measure with its unit."""
    unit = measure_unit(measure, series_unit)
    return quantity(value, unit) if unit else fixed(value, 2)


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit that divides it."""
    for unit_s, unit in ((3600, "h"), (60, "min")):
        if seconds >= unit_s and seconds % unit_s == 0:
            return f"{seconds / unit_s:g} {unit}"
    return f"{seconds:g} s"


def reading(kind: Kind, value: float) -> str:
    """Write a channel's figure."""
    return fixed(value, 1 if kind is Kind.TEMPERATURE else 0)


def quality(state: Quality) -> str:
    """Write a signal's quality."""
    return _QUALITIES[state]


def clock(info: SourceInfo, time_s: float) -> str:
    """Write a moment as the time of day if that is known, or else as the time since the start."""
    if info.started_at is None:
        return text.clock(time_s)
    return f"{info.started_at + timedelta(seconds=time_s):%H:%M:%S}"
