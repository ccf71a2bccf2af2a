"""What one input brought about. Joined end to end, updates do not depend on block sizes."""

from dataclasses import dataclass, field

from acquisition.source import Channel, Mark
from kernels.arrays import Floats, Mask
from monitor.detectors.events import Events, QualityChange
from monitor.lags.curves import SlidingCurves
from monitor.model.alarm import AlarmEvent, LimitChange
from monitor.model.beats import NO_BEATS, Beats
from monitor.model.evidence import StepEvidence
from monitor.model.rhythm import RhythmChange
from monitor.model.settings import Settings, Window
from monitor.model.value_log import ValueLog
from monitor.model.values import Values


@dataclass(frozen=True, slots=True, eq=False)
class Waveform:
    """Samples on the time line: sample i is at start_s + i / rate_hz."""

    start_s: float
    rate_hz: float
    values: Floats


@dataclass(frozen=True, slots=True, eq=False)
class ChannelUpdate:
    """News of an analysed channel. Its quality is good until a change says otherwise.

    `channel` is the one that it is of, and `waveform` holds its new samples, if the input had any.
    """

    channel: Channel
    events: Events
    """Beats, pulses or breaths before screening, and changes of quality."""
    settled_s: float
    """No event and no change of quality will come before this time."""
    waveform: Waveform | None = None
    rhythm: tuple[RhythmChange, ...] = ()
    """Changes of an ECG's rhythm, which is usual until one says otherwise."""
    own_quality: tuple[QualityChange, ...] = ()
    """Where several leads give the `events`, the changes in the quality of this one alone."""
    detected: Beats = NO_BEATS
    """The events as they were found, before a person's edits."""


@dataclass(frozen=True, slots=True, eq=False)
class Steps:
    """The `curves` of the steps that a `window` has just completed. None come until it is full."""

    window: Window
    curves: SlidingCurves
    log: ValueLog = field(default_factory=ValueLog)
    """Holds the values that the steps were made from."""
    settings: Settings = field(default_factory=Settings)
    """Those that they were made under."""
    evidence: StepEvidence = field(init=False, repr=False)
    """Each step's verdict, bands and HRV measures, computed once if they are read."""

    def __post_init__(self) -> None:
        evidence = StepEvidence(self.log, self.window, self.curves, self.settings)
        object.__setattr__(self, "evidence", evidence)


@dataclass(frozen=True, slots=True, eq=False)
class SeriesUpdate:
    """News of a series. It comes only when there are new values or new steps.

    `name` is the series', `values` are the newly screened ones, and `steps` those of each window.
    """

    name: str
    values: Values
    steps: tuple[Steps, ...]
    settled_s: float
    """No value and no step will come before this time."""


@dataclass(frozen=True, slots=True, eq=False)
class FigureSteps:
    """New values of one of a study's own figures. NaN where it could not be computed."""

    name: str
    time: Floats
    value: Floats
    doubtful: Mask | bool = False
    """True at each `time` whose newest window is doubtful. No rule reads the `value` then."""


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """Everything that one input brought about.

    - `channels`, `series`: news of those that have any.
    - `figures`: new steps of the preset's figures.
    - `alarms`: changes to alarms, in order of time.
    - `marks`, `notices`: those of the source, passed on.
    - `limits`: changes to alarm limits.
    """

    time: float
    """The engine's clock: the furthest that a channel or a tick has reached."""
    channels: tuple[ChannelUpdate, ...] = ()
    series: tuple[SeriesUpdate, ...] = ()
    figures: tuple[FigureSteps, ...] = ()
    alarms: tuple[AlarmEvent, ...] = ()
    marks: tuple[Mark, ...] = ()
    notices: tuple[str, ...] = ()
    limits: tuple[LimitChange, ...] = ()
