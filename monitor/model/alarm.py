"""An alarm, and what happens to it."""

import enum
from dataclasses import dataclass, replace


class Priority(enum.StrEnum):
    """How urgent an alarm is."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


@dataclass(frozen=True, slots=True)
class Alarm:
    """One occasion on which a rule held.

    - `rule`, `message`, `priority`: the rule's name, and what it says.
    - `raised_s`: when it was raised, in seconds on the source's time line.
    - `acknowledged`: whether someone has seen it.
    """

    id: str
    """Unique within a recording, and the same in every replay of it."""
    rule: str
    message: str
    priority: Priority
    technical: bool
    """Whether it is about the equipment rather than the patient."""
    raised_s: float
    active: bool = True
    """Whether its cause still holds. A latched alarm shows on without it, until acknowledged."""
    acknowledged: bool = False
    baseline: float | None = None
    """The patient's baseline, if the rule is about a change from it."""


class Change(enum.StrEnum):
    """What can happen to an alarm."""

    RAISED = "raised"
    ACKNOWLEDGED = "acknowledged"
    LATCHED = "latched"
    """Its cause has ended, but nobody has acknowledged it."""
    CLEARED = "cleared"


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    """A `change` at `time` seconds, with the `alarm` as it is afterwards."""

    time: float
    change: Change
    alarm: Alarm

    @classmethod
    def cleared(cls, time: float, alarm: Alarm) -> "AlarmEvent":
        """Return the event that takes an `alarm` off at `time` seconds, whatever its state."""
        return cls(time, Change.CLEARED, replace(alarm, active=False))
