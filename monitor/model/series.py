"""The series that the engine derives, and the signals that they come from."""

from dataclasses import dataclass

from acquisition.kinds import Kind


@dataclass(frozen=True, slots=True)
class Series:
    """One kind of series."""

    name: str
    title: str
    unit: str | None
    """None for the unit of the signal itself."""
    kinds: tuple[Kind, ...]
    """The kinds of channel that can give it."""
    per_minute: float | None = None
    """A minute in the series' unit, if it is a series of intervals."""


RR = Series("rr", "RR interval", "ms", (Kind.ECG, Kind.RR), 60_000.0)
PULSE_AMPLITUDE = Series("pulse_amplitude", "Pulse amplitude", None, (Kind.PPG,))
PULSE_INTERVAL = Series("pulse_interval", "Pulse interval", "ms", (Kind.PPG,), 60_000.0)
BREATH_INTERVAL = Series("breath_interval", "Breath interval", "s", (Kind.RESPIRATION,), 60.0)
TEMPERATURE = Series("temperature", "Temperature", "°C", (Kind.TEMPERATURE,))

SERIES = {s.name: s for s in (RR, PULSE_AMPLITUDE, PULSE_INTERVAL, BREATH_INTERVAL, TEMPERATURE)}

# A good signal's events have stopped after this long: the usual limits of asystole and apnoea.
STOPPED_S = {Kind.ECG: 4.0, Kind.PPG: 4.0, Kind.RESPIRATION: 20.0}
