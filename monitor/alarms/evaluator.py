"""One rule on one bed: its finding over time, and the delays that turn that into an alarm."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.alarms.board import AlarmLabel
from monitor.alarms.conditions import RuleCondition
from monitor.alarms.gauges import Gauge, RateGauge, SilenceLimitGauge
from monitor.alarms.limits import with_amount, without_limit
from monitor.alarms.rule import Limited, Rule, Silence
from monitor.alarms.steps import StepGauge
from monitor.alarms.threshold import LimitCheck
from monitor.alarms.timeline import KNOWN, Finding, Reading, Timeline
from monitor.alarms.wording import not_watched
from monitor.model.alarm import Priority


@dataclass(frozen=True, slots=True)
class Switch:
    """An alarm's cause begins or ends."""

    time: float
    label: AlarmLabel
    on: bool
    reading: Reading | None = None
    ended_by: str = ""


class Timer:
    """Turns on once a cause has lasted, and off once its absence has. Doubt stops the count."""

    def __init__(self, label: AlarmLabel, on_after_s: float, off_after_s: float) -> None:
        self.label = label
        self._on_after_s, self._off_after_s = on_after_s, off_after_s
        self.reset(on=False)

    def reset(self, *, on: bool) -> None:
        """Be on or off, with nothing counted towards the other."""
        self.on = on
        self.due_s = math.inf
        self.left_s = self._off_after_s if on else self._on_after_s

    def follow(self, time: float, cause: bool | None) -> bool:
        """Take the cause from `time` on, or None if it is in doubt. Return whether it turns."""
        # A delay that ends just as its cause does has still run its course.
        if cause is not None and cause != self.on and self.due_s == math.inf:
            self.due_s = time + self.left_s
        if self.due_s <= time:
            self.reset(on=not self.on)
            return True
        if cause == self.on:
            self.reset(on=self.on)
        elif cause is None and self.due_s < math.inf:
            self.left_s, self.due_s = self.due_s - time, math.inf
        return False


@dataclass(frozen=True, slots=True)
class Wiring:
    """A condition, its timelines, and what writes them."""

    condition: RuleCondition
    lines: list[Timeline]
    gauges: list[Gauge] = field(default_factory=list)
    steps: StepGauge | None = None
    variant: object = None
    """What it took from the other rules. If that changes, it is wired anew."""


class RuleEvaluator:
    """Walks from one change of a timeline, or end of a delay, to the next that is settled."""

    def __init__(self, rule: Rule, label: AlarmLabel, wiring: Wiring, channel: str = "") -> None:
        self.rule, self.name, self.wiring = rule, label.name, wiring
        self.label = label
        self.channel = channel
        """The name of its channel, if the rule watches each by itself."""
        self.is_on_trial = False
        """Whether its alarm was raised under another rule, and has not held under this one."""
        self._is_excused = False
        self.blindness_is_announced = True
        """Whether technical alarms already tell of a signal that is off, poor or missing."""
        self._alarm = Timer(label, rule.delay_s, rule.clear_delay_s)
        message = not_watched(rule.reading)
        unknown = AlarmLabel(f"{label.name}.unknown", message, Priority.LOW, technical=True)
        self._unknown = Timer(unknown, rule.unknown_after_s, min(rule.unknown_after_s, 10.0))
        self.timers = (self._alarm,) if rule.technical else (self._alarm, self._unknown)
        self._suppressors: dict[str, Timeline] = {}
        self._followers: list[Timeline] = []
        self._lines = self.consulted = list(wiring.lines)
        # These bear on how long analysis can be put off, even while they are not consulted.
        self._silences = [g.line for g in wiring.gauges if isinstance(g, SilenceLimitGauge)]
        self._undecided_s = max(line.origin.settled_s for line in wiring.lines)

    @property
    def is_idle(self) -> bool:
        """Whether it has nothing to decide, however much time is settled."""
        if not self._undecided_s == self._alarm.due_s == self._unknown.due_s == math.inf:
            return False
        for line in self._lines:  # noqa: SIM110, as a generator takes three times as long.
            if line.changes:
                return False
        return True

    @property
    def settled_s(self) -> float:
        """The alarm will not begin or end before this time."""
        if self._undecided_s < math.inf:
            return self._undecided_s
        return min(self._next_s(), self._horizon_s())

    def wake_after(self, time: float) -> None:
        """Ask for rules to be decided again once this time is settled."""
        for line in self.consulted:
            if line.origin.settled_s <= time:
                line.origin.wake_after(time)

    def yield_to(self, suppressors: dict[str, "RuleEvaluator"]) -> None:
        """Raise nothing while any of these is on. They must have been told of theirs before."""
        self._followers = []
        old, self._suppressors = self._suppressors, {}
        for name, evaluator in suppressors.items():
            if name in old and old[name].origin is evaluator:
                line = old.pop(name)
            else:
                line = Timeline(evaluator, Finding.HOLDS if evaluator._alarm.on else Finding.ABSENT)
            self._suppressors[name] = line
            evaluator._followers.append(line)
        self._lines = [*self.wiring.lines, *self._suppressors.values()]
        if stale := [line for line in old.values() if line in self.consulted]:
            self._undecided_s = self.settled_s
            self.consulted = [line for line in self.consulted if line not in stale]

    def resume(self, name: str, baseline: float | None) -> None:
        """Take over an alarm that is already showing, until its cause is known to be absent."""
        for timer in self.timers:
            if timer.label.name == name:
                timer.reset(on=True)
        self._undecided_s = self.settled_s
        self._tell_followers(self._undecided_s)
        if baseline is not None:
            for threshold in self._thresholds():
                threshold.resume(baseline)

    def does_the_same_as(self, other: "RuleEvaluator") -> bool:
        """Return whether both apply one rule to the same channels, if with different limits."""
        mine, theirs = ([g.line.origin for g in each.wiring.gauges] for each in (self, other))
        is_alike = self.wiring.variant == other.wiring.variant
        is_one_rule = with_amount(self.rule, 0.0) == with_amount(other.rule, 0.0)
        return is_one_rule and mine == theirs and is_alike

    def take_limit_of(self, rule: Rule) -> None:
        """Follow a rule that differs in its limit alone. No rate, delay or baseline starts anew."""
        self.rule, reading = rule, rule.reading
        for gauge in self.wiring.gauges:
            if isinstance(gauge, SilenceLimitGauge) and isinstance(reading, Silence):
                gauge.move(reading.seconds)
        for threshold in self._thresholds():
            assert isinstance(reading, Limited)
            threshold.move(reading.limit)

    def start_afresh(self) -> None:
        """Be off, with the whole delay ahead."""
        self._undecided_s = self.settled_s
        self._alarm.reset(on=False)

    def inherit_baselines(self, old: "RuleEvaluator") -> None:
        """Keep the baselines of the rule that this one replaces, if both measure the same."""
        if without_limit(self.rule.reading) == without_limit(old.rule.reading):
            for threshold, earlier in zip(self._thresholds(), old._thresholds(), strict=False):
                if earlier.baseline is not None:
                    threshold.resume(earlier.baseline)

    def advance(self) -> Iterator[Switch]:
        """Decide all that is settled."""
        lines = self._lines
        while (time := self._next_s()) < self._horizon_s() or time == self._undecided_s < math.inf:
            for line in lines:
                line.seek(time)
            finding = self._judge()
            if self._horizon_s() <= time:
                self._undecided_s = time
                break
            self._undecided_s = math.inf
            yield from self._follow(time, finding)
        decided_s = math.nextafter(self.settled_s, -math.inf)
        for line in lines:
            line.seek(decided_s)
            line.is_awaited = line in self.consulted or line in self._silences

    def ask_to_wake(self) -> None:
        """Ask for rules to be decided again when this one's next moment is settled."""
        if (time := self._next_s()) < math.inf:
            self.wake_after(time)

    def _thresholds(self) -> list[LimitCheck]:
        gauges = (*self.wiring.gauges, self.wiring.steps)
        return [gauge.threshold for gauge in gauges if isinstance(gauge, RateGauge | StepGauge)]

    def _next_s(self) -> float:
        if self._undecided_s < math.inf:
            return self._undecided_s
        return min(self._alarm.due_s, self._unknown.due_s, *[li.next_s for li in self.consulted])

    def _horizon_s(self) -> float:
        return min([line.origin.settled_s for line in self.consulted])

    def _read(self, line: Timeline) -> Finding:
        self.consulted.append(line)
        return line.finding

    def _judge(self) -> Finding:
        self.consulted = []
        finding = self.wiring.condition.judge(self._read)
        if finding is Finding.BLIND and not self.blindness_is_announced:
            finding = Finding.UNKNOWN
        if finding in (Finding.HOLDS, Finding.UNKNOWN) and any(
            self._read(line) is Finding.HOLDS for line in self._suppressors.values()
        ):
            return Finding.WAITING
        return finding

    def _follow(self, time: float, finding: Finding) -> Iterator[Switch]:
        alarm, unknown = self._alarm, self._unknown
        if finding is Finding.HOLDS:
            self.is_on_trial = self._is_excused = False
        elif alarm.on and finding is Finding.ABSENT:
            self._is_excused |= any(li.reading and li.reading.is_excused for li in self.consulted)
        while alarm.follow(time, self._cause(finding)):
            ended_by = "rules" if self.is_on_trial else "limit" * self._is_excused
            yield Switch(time, alarm.label, alarm.on, self._reading(time), ended_by)
            self._tell_followers(time)
        if unknown in self.timers:
            cause = False if finding in KNOWN else True if finding is Finding.UNKNOWN else None
            while unknown.follow(time, cause):
                yield Switch(time, unknown.label, unknown.on)

    def _reading(self, time: float) -> Reading | None:
        for line in self.consulted:
            if line.finding is Finding.HOLDS and (reading := line.reading):
                since_s = time if reading.counted_at_s is None else reading.counted_at_s
                return reading._replace(value=reading.value + (time - since_s))
        return None

    def _cause(self, finding: Finding) -> bool | None:
        if finding is Finding.NEAR:
            return self._alarm.on
        return finding is Finding.HOLDS if finding in KNOWN else None

    def _tell_followers(self, time: float) -> None:
        for line in self._followers:
            line.put(time, Finding.HOLDS if self._alarm.on else Finding.ABSENT)
