"""The engine's state at one moment. It is immutable, its arrays included."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from acquisition.source import Channel
from kernels.arrays import Floats, Mask
from monitor.detectors.events import Quality
from monitor.lags.bands import LagBands
from monitor.lags.comparison import CurveComparison
from monitor.lags.curves import Companions, LagCurves
from monitor.model.alarm import Alarm
from monitor.model.evidence import NO_EVIDENCE, Evidence
from monitor.model.measures import MEASURES
from monitor.model.rhythm import Rhythm
from monitor.model.settings import Settings, Window
from monitor.model.verdict import WindowVerdict
from monitor.variability.panel import Hrv
from monitor.variability.spectrum import Spectrum


@dataclass(frozen=True, slots=True)
class ChannelState:
    """An analysed `channel`, with its `quality` at `settled_s`, as far as it has been judged."""

    channel: Channel
    quality: Quality
    detail: str
    """What the device said of its fault, if anything."""
    settled_s: float
    reading: float
    """Beats, pulses or breaths a minute, before screening; or a reading. NaN if it is not known."""
    rhythm: Rhythm | None = None
    """What an ECG's leads show together. None for other signals."""
    inverted: bool = False
    """Whether a PPG's latest pulse was read as pointing down."""

    @property
    def warning(self) -> str:
        """What a display must say beside the reading, apart from the quality. Empty if nothing."""
        if self.rhythm is Rhythm.VENTRICULAR_FIBRILLATION:
            return "Fibrillation"
        if self.rhythm is Rhythm.VENTRICULAR_TACHYCARDIA:
            return "Ventricular run"
        return "From other leads" if self.quality is Quality.GOOD and self.detail else ""


@dataclass(frozen=True, slots=True, eq=False)
class Points:
    """A window's newest values, for a return map. Rejected ones are NaN.

    Each has a `time` in seconds and a `value`. `gap_before` is true for one that follows a gap.
    """

    time: Floats
    value: Floats
    gap_before: Mask

    def pairs(self, lag: int) -> tuple[Floats, Floats, Floats]:
        """Return x[i], x[i + `lag`] and the later one's time, for each pair that counts."""
        counts = self.paired(lag)
        return self.value[:-lag][counts], self.value[lag:][counts], self.time[lag:][counts]

    def paired(self, lag: int) -> Mask:
        """Return, for each x[i] that has an x[i + `lag`], whether the pair counts."""
        run, known = self.gap_before.cumsum(dtype="i4"), self.value == self.value
        counts: Mask = (run[:-lag] == run[lag:]) & known[:-lag] & known[lag:]
        return counts


@dataclass(frozen=True, slots=True, eq=False)
class WindowState:
    """A `window` at its series' settled time: its `curves`, `companions` and newest `points`."""

    window: Window
    fill: float
    """From 0 to 1. Below 1 the curves cover what there is so far."""
    curves: LagCurves
    companions: Companions
    rate_per_min: float
    """From the mean accepted interval. NaN for a series that is not of intervals."""
    points: Points
    evidence: Evidence = NO_EVIDENCE
    """What is computed only if it is read. It is the same object until the values change."""
    span_s: float = 0.0
    """The time that the window stands for so far."""

    @property
    def verdict(self) -> WindowVerdict:
        """Whether its figures can be trusted, and why not."""
        return self.evidence.verdict_over(self.span_s)

    @property
    def bands(self) -> LagBands:
        """Its curves' 95% confidence intervals."""
        return self.evidence.bands

    @property
    def hrv(self) -> Hrv:
        """Its spectrum, scaling, entropy and the like."""
        return self.evidence.hrv

    @property
    def spectrum(self) -> Spectrum:
        """Its spectrum by Welch's method."""
        return self.hrv.spectrum

    def compared_with(self, before: "WindowState") -> CurveComparison:
        """Return how its curves differ from those of the window as it was `before`."""
        return self.evidence.compared_with(before.evidence)

    def is_doubtful(self, name: str, lag: int = 1) -> bool:
        """Return whether the measure of this `name` is doubtful, at a `lag` if it has any."""
        row, verdict = MEASURES[name], self.verdict
        if row.per_lag:
            return bool(verdict.doubtful_lags[lag - 1 : lag].all())
        return bool(verdict.doubts & ~row.despite)

    def measure(self, name: str) -> Floats:
        """Return the measure of this `name`: a value for each lag, or else one number."""
        row = MEASURES[name]
        if row.per_lag:
            return row.curve(self.curves)
        return row.read(self.curves, self.companions, hrv=self.hrv if row.of_values else None)


@dataclass(frozen=True, slots=True, eq=False)
class SeriesState:
    """A series, by `name` and `unit`, with its `windows` as they stand at `settled_s` seconds."""

    name: str
    unit: str
    settled_s: float
    irregular: bool
    """Whether the rhythm is too irregular for screening by timing, as in atrial fibrillation."""
    windows: tuple[WindowState, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """A `window` as it was at the `time`, in seconds, at which someone froze it."""

    time: float
    window: WindowState


@dataclass(frozen=True, slots=True)
class Figure:
    """One of a study's own figures: its `name` for programs, `title`, `unit` and `value`."""

    name: str
    title: str
    unit: str
    value: float
    note: str = ""
    """A warning or a published value, to show beside it."""
    doubtful: bool = False
    """Whether the window that it was last read from is doubtful. The note says why."""


@dataclass(frozen=True, slots=True, eq=False)
class Snapshot:
    """All that a display or a publisher sees of the engine.

    - `time`: the engine's clock, in seconds.
    - `settings`: those in force.
    - `channels`, `series`: each analysed channel, and each series that they give.
    - `figures`: those of the preset, if there is one.
    - `paused_until_s`: when the alarms' pause ends; None if there is none.
    """

    time: float
    settings: Settings
    channels: tuple[ChannelState, ...]
    series: tuple[SeriesState, ...]
    figures: tuple[Figure, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    """Those that are showing, the most urgent first."""
    paused_until_s: float | None = None
    baselines: Mapping[str, Baseline] = field(default_factory=dict)
    """The frozen windows, by the name of their series."""

    def series_named(self, name: str) -> SeriesState | None:
        """Return the series of this `name`, or None if the source does not give it."""
        return next((series for series in self.series if series.name == name), None)
