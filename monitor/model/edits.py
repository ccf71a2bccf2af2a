"""A person's corrections to detected beats, marks and phases. The raw data is never touched."""

import enum
from dataclasses import dataclass, field
from itertools import zip_longest

from acquisition.marks import Mark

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
    MARK = "mark"
    """Add, change or remove a mark or a phase. It has no channel."""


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
    was: Mark | None = None
    """The mark that an edit of marks takes away, if any."""
    mark: Mark | None = None
    """The mark that it puts in, if any."""
    more_s: tuple[float, ...] = ()
    """The times of further beats, or the starts of further stretches, that it treats alike."""
    more_to_s: tuple[float, ...] = ()
    """The ends of those stretches."""
    by: str = field(default="", compare=False)
    """Who made it. The edit log fills this in."""

    @property
    def places(self) -> list[tuple[float, float | None]]:
        """The `time` and `to_s` of each beat or stretch that it is of."""
        return [(self.time, self.to_s), *zip_longest(self.more_s, self.more_to_s)]
