"""What the engine can be told. A recording stores it whole, so that replay needs nothing else."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from acquisition import times
from acquisition.errors import UserError
from acquisition.kinds import KINDS, Kind
from acquisition.text.toml import TomlTable
from monitor.lags import LARGEST_LAG
from monitor.model.series import SERIES
from monitor.model.signals import SIGNALS
from monitor.model.text import duration
from monitor.variability import BANDS_HZ, bands_problem

SHORTEST_STEP_S = 0.1
LONGEST_WINDOW_S = 31 * 86_400.0
LARGEST_COUNT = 10_000_000
# A reading changes over seconds. A faster channel only shares a converter with a waveform.
FASTEST_READINGS_HZ = 10.0
SCREENINGS = ("auto", "labels", "off")
STRICTNESS = {"lenient": 1.5, "normal": 1.0, "strict": 0.7}
"""How far a beat's timing or a pulse's height may stray, as a factor on the normal allowance."""
GAP_RULES = ("break", "join")
POLARITIES = ("auto", "up", "down")
_SHARES = ("most_rejected", "least_covered", "most_irregular")
EVIDENCE_KEYS = ("least_pairs", *_SHARES, "bands_hz")
"""The settings that say which figures are doubtful, and where the spectrum's bands lie."""


@dataclass(frozen=True, slots=True)
class Window:
    """The last `seconds`, or the last `count` values, of a series, read every `step_s` seconds.

    `series` is a name such as "rr".
    """

    series: str
    seconds: float | None = None
    count: int | None = None
    step_s: float = 2.0

    def __post_init__(self) -> None:
        _check_choice("series", self.series, tuple(SERIES))
        if (self.seconds is None) == (self.count is None):
            raise UserError("a window needs either seconds or a count, and not both")
        if self.seconds is not None:
            _check_range("a window's length in seconds", self.seconds, 1, LONGEST_WINDOW_S)
        if self.count is not None:
            _check_range("a window's count", self.count, 4, LARGEST_COUNT)
        _check_range("the step in seconds", self.step_s, SHORTEST_STEP_S, LONGEST_WINDOW_S)

    def __str__(self) -> str:
        return (
            f"{self.count} values"
            if self.seconds is None
            else duration(self.seconds, exact_in=("h", "min"))
        )


@dataclass(frozen=True, slots=True)
class SetLimit:
    """The `amount` that takes the place of the limit in a `rule`, as set `by` this person."""

    rule: str
    amount: float
    by: str = ""

    def __post_init__(self) -> None:
        if not math.isfinite(self.amount):
            raise UserError(f"the limit of {self.rule} must be a number, not {self.amount}")


def _check_range(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise UserError(f"{what} must be from {least:,.10g} to {most:,.10g}, not {value:g}")


def _check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UserError(f"{what} must be one of {', '.join(choices)}, not {value!r}")


def read_evidence_keys(table_with: Callable[[str], TomlTable]) -> dict[str, Any]:
    """Return those of `EVIDENCE_KEYS` that a file gives. `table_with` finds a key's table."""
    given: dict[str, Any] = {k: table_with(k).number(k, None, least=0, most=1) for k in _SHARES}
    given["least_pairs"] = table_with("least_pairs").integer(
        "least_pairs", None, least=0, most=LARGEST_COUNT
    )
    if "bands_hz" in (table := table_with("bands_hz")):
        given["bands_hz"] = table.items("bands_hz", float)
        if problem := bands_problem(given["bands_hz"]):
            table.refuse("bands_hz", f"is wrong: {problem}")
    return {key: value for key, value in given.items() if value is not None}


def default_windows() -> tuple[Window, ...]:
    """Return the window that the table of series gives each."""
    return tuple(Window(s.name, s.window_s, s.window_count, s.step_s) for s in SERIES.values())


def parse_windows(texts: Iterable[str]) -> list[Window]:
    """Read lengths such as "120", "5min", "300beats" or "breath_interval=20min".

    One that names no series is for RR and pulse intervals.
    """
    return [window for text in texts for window in _parse_window(text)]


def _parse_window(text: str) -> list[Window]:
    series, _, length = text.rpartition("=")
    if series and series not in SERIES:
        raise UserError(f"the window {text!r} names no series; use {', '.join(SERIES)}")
    counted = re.fullmatch(r"\s*(\d+)\s*(beats|breaths|pulses|values)\s*", length)
    try:
        seconds, count = (None, int(counted[1])) if counted else (times.seconds(length), None)
    except UserError:
        seconds, count = math.nan, None
    if seconds is not None and not math.isfinite(seconds):
        raise UserError(f"the window {text!r} needs a length such as 120, 5min or 300beats")
    of_the_heart = [s for s in SERIES.values() if s.of_intervals and s.per_heartbeat]
    chosen = [SERIES[series]] if series else of_the_heart
    return [Window(each.name, seconds, count, each.step_s) for each in chosen]


@dataclass(frozen=True, slots=True)
class Settings:
    """How signals become curves and alarms.

    `max_lag` is the largest lag, in values, from 1 to 200. A value out of range raises `UserError`.
    """

    max_lag: int = 20
    windows: tuple[Window, ...] = dataclasses.field(default_factory=default_windows)
    """A series may have several. Its first is the one that is shown."""
    screening: str = "auto"
    """"auto" uses timing, shape and any labels; "labels" only labels; "off" neither."""
    gaps: str = "break"
    """"join" splices across rejected values and gaps, only to reproduce studies that did."""
    longest_interval_s: float = 5.0
    """A ready-made interval above this is a gap: no beats were received."""
    temperature_every_s: float | None = None
    """Take one reading in this time from a faster thermometer. None takes all, up to 10 Hz."""
    preset: str | None = None
    """The TOML text of the study whose figures are computed."""
    rules: str | None = None
    """The TOML text of the alarm rules; None for no alarms."""
    ppg_polarity: str = "auto"
    """Whether a PPG's pulses point "up" or "down". "auto" finds that from their form."""
    least_pairs: int = 30
    """Figures from fewer pairs are doubtful."""
    most_rejected: float = 0.2
    """So are those of a window in which a larger share of the values is rejected,"""
    least_covered: float = 0.9
    """or whose values cover a smaller share of its time,"""
    most_irregular: float = 0.1
    """or in which a larger share of the beats is irregular, or is paced."""
    bands_hz: tuple[float, ...] = BANDS_HZ
    """The four edges of the spectrum's bands: VLF, LF and HF."""
    limits: tuple[SetLimit, ...] = ()
    """Alarm limits that were changed for this patient. They override those of `rules`."""
    protocol: str | None = None
    """The TOML text of the protocol that plans the phases. It changes no result."""
    strictness: str = "normal"
    """How readily automatic screening rejects: "lenient", "normal" or "strict"."""

    def __post_init__(self) -> None:
        _check_range("the largest lag", self.max_lag, 1, LARGEST_LAG)
        _check_choice("screening", self.screening, SCREENINGS)
        _check_choice("strictness", self.strictness, tuple(STRICTNESS))
        _check_choice("gaps", self.gaps, GAP_RULES)
        _check_choice("ppg_polarity", self.ppg_polarity, POLARITIES)
        _check_range("the longest interval in seconds", self.longest_interval_s, 1, 60)
        if self.temperature_every_s is not None:
            _check_range("the time between readings", self.temperature_every_s, 0.1, 86_400)
        _check_range("the least number of pairs", self.least_pairs, 0, LARGEST_COUNT)
        _check_range("the largest share rejected", self.most_rejected, 0, 1)
        _check_range("the least share covered", self.least_covered, 0, 1)
        _check_range("the largest share irregular", self.most_irregular, 0, 1)
        object.__setattr__(self, "bands_hz", tuple(map(float, self.bands_hz)))
        if problem := bands_problem(self.bands_hz):
            raise UserError(problem)

    @property
    def screening_in_words(self) -> str:
        """The screening, with its strictness if that applies and is not the normal one."""
        is_tuned = self.screening == "auto" and self.strictness != "normal"
        return f"auto, {self.strictness}" if is_tuned else self.screening

    def windows_of(self, series: str) -> tuple[Window, ...]:
        """Return the windows that run on the `series` of this name."""
        return tuple(window for window in self.windows if window.series == series)

    def reading_spacing_s(self, kind: Kind) -> float | None:
        """Return the seconds between the readings that are taken of a `kind`, if that is set."""
        name = SIGNALS[kind].spacing_setting
        return getattr(self, name) if name else None

    def reading_stride(self, kind: Kind, rate_hz: float) -> int:
        """Return of how many readings one is taken, from a channel of this `kind` and `rate_hz`."""
        usual_s = 1.0 if rate_hz > FASTEST_READINGS_HZ and not KINDS[kind].only_listed else 0.0
        return max(1, round((self.reading_spacing_s(kind) or usual_s) * rate_hz))

    def with_windows(self, *windows: Window) -> "Settings":
        """Return settings in which these `windows` replace all others on their series."""
        replaced = {window.series for window in windows}
        kept = (window for window in self.windows if window.series not in replaced)
        return dataclasses.replace(self, windows=(*windows, *kept))

    def with_step(self, step_s: float) -> "Settings":
        """Return settings in which every window is read every `step_s` seconds."""
        return self.with_windows(*(dataclasses.replace(w, step_s=step_s) for w in self.windows))

    def to_dict(self) -> dict[str, Any]:
        """Return the settings in JSON's types."""
        fields = dataclasses.asdict(self)
        return {name: list(each) if type(each) is tuple else each for name, each in fields.items()}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Settings":
        """Return the settings whose `fields` came from `to_dict`."""
        windows = tuple(Window(**each) for each in fields["windows"])
        limits = tuple(SetLimit(**each) for each in fields.get("limits", ()))
        return cls(**{**fields, "windows": windows, "limits": limits})
