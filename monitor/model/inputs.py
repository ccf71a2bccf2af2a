"""The engine's log of inputs: a source's blocks, and what people and the host add to them.

Like blocks, these carry no time. Each takes effect at its place in the log.
"""

from dataclasses import dataclass
from typing import TypeAlias

from acquisition.source import Block
from monitor.model.alarm import Alarm
from monitor.model.settings import Settings


@dataclass(frozen=True, slots=True)
class Acknowledge:
    """The alarm with this `alarm_id`, or with None every alarm, was seen `by` this person."""

    alarm_id: str | None = None
    by: str = ""


@dataclass(frozen=True, slots=True)
class Pause:
    """Keep alarms silent for this many `seconds`, as asked `by` this person. Zero ends a pause."""

    seconds: float
    by: str = ""


@dataclass(frozen=True, slots=True)
class Fault:
    """A technical state of the monitor itself begins or ends.

    `name` is such as "recording-failed", `active` says whether it now holds, and `detail` why.
    """

    name: str
    active: bool
    detail: str = ""


@dataclass(frozen=True, slots=True)
class ChangeSettings:
    """These `settings` hold from here on."""

    settings: Settings


@dataclass(frozen=True, slots=True)
class Restore:
    """These alarms were still showing when this bed's monitor last stopped."""

    alarms: tuple[Alarm, ...]


@dataclass(frozen=True, slots=True)
class FreezeBaseline:
    """Keep the first window of this `series` as it stands, or if not `frozen` let it go."""

    series: str
    frozen: bool = True


Input: TypeAlias = Block | Acknowledge | Pause | Fault | ChangeSettings | Restore | FreezeBaseline
