"""How the timelines of several signals make one finding.

A condition reads only the timelines that it needs at that moment, and is held back only by those.
So a PPG, which settles late, delays nothing while the ECG is plain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from monitor.alarms.timeline import KNOWN, Finding, Timeline

Read = Callable[[Timeline], Finding]


class RuleCondition(Protocol):
    """A finding that follows from those of timelines at the same moment."""

    def judge(self, read: Read) -> Finding:
        """Return the finding."""


@dataclass(frozen=True, slots=True)
class FirstKnown:
    """The finding of the first signal that can give one."""

    lines: tuple[Timeline, ...]

    def judge(self, read: Read) -> Finding:
        finding = Finding.BLIND
        for line in self.lines:
            if (own := read(line)) in KNOWN:
                return own
            if finding is Finding.BLIND:
                finding = own
        return finding


@dataclass(frozen=True, slots=True)
class Unanimous:
    """Holds if it does on every signal that can be read."""

    lines: tuple[Timeline, ...]

    def judge(self, read: Read) -> Finding:
        finding = Finding.BLIND
        for line in self.lines:
            if (own := read(line)) is Finding.ABSENT:
                return own
            if own is Finding.HOLDS:
                finding = own
        return finding


@dataclass(frozen=True, slots=True)
class UnlessBeating:
    """Silence on one of the heart's signals, unless the other shows that it beats."""

    silence: Timeline
    witness: Timeline

    def judge(self, read: Read) -> Finding:
        finding = read(self.silence)
        if finding is not Finding.ABSENT and read(self.witness) is Finding.ABSENT:
            return Finding.ABSENT
        return finding


@dataclass(frozen=True, slots=True)
class WhileEventsCome:
    """A window's finding counts only while values enter it: a window of a count never empties."""

    steps: Timeline
    silence: Timeline

    def judge(self, read: Read) -> Finding:
        silence = read(self.silence)
        if silence is Finding.ABSENT:
            return read(self.steps)
        return Finding.BLIND if silence is Finding.BLIND else Finding.UNKNOWN


@dataclass(frozen=True, slots=True)
class ChannelProblem:
    """A channel's problem, which is not over until its events are back or plainly absent."""

    problem: Timeline
    silence: Timeline
    witness: Timeline | None
    """If this shows beats that the channel lacks, the channel is in problem too."""

    def judge(self, read: Read) -> Finding:
        if (finding := read(self.problem)) is not Finding.ABSENT:
            return finding
        silence = read(self.silence)
        if silence is Finding.HOLDS and self.witness and read(self.witness) is Finding.ABSENT:
            return Finding.HOLDS
        return Finding.WAITING if silence is Finding.UNKNOWN else Finding.ABSENT
