"""A person's corrections to detected beats. The raw data is never touched."""

import enum
from dataclasses import dataclass

REACH_S = 0.05
"""An edit applies to a beat within this of its time, so that it outlives a better detector."""


class Action(enum.StrEnum):
    """What an edit does."""

    REJECT = "reject"
    """Leave out the intervals on both sides of the beat. They keep their places."""
    ACCEPT = "accept"
    """Count both intervals, whatever screening says."""
    ADD = "add"
    REMOVE = "remove"
    """It is no beat: its two intervals become one."""
    MOVE = "move"
    EXCLUDE = "exclude"
    """Make a gap of the stretch from `time` to `to_s`."""


@dataclass(frozen=True, slots=True)
class Edit:
    """One `action` on the event at `time` seconds, in the `channel` of this name.

    Of two edits of one beat, the later holds.
    """

    action: Action
    channel: str
    time: float
    to_s: float | None = None
    """Where a moved beat goes, or where an excluded stretch ends."""
