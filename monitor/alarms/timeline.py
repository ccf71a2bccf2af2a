"""Findings as step functions of the sample clock.

Each input is boiled down to the few moments at which a finding on it changes. Rules are decided
from those moments alone, so neither block sizes nor the order of channels can matter.
"""

import enum
import math
from collections import deque
from typing import NamedTuple, Protocol


class Finding(enum.Enum):
    """What can be said of a condition."""

    HOLDS = enum.auto()
    NEAR = enum.auto()
    """Within the hysteresis: not enough to raise an alarm, nor to end one."""
    ABSENT = enum.auto()
    UNKNOWN = enum.auto()
    """It cannot be computed, though the signal is good."""
    BLIND = enum.auto()
    """The signal is off, poor or missing."""
    WAITING = enum.auto()
    """It is not due: a window fills, a baseline is learnt, or another alarm suppresses it."""


KNOWN = (Finding.HOLDS, Finding.NEAR, Finding.ABSENT)
_MOST_UNREAD = 64


class Reading(NamedTuple):
    """What a finding was made from."""

    value: float
    limit: float
    baseline: float | None = None
    is_excused: bool = False
    """Whether it would still be in alarm, had the limit not been eased."""
    counted_at_s: float | None = None
    """For a silence, which goes on growing: the time at which it was this long."""


class TimelineSource(Protocol):
    """What a timeline's changes come from."""

    @property
    def settled_s(self) -> float:
        """No change will come before this time."""

    def wake_after(self, time: float) -> None:
        """Ask for rules to be decided again once this time is settled."""


class SettledClock:
    """A settled time, and the earliest time that a rule waits for."""

    __slots__ = ("settled_s", "wake_s")

    def __init__(self, start_s: float) -> None:
        self.settled_s = start_s
        self.wake_s = math.inf

    def wake_after(self, time: float) -> None:
        """Ask for rules to be decided again once this time is settled."""
        self.wake_s = min(self.wake_s, time)


class Timeline:
    """One finding over time: written at its newest end, and read by one rule at its oldest."""

    __slots__ = ("changes", "finding", "is_awaited", "newest", "origin", "reading")

    def __init__(self, origin: TimelineSource, finding: Finding) -> None:
        self.origin = origin
        self.finding = self.newest = finding
        self.reading: Reading | None = None
        """What `finding` was made from, if a limit was applied."""
        self.changes: deque[tuple[float, Finding, Reading | None]] = deque()
        """Those that have yet to be read."""
        self.is_awaited = True
        """Whether its rule must be decided again when it changes."""

    @property
    def next_s(self) -> float:
        """When the finding next changes, as far as is known."""
        return self.changes[0][0] if self.changes else math.inf

    def put(self, time: float, finding: Finding, reading: Reading | None = None) -> None:
        """Note the finding from `time` on. Each reading that holds is kept for the alarm."""
        if finding is not self.newest or (reading and finding is Finding.HOLDS):
            self.newest = finding
            self.changes.append((time, finding, reading))
            if self.is_awaited or len(self.changes) > _MOST_UNREAD:
                self.origin.wake_after(-math.inf)

    def seek(self, time: float) -> None:
        """Make `finding` the one at `time`, and forget those before it."""
        while self.changes and self.changes[0][0] <= time:
            _, self.finding, self.reading = self.changes.popleft()
