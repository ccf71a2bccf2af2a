"""Run a whole recording through the engine, and keep its events and series."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from acquisition.source import (
    DEMONSTRATION,
    Channel,
    Intervals,
    Mark,
    Samples,
    Source,
    SourceInfo,
    Stretch,
)
from kernels.arrays import Floats, Integers
from monitor.analysis.growing import GrowingArrays
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange
from monitor.engine.compiling import prepare
from monitor.engine.core import Engine
from monitor.lags.bands import LagBands
from monitor.lags.comparison import CurveComparison
from monitor.lags.curves import Companions, LagCurves, SlidingCurves
from monitor.lags.sliding import SteppedWindow, just_after
from monitor.lags.window import LagWindow
from monitor.model.edits import Action, Edit
from monitor.model.evidence import Evidence, StepEvidence
from monitor.model.measures import MEASURES
from monitor.model.phases import edited_marks, phases
from monitor.model.rhythm import Rhythm, RhythmChange
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.update import Update
from monitor.model.value_log import ValueLog
from monitor.model.values import NO_VALUES, Values, Verdict
from monitor.model.verdict import WindowVerdict
from monitor.variability.panel import Hrv

# Values pass through a window in pieces, so that a long series needs no second copy.
_PIECE = 1 << 15


class FirstLagSteps(NamedTuple):
    """For each step: its `time`, its window's `start_s`, its `doubts` as bits, and its `curves`."""

    time: Floats
    start_s: Floats
    doubts: Integers
    curves: LagCurves


@dataclass(frozen=True, slots=True, eq=False)
class SeriesResult:
    """A series over a whole recording, or over a part of it.

    - `name`, `unit`: such as "rr" and "ms".
    - `values`: all of them, each with its verdict.
    - `settings`: those that its curves follow.
    - `start_s`, `end_s`: the stretch that it covers, in seconds.
    """

    name: str
    unit: str
    values: Values
    settings: Settings
    start_s: float
    end_s: float
    span_s: float | None = None
    """The time that it stands for, if that is less than all from its start to its end."""
    screened: Values | None = None
    """Its values before the gap rule spliced them, if `within` did that."""
    _made: dict[str, Any] = dataclasses.field(default_factory=dict, init=False, repr=False)

    @property
    def evidence(self) -> Evidence:
        """Its verdict, bands and HRV measures, each computed when it is first read."""
        if "evidence" not in self._made:
            span_s = self.end_s - self.start_s if self.span_s is None else self.span_s
            pairs = self.curves().pairs
            self._made["evidence"] = Evidence(
                self.name, self.values, pairs, span_s, self.settings, self.screened
            )
        return cast(Evidence, self._made["evidence"])

    def verdict(self) -> WindowVerdict:
        """Return whether its figures can be trusted, and why not."""
        return self.evidence.verdict

    def bands(self) -> LagBands:
        """Return its curves with their 95% confidence intervals."""
        return self.evidence.bands

    def hrv(self) -> Hrv:
        """Return its spectrum, scaling, entropy and the like, by name."""
        return self.evidence.hrv

    def compared_with(self, before: "SeriesResult") -> CurveComparison:
        """Return how its curves differ from those of the part `before`."""
        return self.evidence.compared_with(before.evidence)

    def measure(self, name: str, lag: int = 1) -> float:
        """Return the measure of this `name`, at one `lag` if it has any."""
        row = MEASURES[name]
        if row.of_values:
            return row.of_values(self.hrv())
        whole = self._whole()
        return float(row.read(whole.curves(), whole.companions(), lag))

    def evidence_of(self, window: Window, steps: SlidingCurves) -> StepEvidence:
        """Return the verdict and the rest for each of these `steps`, which a `window` made."""
        if "log" not in self._made:
            self._made["log"] = ValueLog(self.values)
        return StepEvidence(self._made["log"], window, steps, self.settings)

    def curves(self) -> LagCurves:
        """Return the curves of all its values."""
        return self._whole().curves()

    def companions(self) -> Companions:
        """Return the mean, SDNN, RMSSD and the like of all its values."""
        return self._whole().companions()

    def sliding(self, window: Window | None = None) -> SlidingCurves:
        """Return the steps of a `window`, as they are live. By default the series' first window."""
        window = window or self.settings.windows_of(self.name)[0]
        return SlidingCurves.join(list(self.sliding_in_parts(window)))

    def trend_window(self) -> Window:
        """Return the series' first window, or its usual one if the settings give it none."""
        return (*self.settings.windows_of(self.name), *Settings().windows_of(self.name))[0]

    def trend(self, window: Window) -> "FirstLagSteps":
        """Return the steps of a `window` at lag 1 alone, which stay small over ten days."""
        first_lag = dataclasses.replace(
            self, settings=dataclasses.replace(self.settings, max_lag=1)
        )
        parts = []
        for steps in first_lag.sliding_in_parts(window):
            evidence = self.evidence_of(window, steps)
            over_lags = (each.copy() for each in (steps.pairs, steps.r, steps.sd1, steps.sd2))
            parts.append((steps.time, steps.time - evidence.spans_s, evidence.doubts, *over_lags))
        time, start_s, doubts, *curves = map(np.concatenate, zip(*parts, strict=True))
        return FirstLagSteps(time, start_s, doubts, LagCurves(*curves))

    def sliding_in_parts(self, window: Window) -> Iterator[SlidingCurves]:
        """Yield the steps of a `window` a part at a time, for when there are too many to hold."""
        values, max_lag = self._counted(), self.settings.max_lag
        stepped = SteppedWindow(max_lag, window.seconds, window.count, window.step_s, self.start_s)
        for first in range(0, max(len(values), 1), _PIECE):
            part, rest = values[first : first + _PIECE], values.time[first + _PIECE :]
            before_s = float(rest[0]) if len(rest) else just_after(self.end_s)
            yield stepped.extend(part.time, part.masked(), part.gap_before, before_s)

    def rejections(self) -> dict[str, int]:
        """Return how many values were rejected for each reason."""
        counts = np.bincount(self.values.verdict)
        return {Verdict(code).reason: int(n) for code, n in enumerate(counts) if code and n}

    def between(self, start_s: float, end_s: float) -> "SeriesResult":
        """Return the part with `start_s` < time <= `end_s`."""
        values = self.values.between(start_s, end_s)
        screened = self.screened and self.screened.between(start_s, end_s)
        span_s = max(min(end_s, self.end_s) - max(start_s, self.start_s), 0.0)
        return dataclasses.replace(
            self, values=values, start_s=start_s, end_s=end_s, span_s=span_s, screened=screened
        )

    def within(self, stretches: Iterable[Stretch]) -> "SeriesResult":
        """Return the values inside these `stretches`. No pair spans two, whatever the gap rule."""
        parts, reached_s = [], -np.inf
        for stretch in sorted(stretches, key=lambda each: each.start_s):
            parts.append(self.between(max(stretch.start_s, reached_s), stretch.end_s))
            reached_s = max(reached_s, stretch.end_s)
        is_spliced = self.settings.gaps == "join"
        return dataclasses.replace(
            self,
            values=_apart([part._counted() for part in parts]),
            settings=dataclasses.replace(self.settings, gaps="break"),
            span_s=sum(part.span_s or 0.0 for part in parts),
            screened=_apart([part.values for part in parts]) if is_spliced else None,
        )

    def _counted(self) -> Values:
        return self.values.spliced() if self.settings.gaps == "join" else self.values

    def _whole(self) -> LagWindow:
        window, values = LagWindow(self.settings.max_lag), self._counted()
        for first in range(0, len(values), _PIECE):
            part = values[first : first + _PIECE]
            window.extend(part.time, part.value, accepted=part.accepted, gap_before=part.gap_before)
        return window


def _apart(parts: Sequence[Values]) -> Values:
    """Return the parts as one, with a gap before each."""
    firsts = (np.arange(len(part)) == 0 for part in parts)
    return Values.join(
        [
            dataclasses.replace(p, gap_before=p.gap_before | first)
            for p, first in zip(parts, firsts, strict=True)
        ]
    )


@dataclass(frozen=True, slots=True, eq=False)
class ChannelResult:
    """What one `channel` held.

    - `count`, `mean`: of its finite raw values, in the file's own unit.
    - `events`: its beats, pulses or breaths before screening; None if it was not analysed.
    - `rhythm`: the changes of an ECG's rhythm, which is usual until one says otherwise.
    - `supports`: for a further lead, the name of the channel whose beats it voted on.
    - `own_quality`: where several leads gave the `events`, the changes of this one's quality.
    """

    channel: Channel
    count: int
    mean: float
    events: Events | None
    rhythm: tuple[RhythmChange, ...] = ()
    supports: str | None = None
    own_quality: tuple[QualityChange, ...] = ()

    @property
    def use(self) -> str:
        """What it was used as, in a few words."""
        if self.events is not None:
            return self.channel.kind
        return "further lead" if self.supports else "not analysed"

    def unusable_s(self, end_s: float) -> dict[str, float]:
        """Return the seconds that it spent in each state that is not good, up to `end_s`."""
        changes = self.events.quality if self.events is not None else ()
        return _seconds_in([(each.time, each.quality) for each in changes], Quality.GOOD, end_s)

    def failed_s(self, end_s: float) -> dict[str, float]:
        """Return the same, up to `end_s`, for a main lead by itself if it had others beside it."""
        changes = [(each.time, each.quality) for each in self.own_quality]
        return _seconds_in(changes, Quality.GOOD, end_s)

    def ventricular_s(self, end_s: float) -> dict[str, float]:
        """Return the seconds that it spent in each ventricular rhythm, up to `end_s`."""
        return _seconds_in(self.rhythm, Rhythm.USUAL, end_s)


def _seconds_in(changes: Sequence[tuple[float, str]], but: str, end_s: float) -> dict[str, float]:
    totals: dict[str, float] = {}
    for (time, state), (until_s, _) in pairwise([*changes, (end_s, but)]):
        if state != but and until_s > time:
            totals[state] = totals.get(state, 0.0) + until_s - time
    return totals


@dataclass(frozen=True, slots=True, eq=False)
class Results:
    """What a recording holds.

    - `info`, `settings`: the source's facts, and the settings that were used.
    - `assumptions`: sentences on what was guessed, left out or edited.
    - `end_s`: where the time line ends, in seconds.
    - `channels`: every channel, analysed or not.
    - `series`: each series that they give, by name.
    - `marks`: the notes on the time line, and the starts of phases.
    """

    info: SourceInfo
    settings: Settings
    assumptions: tuple[str, ...]
    end_s: float
    channels: tuple[ChannelResult, ...]
    series: Mapping[str, SeriesResult]
    marks: tuple[Mark, ...]

    def labels(self) -> dict[str, list[Stretch]]:
        """Return the stretches of each phase by its name or, with no phases, of each label."""
        labelled: dict[str, list[Stretch]] = {}
        for stretch in phases(self.marks, self.info, self.end_s):
            labelled.setdefault(stretch.label, []).append(stretch)
        return labelled


def analyze(
    source: Source,
    settings: Settings | None = None,
    *,
    edits: Sequence[Edit] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run a whole recording through the engine, and return its events and series.

    - `source`: anything with `info` and `blocks()` that comes to an end, as from `open_source`.
    - `settings`: lags, windows and screening; None for the defaults.
    - `edits`: corrections to the beats. None applies those that are saved beside the file.
    - `progress`: is called with each time, in seconds, that the analysis reaches.
    """
    settings = settings or Settings()
    # Windows and figures follow from the series on demand, which keeps a long recording small.
    bare = dataclasses.replace(settings, windows=(), preset=None, rules=None)
    applied: Sequence[Edit] = getattr(source, "edits", ()) if edits is None else edits
    engine = Engine(source.info, bare, applied)
    prepare(source.info.channels)
    kept = _Keeper(engine)
    for block in source.blocks():
        if isinstance(block, Samples | Intervals):
            kept.count(block)
        kept.add(engine.push(block))
        if progress:
            progress(engine.time)
    kept.add(engine.flush())
    return kept.results(source.info, settings, applied)


def _inversions(channels: Iterable[ChannelResult]) -> Iterator[str]:
    for each in channels:
        if each.events is not None and (count := each.events.inverted.sum()):
            yield (
                f"{each.channel.name} is upside down, by the form of {count:,} of its "
                f"{len(each.events):,} pulses; if not, pass --ppg-polarity up"
            )


class _Keeper:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._counts: Counter[str] = Counter()
        self._sums: dict[str, float] = {}
        self._events = {channel.name: GrowingArrays(NO_EVENTS) for channel in engine.channels}
        self._values = {name: GrowingArrays(NO_VALUES) for name in SERIES}
        self._rhythms: defaultdict[str, list[RhythmChange]] = defaultdict(list)
        self._own: defaultdict[str, list[QualityChange]] = defaultdict(list)
        self._marks: list[Mark] = []
        self._notices: dict[str, None] = {}

    def count(self, block: Samples | Intervals) -> None:
        values = np.asarray(block.values, np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            if not np.isfinite(total := values.sum()):
                values = values[np.isfinite(values)]
                total = values.sum()
        self._counts[block.channel] += len(values)
        self._sums[block.channel] = self._sums.get(block.channel, 0.0) + float(total)

    def add(self, update: Update) -> None:
        for news in update.channels:
            if len(news.events) or news.events.quality:
                self._events[news.channel.name].add(news.events)
            if news.rhythm or news.own_quality:
                self._own[news.channel.name] += news.own_quality
                self._rhythms[news.channel.name] += news.rhythm
        for series in update.series:
            self._values[series.name].add(series.values)
        self._marks += update.marks
        self._notices.update(dict.fromkeys(update.notices))

    def results(self, info: SourceInfo, settings: Settings, edits: Sequence[Edit]) -> Results:
        series = {
            state.name: SeriesResult(
                name=state.name,
                unit=state.unit,
                values=self._values[state.name].whole(),
                settings=settings,
                start_s=info.start_s,
                end_s=state.settled_s,
            )
            for state in self._engine.snapshot().series
        }
        info = dataclasses.replace(
            info, simulated=info.simulated or DEMONSTRATION.text in self._notices
        )
        assumptions = (*info.assumptions, *self._engine.assumptions, *self._notices)
        marks = edited_marks(self._marks, edits, info)
        if count := sum(edit.action is Action.MARK for edit in edits):
            assumptions += (f"Marks or phases were edited ({count}); 'bedside edit' lists them.",)
        edits = [edit for edit in edits if edit.action is not Action.MARK]
        idle = Counter(edit.channel for edit in edits if edit.channel not in self._events)
        if used := len(edits) - idle.total():
            assumptions += (f"Beat edits are applied ({used}); 'bedside edit' lists them.",)
        for name, count in idle.items():
            assumptions += (f"The edits of '{name}' ({count}) are idle, as it gives no series.",)
        channels = tuple(map(self._channel, info.channels))
        if settings.ppg_polarity == "auto":
            assumptions += tuple(_inversions(channels))
        end_s = self._engine.time
        return Results(info, settings, assumptions, end_s, channels, series, marks)

    def _channel(self, channel: Channel) -> ChannelResult:
        count, events = self._counts[channel.name], self._events.get(channel.name)
        mean = self._sums[channel.name] / count if count else np.nan
        if events is None:
            return ChannelResult(channel, count, mean, None, (), self._engine.supported(channel))
        rhythm, own = tuple(self._rhythms[channel.name]), tuple(self._own[channel.name])
        return ChannelResult(channel, count, mean, events.whole(), rhythm, None, own)
