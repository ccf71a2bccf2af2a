"""Which of a bed's channels each rule reads."""

from collections.abc import Iterable, Iterator

from acquisition.source import Kind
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
    NoHeartbeat,
    Rate,
    Rule,
    SignalProblem,
    Silence,
    StudyFigure,
    Vital,
    WindowMeasure,
)
from monitor.alarms.rules import unmet_need
from monitor.alarms.steps import StepGauge, StepsOrChannel
from monitor.alarms.timeline import Finding, SettledClock, Timeline
from monitor.model.series import SERIES, STOPPED_S
from monitor.model.settings import Settings
from monitor.presets.preset import parse_preset

_SIGNALS = {
    Kind.ECG: Vital.HEART,
    Kind.RR: Vital.HEART,
    Kind.PPG: Vital.PULSE,
    Kind.RESPIRATION: Vital.BREATHING,
}
_WITNESSES = {Vital.HEART: Vital.PULSE, Vital.PULSE: Vital.HEART}


class EvaluatorBuilder:
    """A bed's tracks, from which watches are made."""

    def __init__(self, tracks: Iterable[WatchedChannel], clock: SettledClock) -> None:
        self._tracks, self._clock = list(tracks), clock
        self._signals = {
            _SIGNALS[t.channel.kind]: t for t in self._tracks if t.channel.kind in _SIGNALS
        }

    def watches(self, rule: Rule, settings: Settings) -> Iterator[RuleEvaluator]:
        """Yield what applies a rule here: nothing, one watch, or one for each channel."""
        if isinstance(rule.reading, SignalProblem):
            for track in self._tracks:
                wiring = self._trouble(rule.reading, track)
                yield RuleEvaluator(rule, _channel_label(rule, track), wiring)
        elif isinstance(rule.reading, NoHeartbeat):
            if gauges := [FirstBeatsGauge(track) for track in self._tracks_of(Vital.HEART)]:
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
            case WindowMeasure() as measure:
                return self._steps(measure, measure.series)
            case StudyFigure() as figure if settings.preset:
                return self._steps(figure, parse_preset(settings.preset).series)
        return None

    def _silence(self, silence: Silence) -> Wiring | None:
        track = self._signals.get(silence.signal)
        # A device that sends no intervals may have lost its contact or its link.
        if track is None or track.channel.kind is Kind.RR:
            return None
        own = SilenceGauge(track, silence.seconds)
        if witness := self._witness(track):
            return Wiring(UnlessBeating(own.line, witness.line), *_parts(own, witness))
        return Wiring(FirstKnown((own.line,)), *_parts(own))

    def _rate(self, rate: Rate) -> Wiring | None:
        gauges = [RateGauge(track, rate) for track in self._tracks_of(rate.signal)]
        condition = FirstKnown(tuple(gauge.line for gauge in gauges))
        return Wiring(condition, *_parts(*gauges)) if gauges else None

    def _steps(self, reading: WindowMeasure | StudyFigure, series: str) -> Wiring | None:
        track = next((t for t in self._tracks if t.channel.kind in SERIES[series].kinds), None)
        if track is None:
            return None
        steps = StepGauge(reading.limit, track.settled_s)
        if track.channel.kind is Kind.TEMPERATURE:
            gate: Gauge = ProblemGauge(track, None)
        else:
            gate = _stopped(track)
            steps.line.origin = StepsOrChannel(steps, track)
        return Wiring(
            WhileEventsCome(steps.line, gate.line), [steps.line, gate.line], [gate], steps
        )

    def _trouble(self, trouble: SignalProblem, track: WatchedChannel) -> Wiring:
        own = ProblemGauge(track, trouble)
        if track.channel.kind is Kind.TEMPERATURE:
            return Wiring(FirstKnown((own.line,)), *_parts(own))
        silence = _stopped(track)
        witness = self._witness(track) if trouble is SignalProblem.POOR_SIGNAL else None
        condition = ChannelProblem(own.line, silence.line, witness.line if witness else None)
        return Wiring(condition, *_parts(own, silence, witness))

    def _tracks_of(self, signal: Vital) -> list[WatchedChannel]:
        """Return the tracks that show a signal's events, the best first."""
        signals = (Vital.HEART, Vital.PULSE) if signal is Vital.HEART else (signal,)
        return [self._signals[each] for each in signals if each in self._signals]

    def _witness(self, track: WatchedChannel) -> SilenceGauge | None:
        signal = _WITNESSES.get(_SIGNALS[track.channel.kind])
        return _stopped(self._signals[signal]) if signal in self._signals else None

    def _never_known(self) -> Wiring:
        line = Timeline(self._clock, Finding.UNKNOWN)
        return Wiring(FirstKnown((line,)), [line])


def _stopped(track: WatchedChannel) -> SilenceGauge:
    return SilenceGauge(track, STOPPED_S.get(track.channel.kind, STOPPED_S[Kind.ECG]))


def _parts(*gauges: Gauge | None) -> tuple[list[Timeline], list[Gauge]]:
    present = [gauge for gauge in gauges if gauge]
    return [gauge.line for gauge in present], present


def _channel_label(rule: Rule, track: WatchedChannel) -> AlarmLabel:
    channel, message = track.channel, rule.message
    if channel.kind is Kind.RR and rule.reading is SignalProblem.NO_DATA:
        message = "No beats received"
    name = f"{rule.name}.{channel.kind}"
    return AlarmLabel(name, f"{message}: {channel.name}", rule.priority, True, rule.latching)
