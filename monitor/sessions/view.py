"""What a display draws: a snapshot, with the recent waveforms and the history around it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from acquisition.source import Channel, Mark, SourceInfo, Stretch
from kernels.arrays import Floats, Mask
from monitor.model.alarm import AlarmEvent, Change, LimitChange
from monitor.model.inputs import Acknowledge, ChangeSettings, FreezeBaseline, Pause
from monitor.model.phases import phases
from monitor.model.snapshot import Snapshot
from monitor.model.values import NO_VALUES, Values
from monitor.recording.state import NOT_RECORDED, RecordingState
from monitor.sessions.edited import Edited
from monitor.sessions.trends import TREND_COLUMNS as TREND_COLUMNS
from monitor.sessions.trends import Trend as Trend

T = TypeVar("T")

UserInput = Mark | Acknowledge | Pause | ChangeSettings | FreezeBaseline
"""What a person can hand a session."""

TRACE_S = 30.0
"""How much of each waveform a view holds."""


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """A channel's last seconds. Ready-made intervals have events but no samples."""

    channel: Channel
    start_s: float
    rate_hz: float
    values: Floats
    """Sample i is at start_s + i / rate_hz. NaN where there is none."""
    event_s: Floats
    rejected: Mask
    """For each event: whether screening left out the interval that it ends."""
    gaps: tuple[tuple[float, float], ...]
    """The start and end of each stretch that was lost or unusable."""
    intervals: Values = NO_VALUES
    """The intervals between the events, as far as screening has come."""


@dataclass(frozen=True, slots=True)
class Playback:
    """Where a replay stands."""

    start_s: float
    end_s: float
    playing: bool
    speed: float
    edits: int = 0
    """How many edits can be undone."""
    note: str = ""
    """Such as that the results are a recomputation by another version."""
    behind_s: float | None = None
    """How far the playhead is behind a recording that is still being made. None for any other."""


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """One immutable picture of a session.

    - `info`, `snapshot`: the source's facts, and the engine's present state.
    - `traces`: the last seconds of each waveform.
    - `trends`: the history of each series' first window, by the series' name.
    - `marks`, `alarm_log`, `notices`: the newest of each, oldest first.
    - `recording`: whether the raw data is being kept, and where.
    """

    info: SourceInfo
    label: str
    """The patient's label."""
    snapshot: Snapshot
    traces: tuple[Trace, ...]
    trends: Mapping[str, Trend]
    marks: tuple[Mark, ...]
    alarm_log: tuple[AlarmEvent, ...]
    notices: tuple[str, ...]
    made_at: float
    """By `time.monotonic`. A session that is well makes several views a second, even paused."""
    recording: RecordingState = NOT_RECORDED
    playback: Playback | None = None
    """None when live."""
    limit_log: tuple[LimitChange, ...] = ()
    """The changes to alarm limits, oldest first."""
    values: Mapping[str, Values] = field(default_factory=dict)
    """Each series from its start, by name. In a replay, as far as the file has been analysed."""
    edited: Mapping[str, Edited] = field(default_factory=dict)
    """In a replay, where the edits lie in each channel that has any."""
    waiting_for: str = ""
    """Why a live signal is not analysed yet, so that no alarm can come; empty once it is."""
    values_since_s: Mapping[str, float] = field(default_factory=dict)
    """For each series whose start is missing from `values`, the time after which none is."""

    @property
    def earlier_alarms(self) -> list[AlarmEvent]:
        """The raising of each alarm that has come and gone by the snapshot's time, oldest first."""
        now_s, showing = self.snapshot.time, {alarm.id for alarm in self.snapshot.alarms}
        raised = (event for event in self.alarm_log if event.change is Change.RAISED)
        return [event for event in raised if event.time <= now_s and event.alarm.id not in showing]

    @property
    def end_s(self) -> float:
        """Where the time line ends so far, in seconds."""
        return self.playback.end_s if self.playback else self.snapshot.time

    @property
    def phases(self) -> list[Stretch]:
        """The phases in order of time. The one that is running ends at `end_s`."""
        return _phases(_Same(self.marks), _Same(self.info), self.end_s)


class _Same(Generic[T]):
    """Equal only to the very same object, which is quick however much that holds."""

    def __init__(self, thing: T) -> None:
        self.thing = thing

    def __hash__(self) -> int:
        return id(self.thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.thing is self.thing


@functools.lru_cache(maxsize=2)
def _phases(marks: _Same[tuple[Mark, ...]], info: _Same[SourceInfo], end_s: float) -> list[Stretch]:
    """Each frame asks for them, and another program's file may have thousands."""
    return phases(marks.thing, info.thing, end_s)


class Session(Protocol):
    """What a display works. No method but `close` waits for the engine."""

    def view(self) -> View:
        """Return the newest view."""

    def submit(self, item: UserInput) -> None:
        """Hand the engine an input."""

    def close(self) -> None:
        """Stop, and close any recording cleanly."""
