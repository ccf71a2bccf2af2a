"""What the supervisor and its workers say to each other.

Alarms here are in their published form: ids are unique across recordings, and times are Unix times.
"""

from dataclasses import dataclass
from typing import TypeAlias

from acquisition.source import MarkRole
from monitor.daemon.config import BedConfig
from monitor.model.alarm import Alarm, AlarmEvent
from monitor.model.inputs import Acknowledge, ChangeSettings, Pause
from monitor.model.settings import SetLimit


@dataclass(frozen=True, slots=True)
class Assignment:
    """A bed for a worker, with the alarms that it was last showing."""

    config: BedConfig
    alarms: tuple[Alarm, ...] = ()
    can_be_watched: bool = False
    """Whether there is a ward that may open the bed."""


@dataclass(frozen=True, slots=True)
class NewPatient:
    """Close the recording, and clear windows, baselines and alarms."""

    label: str = ""


@dataclass(frozen=True, slots=True)
class AddMark:
    """Put a mark with this `text` and `role` so many `seconds_ago` on the bed's time line."""

    text: str
    role: MarkRole
    seconds_ago: float = 0.0


@dataclass(frozen=True, slots=True)
class Watch:
    """A `viewer` wants frames for a while longer or, with `stop`, no more.

    It may ask for a `whole` one, and for the `strip` of the alarm with this id.
    """

    viewer: str
    whole: bool = False
    strip: str = ""
    stop: bool = False


Command: TypeAlias = Acknowledge | Pause | ChangeSettings | NewPatient | AddMark | SetLimit | Watch


@dataclass(frozen=True, slots=True)
class BedCommand:
    """A command for one bed."""

    bed: str
    command: Command


@dataclass(frozen=True, slots=True)
class BedStatus:
    """The facts about a bed that seldom change."""

    patient: str
    recording: str | None = None
    """The name of the file that is being written."""
    paused_until: float | None = None
    simulated: bool = False
    """Whether the source says so, as a monitor in demonstration mode does."""
    phase: str = ""
    """The name of the phase that is running, if one is."""


@dataclass(frozen=True, slots=True)
class BedReport:
    """A change to a bed's status or alarms."""

    bed: str
    status: BedStatus
    events: tuple[AlarmEvent, ...] = ()
    is_admission: bool = False
    """Whether this is the first report on a new patient."""


@dataclass(frozen=True, slots=True)
class BedSnapshot:
    """A bed's readings, which also show that it runs."""

    bed: str
    message: str
    """As it is published, in JSON."""
    late_s: float
    """The longest that one of its turns has been overdue since its last snapshot."""


@dataclass(frozen=True, slots=True)
class Snapshots:
    """Those of beds that took their turns together. They are dropped if the supervisor is slow."""

    beds: tuple[BedSnapshot, ...]


@dataclass(frozen=True, slots=True)
class BedFrame:
    """A frame of a watched bed, as it is published. It is dropped if the supervisor is slow."""

    bed: str
    parts: tuple[bytes, ...]


@dataclass(frozen=True, slots=True)
class WorkerAlive:
    """A worker sends this every second, to show that it has not hung."""

    is_ready: bool
    """Whether each of its beds has started, or has failed to."""
