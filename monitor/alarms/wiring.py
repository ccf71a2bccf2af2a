"""Which of a bed's channels each rule reads."""

from collections.abc import Iterable, Iterator

from acquisition.kinds import Form
from monitor.alarms.board import AlarmLabel
from monitor.alarms.channel import WatchedChannel
from monitor.alarms.conditions import (
    ChannelProblem,
    FirstKnown,
    Unanimous,
    UnlessBeating,
    WhileEventsCome,
)
from monitor.alarms.evaluator import RuleEvaluator, Wiring
from monitor.alarms.gauges import FirstBeatsGauge, Gauge, ProblemGauge, RateGauge, SilenceGauge
from monitor.alarms.rule import (
    Newest,
    NoHeartbeat,
    Rate,
    Rule,
    SignalProblem,
    Silence,
    StudyFigure,
    WindowMeasure,
)
from monitor.alarms.rules import unmet_need
from monitor.alarms.steps import StepGauge, StepsOrChannel
from monitor.alarms.timeline import Finding, SettledClock, Timeline
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS, Vital
from monitor.presets.preset import parse_preset

_WITNESSES: dict[Vital | None, Vital] = {Vital.HEART: Vital.PULSE, Vital.PULSE: Vital.HEART}


class EvaluatorBuilder:
    """Makes the evaluators that apply rules to a bed's channels."""

    def __init__(self, channels: Iterable[WatchedChannel], clock: SettledClock) -> None:
        self._channels, self._clock = list(channels), clock
        # Of several channels that show one vital sign, the first counts.
        self._signals = {
            SIGNALS[each.channel.kind].vital: each for each in reversed(self._channels)
        }

    def evaluators(self, rule: Rule, settings: Settings) -> Iterator[RuleEvaluator]:
        """Yield what applies a rule here: nothing, one evaluator, or one for each channel."""
        if isinstance(rule.reading, SignalProblem):
            for watched in self._channels:
                wiring = self._problem(rule.reading, watched)
                yield RuleEvaluator(rule, self._channel_label(rule, watched), wiring)
        elif isinstance(rule.reading, NoHeartbeat):
            if gauges := [FirstBeatsGauge(watched) for watched in self._channels_of(Vital.HEART)]:
                condition = Unanimous(tuple(gauge.line for gauge in gauges))
                yield RuleEvaluator(rule, AlarmLabel.of(rule), Wiring(condition, *_parts(*gauges)))
        elif not rule.technical:
            found = None if unmet_need(rule, settings) else self._wire(rule, settings)
            if found or not rule.optional:
                yield RuleEvaluator(rule, AlarmLabel.of(rule), found or self._never_known())

    def _wire(self, rule: Rule, settings: Settings) -> Wiring | None:
        match rule.reading:
            case Silence() as silence:
                return self._silence(silence)
            case Rate() as rate:
                return self._rate(rate)
            case WindowMeasure() | Newest() as measure:
                return self._steps(measure, measure.series)
            case StudyFigure() as figure if settings.preset:
                return self._steps(figure, parse_preset(settings.preset).series)
        return None

    def _silence(self, silence: Silence) -> Wiring | None:
        watched = self._signals.get(silence.signal)
        # A device that sends no intervals may have lost its contact or its link.
        if watched is None or watched.channel.kind.form is Form.INTERVALS:
            return None
        own = SilenceGauge(watched, silence.seconds)
        if witness := self._witness(watched):
            return Wiring(UnlessBeating(own.line, witness.line), *_parts(own, witness))
        return Wiring(FirstKnown((own.line,)), *_parts(own))

    def _rate(self, rate: Rate) -> Wiring | None:
        gauges = [RateGauge(watched, rate) for watched in self._channels_of(rate.signal)]
        condition = FirstKnown(tuple(gauge.line for gauge in gauges))
        return Wiring(condition, *_parts(*gauges)) if gauges else None

    def _steps(self, reading: WindowMeasure | Newest | StudyFigure, series: str) -> Wiring | None:
        channel = SERIES[series].channel_among([each.channel for each in self._channels])
        watched = next((each for each in self._channels if each.channel is channel), None)
        if watched is None:
            return None
        steps = StepGauge(reading.limit, watched.settled_s)
        if watched.channel.kind.form is Form.READING:
            gate: Gauge = ProblemGauge(watched, None)
        else:
            gate = _stopped(watched)
            steps.line.origin = StepsOrChannel(steps, watched)
        return Wiring(
            WhileEventsCome(steps.line, gate.line), [steps.line, gate.line], [gate], steps
        )

    def _problem(self, problem: SignalProblem, watched: WatchedChannel) -> Wiring:
        own = ProblemGauge(watched, problem, unused=watched.channel.optional)
        if watched.channel.kind.form is Form.READING:
            return Wiring(FirstKnown((own.line,)), *_parts(own))
        silence = _stopped(watched)
        witness = self._witness(watched) if problem is SignalProblem.POOR_SIGNAL else None
        condition = ChannelProblem(own.line, silence.line, witness.line if witness else None)
        return Wiring(condition, *_parts(own, silence, witness))

    def _channels_of(self, signal: Vital) -> list[WatchedChannel]:
        """Return the channels that show a vital sign's events, the best first."""
        signals = (Vital.HEART, Vital.PULSE) if signal is Vital.HEART else (signal,)
        return [self._signals[each] for each in signals if each in self._signals]

    def _witness(self, watched: WatchedChannel) -> SilenceGauge | None:
        signal = _WITNESSES.get(SIGNALS[watched.channel.kind].vital)
        return _stopped(self._signals[signal]) if signal and signal in self._signals else None

    def _channel_label(self, rule: Rule, watched: WatchedChannel) -> AlarmLabel:
        """Name a channel's alarm by its kind, with a number from the kind's second channel on."""
        channel, message = watched.channel, rule.message
        if channel.kind.form is Form.INTERVALS and rule.reading is SignalProblem.NO_DATA:
            message = f"No {SIGNALS[channel.kind].events} received"
        place = [each for each in self._channels if each.channel.kind is channel.kind].index(
            watched
        )
        name = f"{rule.name}.{channel.kind}" + (f"-{place + 1}" if place else "")
        return AlarmLabel(name, f"{message}: {channel.name}", rule.priority, True, rule.latching)

    def _never_known(self) -> Wiring:
        line = Timeline(self._clock, Finding.UNKNOWN)
        return Wiring(FirstKnown((line,)), [line])


def _stopped(watched: WatchedChannel) -> SilenceGauge:
    return SilenceGauge(watched, SIGNALS[watched.channel.kind].stopped_s)


def _parts(*gauges: Gauge | None) -> tuple[list[Timeline], list[Gauge]]:
    present = [gauge for gauge in gauges if gauge]
    return [gauge.line for gauge in present], present
