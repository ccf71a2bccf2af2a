"""How long a channel's analysis can be put off without delaying any alarm.

A rule turns no sooner than its delay after a change in a timeline that it reads, and such a change
cannot lie before that timeline's settled time. All else that a rule waits for is a wake time.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.alarms.bed import WatchedBed
from monitor.alarms.channel import WatchedChannel
from monitor.alarms.conditions import UnlessDenied
from monitor.alarms.evaluator import RuleEvaluator
from monitor.alarms.gauges import Gauge, SilenceLimitGauge
from monitor.alarms.steps import StepsOrChannel
from monitor.alarms.timeline import Finding, SettledClock, Timeline, TimelineSource


class Dependence(NamedTuple):
    """A rule turns no sooner than `delay_s` after news of an `origin`, which a `gauge` may read."""

    origin: TimelineSource
    delay_s: float
    gauge: Gauge | None


class Allowance(NamedTuple):
    """What the rules need to hear of one channel, as things are."""

    delay_s: float
    """Nothing in its samples can turn an alarm sooner than this after it happened."""
    until_s: float
    """While its samples end before this time, the rules need not hear of them, unless..."""
    gauges: Sequence[Gauge]
    """...one of these is changed by an event, or the quality or the rhythm changes."""


def dependences(evaluator: RuleEvaluator) -> list[Dependence]:
    """Return what a rule reads as it stands."""
    alarm_s, unknown_s = evaluator.timers[0].left_s, evaluator.timers[-1].left_s
    gauges = {gauge.line: gauge for gauge in evaluator.wiring.gauges}
    quiet = _quiet_silences(evaluator)
    found = [Dependence(each.line.origin, each.seconds + alarm_s, each) for each in quiet]
    silent = _silent_witnesses(evaluator)
    ends_s = min((timer.left_s for timer in evaluator.timers if timer.on), default=math.inf)
    for line in evaluator.consulted:
        if line in silent:
            found.append(Dependence(line.origin, ends_s, gauges.get(line)))
        elif not isinstance(line.origin, RuleEvaluator):  # That one answers for itself.
            gauge = gauges.get(line)
            delay_s = unknown_s if gauge in quiet else min(alarm_s, unknown_s)
            found.append(Dependence(line.origin, delay_s, gauge))
    return found


class Patience:
    """The delays of a bed's rules as they stand. It holds until rules are decided again."""

    def __init__(
        self,
        read: Iterable[Dependence],
        bed: WatchedBed,
        windows: Sequence[SettledClock],
        others: Sequence[SettledClock],
    ) -> None:
        """`windows` are the gauges on windows' steps; `others` are the rest with no channel."""
        self._bed, self._gauges = bed, defaultdict[TimelineSource, list[Gauge]](list)
        self._delays = delays = dict[TimelineSource, float]()
        for origin, delay_s, gauge in read:
            if delay_s < delays.get(origin, math.inf):
                delays[origin] = delay_s
            if gauge and gauge.minds_events:
                self._gauges[origin].append(gauge)
        stepped = [each for each in delays.items() if not isinstance(each[0], WatchedChannel)]
        self._windows = windows, [each for each in stepped if _steps_of(each[0]) in windows]
        self._others = others, [each for each in stepped if _steps_of(each[0]) not in windows]

    def all_due_s(self, next_step_s: float) -> float:
        """Return the time until which no series, figure or end of a pause can turn an alarm.

        No window has a step before `next_step_s`.
        """
        return min(_due_s(*self._others), max(_due_s(*self._windows), next_step_s))

    def allowance(self, channel: str) -> Allowance:
        """Return that of the `channel` of this name."""
        bed, delays = self._bed, self._delays
        watched = bed.channels[channel]
        delay_s, until_s = delays.get(watched, math.inf), min(watched.wake_s, watched.due_s)
        if watched is bed.ecg and (lead := bed.main_lead):
            delay_s = min(delay_s, delays.get(lead, math.inf))
            until_s = min(until_s, lead.wake_s, lead.due_s)
        for witness in bed.witnesses:
            if witness in watched.witnesses:
                turns_s = witness.settled_s + delays.get(witness, math.inf)
                until_s = min(until_s, witness.wake_s, turns_s)
        return Allowance(delay_s, until_s, self._gauges[watched])


def _due_s(clocks: Sequence[SettledClock], delays: Sequence[tuple[TimelineSource, float]]) -> float:
    due_s = math.inf
    for clock in clocks:
        due_s = min(due_s, clock.wake_s)
    for origin, delay_s in delays:
        due_s = min(due_s, origin.settled_s + delay_s)
    return due_s


def _steps_of(origin: TimelineSource) -> TimelineSource:
    return origin.steps if isinstance(origin, StepsOrChannel) else origin


def _silent_witnesses(evaluator: RuleEvaluator) -> Sequence[Timeline]:
    """Return a rule's witnesses if none denies its finding. Their news can then only end it."""
    condition = evaluator.wiring.condition
    if not isinstance(condition, UnlessDenied):
        return ()
    is_stirring = any(each.finding is condition.denial for each in condition.witnesses)
    return () if is_stirring else condition.witnesses


def _quiet_silences(evaluator: RuleEvaluator) -> list[SilenceLimitGauge]:
    """Return a rule's silences if none holds: whatever comes, it is not raised before one does."""
    gauges = [each for each in evaluator.wiring.gauges if isinstance(each, SilenceLimitGauge)]
    is_stirring = evaluator.timers[0].on or any(
        each.line.finding is Finding.HOLDS or each.line.next_s < math.inf for each in gauges
    )
    return [] if is_stirring else gauges
