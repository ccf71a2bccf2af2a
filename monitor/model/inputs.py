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
    """Someone has seen an alarm, or with no id all that are showing."""

    alarm_id: str | None = None
    by: str = ""


@dataclass(frozen=True, slots=True)
class Pause:
    """Keep alarms silent for this long. Zero ends a pause."""

    seconds: float
    by: str = ""


@dataclass(frozen=True, slots=True)
class Fault:
    """A technical state of the monitor itself begins or ends, such as "recording-failed"."""

    name: str
    active: bool
    detail: str = ""


@dataclass(frozen=True, slots=True)
class ChangeSettings:
    """These settings hold from here on."""

    settings: Settings


@dataclass(frozen=True, slots=True)
class Restore:
    """These alarms were still showing when this bed's monitor last stopped."""

    alarms: tuple[Alarm, ...]


Input: TypeAlias = Block | Acknowledge | Pause | Fault | ChangeSettings | Restore
