"""What the supervisor and its workers say to each other.

Here an alarm is public: its id is unique across recordings, and its times are Unix times.
"""

from dataclasses import dataclass
from typing import TypeAlias

from monitor.daemon.config import BedConfig
from monitor.model.alarm import Alarm, AlarmEvent
from monitor.model.inputs import Acknowledge, ChangeSettings, Pause


@dataclass(frozen=True, slots=True)
class Assignment:
    """A bed for a worker, with the alarms that it was last showing."""

    config: BedConfig
    alarms: tuple[Alarm, ...] = ()


@dataclass(frozen=True, slots=True)
class NewPatient:
    """Close the recording, and clear windows, baselines and alarms."""

    label: str = ""


Command: TypeAlias = Acknowledge | Pause | ChangeSettings | NewPatient


@dataclass(frozen=True, slots=True)
class BedCommand:
    """A command for one bed."""

    bed: str
    command: Command


@dataclass(frozen=True, slots=True)
class BedStatus:
    """What is seldom new about a bed."""

    patient: str
    recording: str | None = None
    """The name of the file that is being written."""
    paused_until: float | None = None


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
    """A bed's regular word that it is running. It is dropped if the supervisor is slow."""

    bed: str
    snapshot: str
    """The message, as JSON."""
    late_s: float
    """The longest that one of its turns has been overdue since its last pulse."""


@dataclass(frozen=True, slots=True)
class WorkerAlive:
    """A worker's regular word that its loop turns."""

    is_ready: bool
    """Whether each of its beds has started, or has failed to."""
