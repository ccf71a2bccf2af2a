"""Run a whole recording through the engine, and keep its events and series."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition import times
from acquisition.errors import UserError
from acquisition.kinds import KINDS
from acquisition.selection import Stream
from acquisition.source import (
    DEMONSTRATION,
    Channel,
    Guess,
    Intervals,
    Mark,
    Samples,
    Source,
    SourceInfo,
    Stretch,
)
from monitor.analysis import parts
from monitor.analysis.bad_stretches import BadStretches, Fault, bad_stretches_of, faults_in
from monitor.analysis.growing import GrowingArrays
from monitor.analysis.python_terms import in_pythons_terms
from monitor.analysis.rereading import Rereader
from monitor.analysis.series import SeriesResult as SeriesResult
from monitor.analysis.timetables import Timekeeper
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange
from monitor.engine.compiling import prepare
from monitor.engine.core import Engine
from monitor.model.edits import Action, Edit
from monitor.model.phases import edited_marks, phases
from monitor.model.rhythm import Rhythm, RhythmChange
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.text import duration
from monitor.model.update import Update
from monitor.model.values import NO_VALUES
from monitor.presets.preset import Preset
from monitor.recording.opening import OpenedSource
from monitor.support.notebook import Tabular, UnknownName, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_STUDY_IS_APART = (
    "These are whole series. For the preset's own selection, detrending and figures, "
    "call monitor.studies.run_study(results)."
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

    def faults(self, end_s: float) -> list[Fault]:
        """Return when it was unusable or showed a ventricular rhythm, up to `end_s`."""
        quality = self.events.quality if self.events is not None else ()
        unusable = faults_in([(each.time, each.quality) for each in quality], Quality.GOOD, end_s)
        return [*unusable, *faults_in(self.rhythm, Rhythm.USUAL, end_s)]

    def failed_s(self, end_s: float) -> dict[str, float]:
        """Return the same, up to `end_s`, for a main lead by itself if it had others beside it."""
        changes = [(each.time, each.quality) for each in self.own_quality]
        return _seconds_in(changes, Quality.GOOD, end_s)

    def ventricular_s(self, end_s: float) -> dict[str, float]:
        """Return the seconds that it spent in each ventricular rhythm, up to `end_s`."""
        return _seconds_in(self.rhythm, Rhythm.USUAL, end_s)


def _seconds_in(changes: Sequence[tuple[float, str]], but: str, end_s: float) -> dict[str, float]:
    totals: dict[str, float] = {}
    for start_s, until_s, state in faults_in(changes, but, end_s):
        totals[state] = totals.get(state, 0.0) + until_s - start_s
    return totals


@dataclass(frozen=True, slots=True, eq=False)
class Results(Tabular):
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
    rereader: Rereader | None = dataclasses.field(default=None, repr=False)
    """The way back to the samples, for a report's strips; None if there is none."""

    def labels(self) -> dict[str, list[Stretch]]:
        """Return the stretches of each phase by its name or, with no phases, of each label."""
        labelled: dict[str, list[Stretch]] = {}
        found = phases(self.marks, self.info, self.end_s)
        for stretch in sorted(found, key=lambda each: each.start_s):
            labelled.setdefault(stretch.label, []).append(stretch)
        return labelled

    def segments(
        self, every: float | str, measures: Sequence[str] | str | None = None
    ) -> parts.Parts:
        """Return a row for each segment from the start. The last one may be shorter.

        - `every`: their length, in seconds or as in "5min".
        - `measures`: names such as "lf_hf", or "sd1@5" for a lag. By default the preset's, or else
          r, SD1, SD2 and SD1/SD2. The rate and the companions are always there.
        """
        cut = parts.segments_of(self.info.start_s, self.end_s, times.seconds(every))
        return self._measured(cut, measures)

    def phases(self, measures: Sequence[str] | str | None = None) -> parts.Parts:
        """Return a row for each phase or labelled stretch, with `measures` as in `segments`."""
        inside = [
            Stretch(max(each.start_s, self.info.start_s), min(each.end_s, self.end_s), each.label)
            for each in phases(self.marks, self.info, self.end_s)
            if each.start_s < self.end_s and each.end_s > self.info.start_s
        ]
        return self._measured(parts.in_order(inside), measures)

    def bad_stretches(self) -> BadStretches:
        """Return where each series is missing, irregular or largely rejected, and why."""
        found: list[Any] = []
        for name, series in self.series.items():
            channel = self.channel_of(name)
            found += bad_stretches_of(
                series, channel.faults(self.end_s) if channel else (), self.end_s
            )
        return BadStretches(tuple(sorted(found, key=lambda s: s.start_s)), self.info.started_at)

    def channel_of(self, series: str) -> ChannelResult | None:
        """Return the channel that gives the `series` of this name, if one does."""
        analysed = {each.channel: each for each in self.channels if each.events is not None}
        channel = SERIES[series].channel_among(list(analysed))
        return analysed[channel] if channel else None

    def channel_for(self, preset: Preset) -> Channel:
        """Return the channel that a `preset` analyses, or raise `UserError` if there is none."""
        if found := self.channel_of(preset.series):
            return found.channel
        row = SERIES[preset.series]
        advice = [
            f"pass --signal {kind} if it is such a list without a title"
            for kind in row.kinds
            if KINDS[kind].only_listed
        ]
        advice += ["choose another preset"] * bool(preset.name)
        raise UserError(
            f"the {preset.name + ' preset' if preset.name else 'analysis'} needs "
            f"{row.described_needs}, and the recording has none; "
            + ", or ".join([*advice, "name the channel with --channel and --signal"])
        )

    def warnings(self) -> list[str]:
        """Return what a reader must know before trusting the curves, as `bedside analyze` does."""
        from monitor.analysis.summary import warnings

        return list(map(in_pythons_terms, warnings(self)))

    def timekeeper(self) -> Timekeeper:
        """Return what puts its times into words."""
        return Timekeeper(self.info.started_at, self.end_s)

    def _measured(
        self, stretches: list[Stretch], measures: Sequence[str] | str | None
    ) -> parts.Parts:
        chosen = parts.chosen_measures(measures, self.settings)
        return parts.measured(self.series, stretches, chosen, self.info.started_at)

    def to_frame(self) -> "DataFrame":
        """Return a row for each series: its rate, companions, curves at lag 1 and doubts."""
        return frame([{"series": n, "unit": s.unit, **s.figures()} for n, s in self.series.items()])

    def _summary(self) -> list[str]:
        length, held = duration(self.end_s - self.info.start_s), ", ".join(self.series)
        return [
            f"{self.info.name or 'Recording'}: {length}, with {held or 'no series'}.",
            *(f"Assumed: {text}" for text in self.assumptions if not isinstance(text, Guess)),
            *(f"Warning: {text}" for text in self.warnings()),
            *[_STUDY_IS_APART] * bool(self.settings.preset),
        ]


class SeriesByName(dict[str, SeriesResult]):
    """A recording's series. Asking for one that it lacks tells which it has."""

    def __missing__(self, name: str) -> SeriesResult:
        raise UnknownName(f"no series {name!r}; this recording has {', '.join(self) or 'none'}")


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
    results = kept.results(source.info, settings, applied)
    # Anyone else's source may give other samples when it is asked again.
    is_a_file = isinstance(source, Stream | OpenedSource)
    return dataclasses.replace(results, rereader=Rereader(source) if is_a_file else None)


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
                started_at=info.started_at,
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
        return Results(info, settings, assumptions, end_s, channels, SeriesByName(series), marks)

    def _channel(self, channel: Channel) -> ChannelResult:
        count, events = self._counts[channel.name], self._events.get(channel.name)
        mean = self._sums[channel.name] / count if count else np.nan
        if events is None:
            return ChannelResult(channel, count, mean, None, (), self._engine.supported(channel))
        rhythm, own = tuple(self._rhythms[channel.name]), tuple(self._own[channel.name])
        return ChannelResult(channel, count, mean, events.whole(), rhythm, None, own)
