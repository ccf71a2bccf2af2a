"""An alarm, and what happens to it."""

import enum
from dataclasses import dataclass, replace

from monitor.model.text import number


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
    value: float | None = None
    """What was measured when it was raised, if the rule has a limit."""
    limit: float | None = None
    """What that value had passed. For a change from a baseline, where that put the limit."""
    unit: str = ""
    """Of the value and the limit."""
    detail: str = ""
    """The cause, if a device gave one."""
    ended_by: str = ""
    """"limit" or "rules" if a change to those ended it, and no change in the patient."""

    @property
    def evidence(self) -> str:
        """Its value and its limit in words, or else its cause. It may be empty."""
        if self.value is None or self.limit is None:
            return self.detail
        limit = float(number(self.limit))
        # As many digits as show that the value lies beyond the limit.
        shown = (number(self.value, digits) for digits in (2, 3, 4))
        value = next((each for each in shown if float(each) != limit), f"{limit:g}")
        return f"{value} {self.unit}".strip() + f", limit {limit:g}"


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


@dataclass(frozen=True, slots=True)
class LimitChange:
    """At `time` seconds, the limit of a `rule` went from `was` to `limit`, both in `unit`.

    `message` is that of the rule's alarms, and `by` says who changed it, if that is known.
    """

    time: float
    rule: str
    message: str
    was: float
    limit: float
    unit: str
    by: str = ""

    def __str__(self) -> str:
        return f"{self.message}: from {self.was:g} to {self.limit:g} {self.unit}".strip()
