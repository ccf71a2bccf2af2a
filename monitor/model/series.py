"""The table of series: what the engine derives from which channels, and how it is screened."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from acquisition.kinds import Kind, known_kinds
from monitor.model.signals import SIGNALS

if TYPE_CHECKING:
    from acquisition.source import Channel
    from monitor.model.beats import Beats

_A_MINUTE = {"ms": 60_000.0, "s": 60.0}


class Need(NamedTuple):
    """One channel that a series draws on."""

    kinds: tuple[Kind, ...]
    """Those that will do, the best first."""
    place: int = 0
    """Which of the source's channels of these kinds it is. The main one is 0."""

    def candidates(self, channels: Iterable["Channel"]) -> list["Channel"]:
        """Return the channels of these kinds, the best first."""
        suited = (channel for channel in channels if channel.kind in self.kinds)
        return sorted(suited, key=lambda channel: self.kinds.index(channel.kind))

    def among(self, analysed: Iterable["Channel"]) -> "Channel | None":
        """Return the analysed channel that meets this need, if one does."""
        return next(iter(self.candidates(analysed)[self.place :]), None)


class Expected(NamedTuple):
    """Values outside these still count, but a study warns of them."""

    low: float
    high: float
    of: str
    """As in "the range of skin"."""
    advice: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Series:
    """One series of values, with a value for each event of a channel."""

    name: str
    title: str
    unit: str | None
    """None for the unit of its first channel."""
    needs: tuple[Need, ...]
    combine: "Callable[[], Callable[[Sequence[Beats]], Beats]] | None" = None
    """With several needs: makes what turns the next events of each channel into the series' own.
    That is called with all events up to one time, again and again, and must be picklable."""
    of_intervals: bool = False
    """Whether its values are the intervals between the events, or else their amplitudes."""
    per_heartbeat: bool = False
    """Whether there is a value for each heartbeat, so that screening may judge by the rhythm."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """Screening rejects values outside these."""
    rejects: str = ""
    """What screening rejects, for a report's methods. It may hold {low}, {high} and {ratio}."""
    expected: Expected | None = None
    window_s: float | None = None
    window_count: int | None = None
    """Its default window has either this many values, or `window_s` seconds."""
    step_s: float = 2.0

    def __post_init__(self) -> None:
        if lacking := [kind for need in self.needs for kind in need.kinds if kind not in SIGNALS]:
            raise ValueError(f"{self.name}: the table of signals has no row for {lacking[0]}")
        if (len(self.needs) > 1) != (self.combine is not None):
            raise ValueError(f"{self.name}: several needs and `combine` go together")
        if (self.window_s is None) == (self.window_count is None):
            raise ValueError(f"{self.name}: give `window_s` or `window_count`, and not both")

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """The kinds that its first channel may have."""
        return self.needs[0].kinds

    @property
    def per_minute(self) -> float | None:
        """A minute in the series' unit; None unless it is a series of intervals."""
        return _A_MINUTE[self.unit or ""] if self.of_intervals else None

    @property
    def described_needs(self) -> str:
        """The signals that it comes from, as in "the preset needs an ECG or RR intervals"."""
        either = (" or ".join(SIGNALS[kind].described for kind in n.kinds) for n in self.needs)
        return ", and ".join(either)

    def channel_among(self, analysed: Sequence["Channel"]) -> "Channel | None":
        """Return its first channel, if the analysed channels hold all that it needs."""
        channels = [need.among(analysed) for need in self.needs]
        return channels[0] if all(channels) else None


SERIES: dict[str, Series] = {}


def add_series(series: Series) -> Series:
    """Add a row to the table, and return it."""
    if SERIES.setdefault(series.name, series) is not series:
        raise ValueError(f"there is a series {series.name!r} already")
    return series


def unused_kinds(kinds: Iterable[Kind]) -> list[Kind]:
    """Return those of the `kinds` that no series draws on, though they are meant to be analysed."""
    used = {kind for series in SERIES.values() for need in series.needs for kind in need.kinds}
    return [kind for kind in kinds if kind in known_kinds() and kind not in used]


# From 300 down to 20 beats a minute: wider than any rhythm that the sinus node leads.
HEART_RANGE_MS = (200.0, 3000.0)
_HEART_REJECTS = (
    "heart intervals outside {low:g} to {high:g} ms, or next to a beat that its timing, shape or "
    "label showed to be ectopic, missed or extra"
)

RR = add_series(
    Series(
        name="rr",
        title="RR interval",
        unit="ms",
        needs=(Need((Kind.ECG, Kind.RR)),),
        of_intervals=True,
        per_heartbeat=True,
        limits=HEART_RANGE_MS,
        rejects=_HEART_REJECTS,
        window_s=120.0,
    )
)
PULSE_AMPLITUDE = add_series(
    Series(
        name="pulse_amplitude",
        title="Pulse amplitude",
        unit=None,
        needs=(Need((Kind.PPG, Kind.PULSE_AMPLITUDE)),),
        per_heartbeat=True,
        rejects="amplitudes {ratio:g}-fold or more from the recent level",
        window_count=250,
    )
)
PULSE_INTERVAL = add_series(
    Series(
        name="pulse_interval",
        title="Pulse interval",
        unit="ms",
        needs=(Need((Kind.PPG, Kind.PULSE_INTERVAL)),),
        of_intervals=True,
        per_heartbeat=True,
        limits=HEART_RANGE_MS,
        rejects=_HEART_REJECTS,
        window_s=120.0,
    )
)
SYSTOLIC_PRESSURE = add_series(
    Series(
        name="systolic_pressure",
        title="Systolic pressure",
        unit="mmHg",
        needs=(Need((Kind.PRESSURE,)),),
        per_heartbeat=True,
        limits=(20.0, 300.0),  # From the deepest shock to the pressure of a flush bag.
        rejects="systolic pressures outside {low:g} to {high:g} mmHg, or {ratio:g}-fold or more "
        "from the recent level",
        window_count=250,
    )
)
BREATH_INTERVAL = add_series(
    Series(
        name="breath_interval",
        title="Breath interval",
        unit="s",
        needs=(Need((Kind.RESPIRATION, Kind.BREATH_INTERVAL)),),
        of_intervals=True,
        limits=(0.8, 20.0),  # From 75 down to 3 a minute. A longer pause is an apnoea.
        rejects="breath intervals outside {low:g} to {high:g} s",
        window_s=600.0,
    )
)
TEMPERATURE = add_series(
    Series(
        name="temperature",
        title="Temperature",
        unit="°C",
        needs=(Need((Kind.TEMPERATURE,)),),
        limits=(-60.0, 150.0),  # Loggers measure no further. Beyond lie error codes such as -127.
        rejects="temperatures outside {low:g} to {high:g} °C",
        # Colder skin is out in the cold, and warmer skin begins to burn.
        expected=Expected(20.0, 43.0, of="skin", advice="Was the sensor worn?"),
        window_s=86_400.0,
        step_s=60.0,
    )
)
SPO2 = add_series(
    Series(name="spo2", title="SpO₂", unit="%", needs=(Need((Kind.SPO2,)),), window_s=600.0)
)
ANY_SERIES = add_series(
    Series(
        name="series", title="Series", unit=None, needs=(Need((Kind.SERIES,)),), window_count=250
    )
)
if _unused := unused_kinds(Kind):
    raise ImportError(f"the table of series has no row that draws on {_unused[0]}")
