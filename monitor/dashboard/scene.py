"""What one frame shows: a session's view, and what the user has chosen to look at in it."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from acquisition.kinds import Form, Kind
from acquisition.source import Channel
from kernels.arrays import Floats, Mask
from monitor.dashboard.scales import Range, round_step
from monitor.dashboard.theme import Theme
from monitor.detectors.events import Quality
from monitor.lags.comparison import CurveComparison
from monitor.model.edits import Action
from monitor.model.measures import MEASURES, Group, Measure, measures_in
from monitor.model.series import SERIES, Series
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import Baseline, ChannelState, SeriesState, WindowState
from monitor.model.text import with_unit
from monitor.model.usual import UsualRange
from monitor.model.values import NO_VALUES, Values
from monitor.model.verdict import NO_DOUBT, Doubt
from monitor.sessions.edited import NOT_EDITED, Edited
from monitor.sessions.trends import Trended, trendable
from monitor.sessions.view import Trend, View

STALE_S = 1.5
"""A view this old is stale: a working session makes several a second."""
SPANS_S = (2.0, 5.0, 10.0, 20.0)
"""How much of a waveform can be on show. 10 s is about 25 mm/s on a desktop screen."""
AFTER_S = 3.0
"""A replay jumps to this long after a moment, so that the beats around it are screened."""

_SHORTEST_HISTORY_S = 240.0
_SILENT = (Quality.NO_DATA, Quality.LEAD_OFF, Quality.FLAT, Quality.RAILED)

PLOTTED = ("r", "sd1_sd2", "sd1", "sd2")
"""The measures that have a plot each."""


def is_silent(kind: Kind, quality: str, reading: float) -> bool:
    """Whether a channel's series has stopped growing: its signal is lost, or its rate is zero."""
    return quality in _SILENT or (reading == 0 and kind.form is not Form.READING)


def displayed_measures(*groups: Group) -> dict[str, Measure]:
    """Return those measures of some groups that the display shows, by name."""
    return {name: each for name, each in measures_in(*groups).items() if each.displayed}


@functools.lru_cache(maxsize=8)
def _trendable(present: tuple[str, ...], series: str, unit: str, _rows: int) -> dict[str, Trended]:
    """The table of measures may gain rows, so their number is part of the key."""
    return trendable(present, series, unit)


_usual = functools.lru_cache(maxsize=1)(Trend.usual_range)


@dataclass(frozen=True, slots=True)
class Pick:
    """A place in a waveform: beats, an instant without one, or stretches."""

    channel: str
    time: float
    is_beat: bool = False
    until_s: float | None = None
    """Where the stretch ends, or where the beat is being dragged to."""
    more_s: tuple[float, ...] = ()
    """The times of further beats, in order, or the starts of further stretches."""
    more_to_s: tuple[float, ...] = ()
    """The ends of those stretches."""

    @property
    def stretches(self) -> list[Range]:
        """The start and end of each stretch. There are none if beats or an instant are picked."""
        if self.is_beat or self.until_s is None:
            return []
        return [(self.time, self.until_s), *zip(self.more_s, self.more_to_s, strict=True)]

    @property
    def actions(self) -> tuple[Action, ...]:
        """The edits that suit it."""
        if self.is_beat:
            return Action.REJECT, Action.ACCEPT, Action.REMOVE
        return (Action.REJECT, Action.ACCEPT, Action.EXCLUDE) if self.stretches else (Action.ADD,)


@dataclass(frozen=True, slots=True)
class Selection:
    """The user's choices. They change what is drawn, and never what is computed."""

    series: str
    measure: str
    """What the trend and the heat map show: a key of `Scene.trendable`."""
    lag: int = 1
    references: bool = False
    span_s: float = 10.0
    baselines: Mapping[str, Baseline | None] = field(default_factory=dict)
    """In a replay, those that take the place of the recorded ones."""
    pick: Pick | None = None
    spectrum: bool = False
    """Whether it takes the place of the return map."""
    times: Range | None = None
    """The stretch that the plots over time are zoomed to."""


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a panel may draw from."""

    view: View
    selection: Selection
    theme: Theme
    now_s: float
    """By `time.monotonic`."""

    @property
    def stale(self) -> bool:
        """Whether the session has stopped making views."""
        return self.now_s - self.view.made_at > STALE_S

    @property
    def pause_left_s(self) -> float:
        """For how much longer the alarms' sound is paused; 0 if it is not."""
        until_s = self.view.snapshot.paused_until_s
        return 0.0 if until_s is None else max(until_s - self.view.snapshot.time, 0.0)

    @functools.cached_property
    def ink(self) -> Theme:
        """The theme for data, which is grey once they are stale."""
        return self.theme.greyed() if self.stale else self.theme

    @functools.cached_property
    def series(self) -> SeriesState | None:
        """The chosen series or, if the source does not give it, the first that it does."""
        shown = {series.name: series for series in self.view.snapshot.series if series.windows}
        return shown.get(self.selection.series) or next(iter(shown.values()), None)

    @property
    def window(self) -> WindowState | None:
        """The series' first window."""
        return self.series.windows[0] if self.series else None

    @property
    def name(self) -> str:
        """The series' name."""
        return self.series.name if self.series else self.selection.series

    @functools.cached_property
    def trendable(self) -> dict[str, Trended]:
        """All that the trend can show, by name."""
        present = tuple(each.name for each in self.view.snapshot.series if each.windows)
        return _trendable(present, self.name, self.unit, len(MEASURES))

    @property
    def trended(self) -> Trended:
        """What the trend shows: the choice or, if the series lacks that, SD1."""
        return self.trendable.get(self.selection.measure) or self.trendable["sd1"]

    @property
    def trended_steps(self) -> Trend | None:
        """The history that the trend reads. A rate's may be that of another series."""
        return self.view.trends.get(self.trended.series)

    @property
    def trended_baseline(self) -> Baseline | None:
        """The baseline of the same series."""
        return self._baseline_of(self.trended.series)

    @property
    def measure(self) -> Measure:
        """The measure that is chosen for the trend."""
        return self.trended.measure

    @functools.cached_property
    def whole_time(self) -> Range:
        """The times of the whole recording. Live, the end grows in steps, and not each frame."""
        view = self.view
        if view.playback:
            return view.playback.start_s, max(view.playback.end_s, view.playback.start_s + 1)
        span_s = max(view.snapshot.time - view.info.start_s, _SHORTEST_HISTORY_S)
        step_s = 60 * round_step(span_s / 60 / 10)
        return view.info.start_s, view.info.start_s + math.ceil(span_s / step_s) * step_s

    @property
    def times(self) -> Range:
        """The times that the plots over time show."""
        return self.selection.times or self.whole_time

    @property
    def mapped(self) -> Measure:
        """The measure in the heat map: the chosen one, if that has a value at each lag."""
        return self.measure if self.measure.per_lag else MEASURES["sd1"]

    @property
    def doubts(self) -> Doubt:
        """What speaks against the window's figures."""
        return self.window.verdict.doubts if self.window else NO_DOUBT

    @property
    def change(self) -> CurveComparison | None:
        """How the window differs from the baseline, if there is one."""
        window, baseline = self.window, self.baseline
        return window.compared_with(baseline.window) if window and baseline else None

    @functools.cached_property
    def usual(self) -> UsualRange | None:
        """Where the trend's measure lay before this window or, with a baseline, up to that."""
        trend, baseline = self.trended_steps, self.trended_baseline
        return _usual(trend, self.measure, baseline.time if baseline else None) if trend else None

    @property
    def grey(self) -> str:
        """The colour of what is doubtful."""
        return self.theme.greyed().stale_signal

    @property
    def lag_title(self) -> str:
        """The title of an axis of lags."""
        return with_unit("Lag", SIGNALS[SERIES[self.name].kinds[0]].events)

    @property
    def unit(self) -> str:
        """The series' unit."""
        return self.series.unit if self.series else ""

    @functools.cached_property
    def colour(self) -> str:
        """The colour of the signal that the series comes from, or grey while that is silent."""
        return self.colour_of(self.name)

    def colour_of(self, series: str) -> str:
        """Return the same for the series of this name."""
        state = self.state_of(SERIES[series].channel_among(self.channels))
        is_old = state and is_silent(state.channel.kind, state.quality, state.reading)
        ink = self.theme.greyed() if is_old else self.ink
        return ink.signal(SERIES[series].kinds[0])

    @functools.cached_property
    def channels(self) -> list[Channel]:
        """The channels that are analysed."""
        return [state.channel for state in self.view.snapshot.channels]

    @property
    def channel(self) -> Channel | None:
        """The channel that the series comes from, or the first of them."""
        return SERIES[self.name].channel_among(self.channels)

    @property
    def max_lag(self) -> int:
        """The largest lag of the curves."""
        return len(self.window.curves.r) if self.window else self.view.snapshot.settings.max_lag

    @property
    def lag(self) -> int:
        """The chosen lag."""
        return min(self.selection.lag, self.max_lag)

    @property
    def baseline(self) -> Baseline | None:
        """The series' frozen baseline."""
        return self._baseline_of(self.name)

    def _baseline_of(self, series: str) -> Baseline | None:
        return self.selection.baselines.get(series, self.view.snapshot.baselines.get(series))

    @property
    def trend(self) -> Trend | None:
        """The series' history."""
        return self.view.trends.get(self.name)

    @property
    def values(self) -> Values:
        """The series from its start."""
        return self.view.values.get(self.name, NO_VALUES)

    @property
    def edited(self) -> Edited:
        """Where the edits of the series' channel lie."""
        return self.view.edited.get(self.channel.name if self.channel else "", NOT_EDITED)

    def is_picked(self, times: Floats) -> Mask:
        """Return for each of these `times`, which are in order, whether its beat is picked."""
        pick, picked = self.selection.pick, np.zeros(len(times), np.bool_)
        if pick and pick.is_beat and len(times):
            beats_s = np.array((pick.time, *pick.more_s))
            places = times.searchsorted(beats_s).clip(max=len(times) - 1)
            picked[places[times[places] == beats_s]] = True
        return picked

    def state_of(self, channel: Channel | None) -> ChannelState | None:
        """Return how a channel stands."""
        return next((s for s in self.view.snapshot.channels if s.channel == channel), None)

    def series_from(self, channel: Channel) -> list[Series]:
        """Return the series that come from this channel, or from it and others after it."""
        return [each for each in SERIES.values() if each.channel_among(self.channels) == channel]

    def baseline_curve(self, measure: Measure) -> Floats:
        """Return a measure of the baseline at each lag. It is empty if there is no baseline."""
        if self.baseline is None:
            return np.empty(0)
        return np.broadcast_to(
            self.baseline.window.measure(measure.name), self.baseline.window.curves.r.shape
        )

    def nearest_lag(self, lag: float) -> int:
        """Return the nearest lag that the curves have."""
        return min(max(round(lag), 1), self.max_lag)
