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
class UnlessDenied:
    """A finding on the heart, unless a credible witness on another signal shows the opposite."""

    condition: RuleCondition
    witnesses: tuple[Timeline, ...]
    denial: Finding = Finding.ABSENT

    def judge(self, read: Read) -> Finding:
        finding = self.condition.judge(read)
        if finding is not Finding.ABSENT:
            for witness in self.witnesses:
                if read(witness) is self.denial:
                    return Finding.ABSENT
        return finding


@dataclass(frozen=True, slots=True)
class UnlessHolding:
    """A finding, which is replaced while another timeline holds."""

    condition: RuleCondition
    lines: tuple[Timeline, ...]
    instead: Finding

    def judge(self, read: Read) -> Finding:
        if any(read(line) is Finding.HOLDS for line in self.lines):
            return self.instead
        return self.condition.judge(read)


@dataclass(frozen=True, slots=True)
class WhileReadable:
    """A rhythm, which cannot be called absent while the ECG is off or noisy."""

    rhythm: Timeline
    problem: Timeline

    def judge(self, read: Read) -> Finding:
        return Finding.HOLDS if read(self.rhythm) is Finding.HOLDS else read(self.problem)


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

    problems: tuple[Timeline, ...]
    """That of the sensor itself, and that of all leads together."""
    silence: Timeline
    witnesses: tuple[Timeline, ...]
    """If one of these shows beats that the channel lacks, the channel has a problem too."""

    def judge(self, read: Read) -> Finding:
        for problem in self.problems:
            if (finding := read(problem)) is not Finding.ABSENT:
                return finding
        silence = read(self.silence)
        if silence is Finding.HOLDS and any(read(w) is Finding.ABSENT for w in self.witnesses):
            return Finding.HOLDS
        return Finding.WAITING if silence is Finding.UNKNOWN else Finding.ABSENT
