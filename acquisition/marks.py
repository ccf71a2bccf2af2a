"""Marks on the time line. They are blocks of a source, and import nothing heavy."""

import enum
from dataclasses import dataclass


class MarkRole(enum.StrEnum):
    """Whether a mark divides the recording into phases."""

    UNSTATED = "unstated"
    """As in other programs' files: it begins a phase, unless something else gives the phases."""
    NOTE = "note"
    """It never begins or ends a phase."""
    PHASE = "phase"
    """It ends a phase, and begins the one that its text names. With no text, it begins none."""


@dataclass(frozen=True, slots=True)
class Mark:
    """A `text` at a `time` in seconds, in a `role`. `duration_s` is 0 for a moment."""

    time: float
    text: str
    duration_s: float = 0.0
    role: MarkRole = MarkRole.UNSTATED
    step: int | None = None
    """For a phase of a protocol: its place there, from 0."""
