"""What one frame shows: a session's view, and what the user has chosen to look at in it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

from acquisition.source import Channel, Kind, Mark
from monitor.dashboard.theme import Theme
from monitor.detectors.events import Quality
from monitor.model.series import SERIES
from monitor.model.snapshot import ChannelState, SeriesState, WindowState
from monitor.sessions.view import Trend, View

STALE_S = 1.5
"""A session that is well makes several views a second."""
SPANS_S = (2.0, 5.0, 10.0, 20.0)
"""How much of a waveform can be on show. 10 s is about 25 mm/s on a desktop screen."""
AFTER_S = 3.0
"""A jump lands this long after its goal, by when the beats around that have been screened."""

_SILENT = (Quality.NO_DATA, Quality.LEAD_OFF, Quality.FLAT, Quality.RAILED)


def is_silent(kind: Kind, quality: str, reading: float) -> bool:
    """Whether a channel's series has stopped growing: its signal is lost, or its rate is zero."""
    return quality in _SILENT or (reading == 0 and kind is not Kind.TEMPERATURE)


@dataclass(frozen=True, slots=True)
class Pick:
    """A place in a waveform: a beat, an instant without one, or a stretch."""

    channel: str
    time: float
    is_beat: bool = False
    until_s: float | None = None
    """Where the stretch ends, or where the beat is being dragged to."""


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """A window as it was when the user froze it."""

    time: float
    window: WindowState


@dataclass(frozen=True, slots=True)
class Focus:
    """The user's choices. They change what is drawn, and never what is computed."""

    series: str = "rr"
    lag: int = 1
    measure: str = "sd1"
    references: bool = False
    span_s: float = 10.0
    baselines: Mapping[str, Baseline] = field(default_factory=dict)
    pick: Pick | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a panel may draw from."""

    view: View
    focus: Focus
    theme: Theme
    now_s: float
    """By `time.monotonic`."""

    @property
    def stale(self) -> bool:
        """Whether the session has stopped making views."""
        return self.now_s - self.view.made_at > STALE_S

    @functools.cached_property
    def ink(self) -> Theme:
        """The theme for data, which is grey once they are stale."""
        return self.theme.greyed() if self.stale else self.theme

    @functools.cached_property
    def series(self) -> SeriesState | None:
        """The chosen series or, if the source does not give it, the first that it does."""
        shown = [series for series in self.view.snapshot.series if series.windows]
        return next((s for s in shown if s.name == self.focus.series), shown[0] if shown else None)

    @property
    def window(self) -> WindowState | None:
        """The series' first window."""
        return self.series.windows[0] if self.series else None

    @property
    def name(self) -> str:
        """The series' name."""
        return self.series.name if self.series else self.focus.series

    @property
    def title(self) -> str:
        """The series' name for people."""
        return SERIES[self.name].title

    @property
    def unit(self) -> str:
        """The series' unit."""
        return self.series.unit if self.series else ""

    @functools.cached_property
    def colour(self) -> str:
        """The colour of the signal that the series comes from, or grey while that is silent."""
        state = self.state_of(self.channel)
        is_old = state and is_silent(state.channel.kind, state.quality, state.reading)
        ink = self.theme.greyed() if is_old else self.ink
        return ink.signal(SERIES[self.name].kinds[0])

    @property
    def channel(self) -> Channel | None:
        """The channel that the series comes from."""
        channels = (state.channel for state in self.view.snapshot.channels)
        return next((c for c in channels if c.kind in SERIES[self.name].kinds), None)

    @property
    def max_lag(self) -> int:
        """The largest lag of the curves."""
        return len(self.window.curves.r) if self.window else self.view.snapshot.settings.max_lag

    @property
    def lag(self) -> int:
        """The chosen lag."""
        return min(self.focus.lag, self.max_lag)

    @property
    def baseline(self) -> Baseline | None:
        """The series' frozen baseline."""
        return self.focus.baselines.get(self.name)

    @property
    def trend(self) -> Trend | None:
        """The series' history."""
        return self.view.trends.get(self.name)

    def state_of(self, channel: Channel | None) -> ChannelState | None:
        """Return how a channel stands."""
        return next((s for s in self.view.snapshot.channels if s.channel == channel), None)

    def marks_between(self, start_s: float, end_s: float) -> tuple[Mark, ...]:
        """Return the marks of a stretch."""
        return tuple(mark for mark in self.view.marks if start_s <= mark.time <= end_s)
