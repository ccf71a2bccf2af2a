"""How long a channel's analysis can be put off without delaying any alarm.

A rule turns no sooner than its delay after a change in a timeline that it reads, and such a change
cannot lie before that timeline's settled time. All else that a rule waits for is a wake time.
"""

import math
from collections.abc import Iterable, Sequence

from monitor.alarms.bed import WatchedBed
from monitor.alarms.channel import WatchedChannel
from monitor.alarms.evaluator import RuleEvaluator
from monitor.alarms.gauges import SilenceLimitGauge
from monitor.alarms.steps import StepsOrChannel
from monitor.alarms.timeline import Finding, SettledClock, TimelineSource


class Patience:
    """The delays of a bed's rules as they stand. It holds until rules are decided again."""

    def __init__(
        self,
        evaluators: Iterable[RuleEvaluator],
        bed: WatchedBed,
        windows: Sequence[SettledClock],
        others: Sequence[SettledClock],
    ) -> None:
        """`windows` are the gauges on windows' steps; `others` are the rest with no channel."""
        delays: dict[TimelineSource, float] = {}
        silences: list[tuple[SilenceLimitGauge, float]] = []
        for evaluator in evaluators:
            alarm_s = evaluator.timers[0].left_s
            unknown_s = evaluator.timers[-1].left_s
            quiet = _quiet_silences(evaluator)
            silences += ((gauge, alarm_s) for gauge in quiet)
            for line in evaluator.consulted:
                is_quiet = any(line is gauge.line for gauge in quiet)
                delay_s = unknown_s if is_quiet else min(alarm_s, unknown_s)
                if not isinstance(line.origin, RuleEvaluator):  # That one answers for itself.
                    delays[line.origin] = min(delay_s, delays.get(line.origin, math.inf))
        stepped = [each for each in delays.items() if not isinstance(each[0], WatchedChannel)]
        self._windows = windows, [each for each in stepped if _steps_of(each[0]) in windows]
        self._others = others, [each for each in stepped if _steps_of(each[0]) not in windows]
        self._channels = {}
        for name, watched in bed.channels.items():
            own = [watched, *([bed.main_lead] if watched is bed.ecg and bed.main_lead else [])]
            witnesses = [each for each in bed.witnesses if each in watched.witnesses]
            self._channels[name] = (
                [(each, delays.get(each, math.inf)) for each in own],
                [(each, delays.get(each, math.inf)) for each in witnesses],
                [each for each in silences if each[0].line.origin is watched],
            )

    def all_due_s(self, next_step_s: float) -> float:
        """Return the time until which no series, figure or end of a pause can turn an alarm.

        No window has a step before `next_step_s`.
        """
        return min(_due_s(*self._others), max(_due_s(*self._windows), next_step_s))

    def deadlines(self, channel: str) -> tuple[float, float]:
        """Return how far the samples of the `channel` of this name may reach, as things are.

        Until the first time, nothing that its detector may find can turn an alarm. Until the
        second, the rules need not hear that it has found nothing.
        """
        own, witnesses, silences = self._channels[channel]
        detect_s = math.inf
        for witness, delay_s in witnesses:
            detect_s = min(detect_s, witness.wake_s, witness.settled_s + delay_s)
        pass_on_s = detect_s
        for watched, delay_s in own:
            detect_s = min(detect_s, watched.wake_s, watched.settled_s + delay_s)
            pass_on_s = min(pass_on_s, watched.wake_s, watched.due_s)
        for gauge, delay_s in silences:
            detect_s = min(detect_s, gauge.soonest_s + delay_s)
        return detect_s, pass_on_s


def _due_s(clocks: Sequence[SettledClock], delays: Sequence[tuple[TimelineSource, float]]) -> float:
    due_s = math.inf
    for clock in clocks:
        due_s = min(due_s, clock.wake_s)
    for origin, delay_s in delays:
        due_s = min(due_s, origin.settled_s + delay_s)
    return due_s


def _steps_of(origin: TimelineSource) -> TimelineSource:
    return origin.steps if isinstance(origin, StepsOrChannel) else origin


def _quiet_silences(evaluator: RuleEvaluator) -> list[SilenceLimitGauge]:
    """Return a rule's silences if none holds: whatever comes, it is not raised before one does."""
    gauges = [each for each in evaluator.wiring.gauges if isinstance(each, SilenceLimitGauge)]
    is_stirring = evaluator.timers[0].on or any(
        each.line.finding is Finding.HOLDS or each.line.next_s < math.inf for each in gauges
    )
    return [] if is_stirring else gauges
