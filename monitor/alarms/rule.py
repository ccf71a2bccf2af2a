"""What a rule says: the thing it reads, the limit it holds that to, and what then happens."""

import enum
from dataclasses import dataclass

from monitor.model.alarm import Priority
from monitor.model.rhythm import Rhythm
from monitor.model.signals import Vital
from monitor.model.verdict import NO_DOUBT, Doubt


@dataclass(frozen=True, slots=True)
class Limit:
    """A threshold, or a distance from the patient's baseline."""

    sign: int
    """1 if high values alarm, and -1 if low ones do."""
    amount: float
    hysteresis: float = 0.0
    """In the amount's unit."""
    baseline_s: float | None = None
    """How long the baseline is learnt for. None if the amount is the threshold itself."""
    baseline_memory_s: float | None = None
    """How far back a baseline that follows the patient reaches. None if it stays as learnt."""
    percent: bool = False


@dataclass(frozen=True, slots=True)
class Silence:
    """No event for this long, on a signal that is good."""

    signal: Vital
    seconds: float


@dataclass(frozen=True, slots=True)
class Rate:
    """Events a minute, before screening."""

    signal: Vital
    over_s: float
    limit: Limit


@dataclass(frozen=True, slots=True)
class VentricularRhythm:
    """The ECG shows one of these rhythms, and no credible pulse goes on undisturbed."""

    rhythms: tuple[Rhythm, ...]


@dataclass(frozen=True, slots=True)
class WindowMeasure:
    """A measure of a window's steps."""

    series: str
    seconds: float | None
    count: int | None
    """With neither this nor `seconds`, the window is the series' first."""
    measure: str
    curvature: bool
    lags: tuple[int, int]
    """The first and the last."""
    combine: str
    least_pairs: int
    limit: Limit
    despite: Doubt = NO_DOUBT
    """The doubts about a window under which the rule still reads it."""
    beyond_noise: bool = False
    """Whether the limit, or the baseline, must lie outside the measure's 95% band."""


@dataclass(frozen=True, slots=True)
class StudyFigure:
    """One of the preset's own figures."""

    name: str
    limit: Limit


@dataclass(frozen=True, slots=True)
class Newest:
    """Each value of a series, as it comes."""

    series: str
    limit: Limit


class SignalProblem(enum.StrEnum):
    """Why a channel yields nothing. A rule on one of these watches each channel by itself."""

    LEAD_OFF = "lead_off"
    POOR_SIGNAL = "poor_signal"
    NO_DATA = "no_data"


@dataclass(frozen=True, slots=True)
class NoHeartbeat:
    """A sensor is on, and no heartbeat has been found yet.

    Before it has seen a beat, a detector cannot tell a silent heart's baseline from noise.
    """


@dataclass(frozen=True, slots=True)
class HostFault:
    """The `Fault` input that has the rule's name."""


Limited = Rate | WindowMeasure | Newest | StudyFigure
"""The readings that are held to a `limit`."""

RuleInput = (
    Silence
    | Rate
    | VentricularRhythm
    | WindowMeasure
    | Newest
    | StudyFigure
    | SignalProblem
    | NoHeartbeat
    | HostFault
)


@dataclass(frozen=True, slots=True)
class Rule:
    """One rule of a file."""

    name: str
    reading: RuleInput
    message: str
    priority: Priority = Priority.MEDIUM
    latching: bool = False
    delay_s: float = 0.0
    clear_delay_s: float = 0.0
    unknown_after_s: float = 60.0
    suppressed_by: tuple[str, ...] = ()
    optional: bool = False
    """Whether a bed that cannot give the reading goes without the rule, and says nothing."""

    @property
    def technical(self) -> bool:
        """Whether it is about the equipment rather than the patient."""
        return isinstance(self.reading, SignalProblem | NoHeartbeat | HostFault)


@dataclass(frozen=True, slots=True)
class RuleSet:
    """A file's rules, each after those that suppress it."""

    rules: tuple[Rule, ...]
    disabled: frozenset[str]
    longest_pause_s: float
