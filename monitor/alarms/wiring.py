"""Which of a bed's channels each rule reads."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from acquisition.kinds import Form, Kind
from monitor.alarms.bed import WatchedBed
from monitor.alarms.board import AlarmLabel
from monitor.alarms.channel import WatchedChannel
from monitor.alarms.conditions import (
    ChannelProblem,
    FirstKnown,
    Unanimous,
    UnlessDenied,
    UnlessHolding,
    WhileEventsCome,
    WhileReadable,
)
from monitor.alarms.evaluator import RuleEvaluator, Wiring
from monitor.alarms.gauges import (
    FirstBeatsGauge,
    Gauge,
    ProblemGauge,
    RateGauge,
    RhythmGauge,
    SilenceGauge,
    SilenceLimitGauge,
    UndisturbedGauge,
    WitnessRateGauge,
)
from monitor.alarms.rule import (
    Newest,
    NoHeartbeat,
    Rate,
    Rule,
    SignalProblem,
    Silence,
    StudyFigure,
    VentricularRhythm,
    WindowMeasure,
)
from monitor.alarms.rules import unmet_need
from monitor.alarms.steps import StepGauge, StepsOrChannel
from monitor.alarms.timeline import Finding, SettledClock, Timeline
from monitor.alarms.wording import unit_of
from monitor.model.rhythm import Rhythm
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS, Vital
from monitor.presets.preset import parse_preset

_FIBRILLATION = (Rhythm.VENTRICULAR_FIBRILLATION,)
# The last beat's own pulse comes up to this much later, and must not put off asystole.
_PULSE_DELAY_S = 0.75


class EvaluatorBuilder:
    """Makes the evaluators that apply rules to a bed's channels."""

    def __init__(self, bed: WatchedBed, clock: SettledClock, rules: Iterable[Rule]) -> None:
        self._tells_of_fibrillation = any(isinstance(r.reading, VentricularRhythm) for r in rules)
        self._bed, self._channels, self._clock = bed, list(bed.channels.values()), clock

    def evaluators(self, rule: Rule, settings: Settings) -> Iterator[RuleEvaluator]:
        """Yield what applies a rule here: nothing, one evaluator, or one for each channel."""
        if isinstance(rule.reading, SignalProblem):
            for watched in self._channels:
                wiring = self._problem(rule.reading, watched)
                label = self._channel_label(rule, watched)
                yield RuleEvaluator(rule, label, wiring, watched.channel.name)
        elif isinstance(rule.reading, NoHeartbeat):
            if gauges := [FirstBeatsGauge(watched) for watched in self._channels_of(Vital.HEART)]:
                condition = Unanimous(tuple(gauge.line for gauge in gauges))
                yield RuleEvaluator(rule, AlarmLabel.of(rule), Wiring(condition, *_parts(*gauges)))
        elif not rule.technical:
            found = None if unmet_need(rule, settings) else self._wire(rule, settings)
            if found or not rule.optional:
                label = replace(AlarmLabel.of(rule), unit=unit_of(rule.reading, settings))
                yield RuleEvaluator(rule, label, found or self._never_known())

    def _wire(self, rule: Rule, settings: Settings) -> Wiring | None:
        match rule.reading:
            case Silence() as silence:
                return self._silence(silence)
            case VentricularRhythm() as rhythm:
                return self._rhythm(rhythm)
            case Rate() as rate:
                return self._rate(rate)
            case WindowMeasure() | Newest() as measure:
                return self._steps(measure, measure.series, rule.optional)
            case StudyFigure() as figure if settings.preset:
                return self._steps(figure, parse_preset(settings.preset).series, rule.optional)
        return None

    def _silence(self, silence: Silence) -> Wiring | None:
        # A device that sends no intervals may have lost its contact or its link.
        own = [w for w in self._bed.showing(silence.signal) if w.channel.kind.form is Form.WAVEFORM]
        if not own:
            return None
        gauges = [SilenceLimitGauge(watched, silence.seconds) for watched in own]
        witnesses = self._witnesses(*own, sooner_s=_PULSE_DELAY_S * (own[0] is self._bed.ecg))
        # Fibrillation may show no beats, but it is no standstill, and is treated quite differently.
        # Yet where no rule tells of it, as in a file from the first release, this one must.
        waves = [RhythmGauge(each, _FIBRILLATION) for each in own if each is self._bed.ecg]
        instead = Finding.ABSENT if self._tells_of_fibrillation else Finding.HOLDS
        silent = UnlessHolding(Unanimous(_lines(gauges)), _lines(waves), instead)
        condition = UnlessDenied(silent, _lines(witnesses))
        return Wiring(condition, *_parts(*gauges, *witnesses, *waves), variant=waves and instead)

    def _rate(self, rate: Rate) -> Wiring | None:
        gauges = [RateGauge(watched, rate) for watched in self._channels_of(rate.signal)]
        if not gauges:
            return None
        # A pulse can show beats that the ECG misses, but it may itself lack some of a fast heart's.
        is_slow = rate.signal is not Vital.BREATHING and rate.limit.sign < 0
        witnesses = [WitnessRateGauge(each, rate) for each in self._bed.witnesses if is_slow]
        condition = UnlessDenied(FirstKnown(_lines(gauges)), _lines(witnesses))
        return Wiring(condition, *_parts(*gauges, *witnesses))

    def _rhythm(self, reading: VentricularRhythm) -> Wiring | None:
        heart = self._bed.ecg
        if heart is None:
            return None
        rhythm, problem = RhythmGauge(heart, reading.rhythms), ProblemGauge(heart, None)
        witnesses = [UndisturbedGauge(each) for each in self._bed.witnesses]
        readable = WhileReadable(rhythm.line, problem.line)
        condition = UnlessDenied(readable, _lines(witnesses), denial=Finding.HOLDS)
        return Wiring(condition, *_parts(rhythm, problem, *witnesses))

    def _steps(
        self, reading: WindowMeasure | Newest | StudyFigure, series: str, optional: bool
    ) -> Wiring | None:
        channel = SERIES[series].channel_among([each.channel for each in self._channels])
        watched = next((each for each in self._channels if each.channel is channel), None)
        if watched is None:
            return None
        steps = StepGauge(reading.limit, watched.settled_s, optional=optional)
        if watched.channel.kind.form is Form.READING:
            gate: Gauge = ProblemGauge(watched, None)
        else:
            gate = _stopped(watched)
            steps.line.origin = StepsOrChannel(steps, watched)
        return Wiring(
            WhileEventsCome(steps.line, gate.line), [steps.line, gate.line], [gate], steps
        )

    def _problem(self, problem: SignalProblem, watched: WatchedChannel) -> Wiring:
        own = ProblemGauge(watched, problem, unused=watched.is_unused)
        if watched.channel.kind is Kind.SPO2:
            # A finger that has left the oximeter is one fault, and the pulse wave tells of it.
            off = [
                ProblemGauge(each, SignalProblem.LEAD_OFF, unused=each.is_unused)
                for each in self._bed.showing(Vital.PULSE)
                if each.channel.kind is Kind.PPG
            ]
            unless_off = UnlessHolding(FirstKnown((own.line,)), _lines(off), Finding.ABSENT)
            return Wiring(unless_off, *_parts(own, *off))
        if watched.channel.kind.form is Form.READING:
            return Wiring(FirstKnown((own.line,)), *_parts(own))
        main_lead = self._bed.main_lead if watched is self._bed.ecg else None
        gauges = [ProblemGauge(main_lead, problem), own] if main_lead else [own]
        silence = _stopped(watched)
        witnesses = self._witnesses(watched) if problem is SignalProblem.POOR_SIGNAL else []
        condition = ChannelProblem(_lines(gauges), silence.line, _lines(witnesses))
        return Wiring(condition, *_parts(*gauges, silence, *witnesses))

    def _channels_of(self, signal: Vital) -> list[WatchedChannel]:
        """Return the channels that show a vital sign's events, the best first."""
        signals = (Vital.HEART, Vital.PULSE) if signal is Vital.HEART else (signal,)
        return [watched for each in signals for watched in self._bed.showing(each)]

    def _witnesses(self, *silent: WatchedChannel, sooner_s: float = 0.0) -> list[SilenceGauge]:
        """Return a gauge on each other signal that could show the heart to be beating."""
        if silent[0] not in self._channels_of(Vital.HEART):
            return []
        hearts = [each for each in self._bed.showing(Vital.HEART) if each not in silent]
        own = [each.channel for each in silent]
        pulses = [each for each in self._bed.witnesses if each.channel not in own]
        gauges = [_stopped(each, certain=True) for each in hearts]
        return gauges + [_stopped(each, sooner_s=sooner_s) for each in pulses]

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


def _stopped(
    watched: WatchedChannel, *, certain: bool = False, sooner_s: float = 0.0
) -> SilenceGauge:
    return SilenceGauge(
        watched, SIGNALS[watched.channel.kind].stopped_s - sooner_s, certain=certain
    )


def _lines(gauges: Iterable[Gauge]) -> tuple[Timeline, ...]:
    return tuple(gauge.line for gauge in gauges)


def _parts(*gauges: Gauge) -> tuple[list[Timeline], list[Gauge]]:
    return [gauge.line for gauge in gauges], list(gauges)
