"""Applies alarm rules to the engine's updates, on the sample clock."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from acquisition.source import Channel, Status
from monitor.alarms.bed import WatchedBed
from monitor.alarms.board import AlarmBoard, AlarmLabel
from monitor.alarms.evaluator import RuleEvaluator
from monitor.alarms.limits import rules_in_force
from monitor.alarms.links import DeviceLinks
from monitor.alarms.patience import Dependence, Patience, dependences
from monitor.alarms.rule import (
    HostFault,
    Newest,
    RuleSet,
    SignalProblem,
    StudyFigure,
    WindowMeasure,
)
from monitor.alarms.rule_table import title_of
from monitor.alarms.rules import window_for
from monitor.alarms.steps import StepGauge, band_of, measured
from monitor.alarms.timeline import SettledClock
from monitor.alarms.wiring import EvaluatorBuilder
from monitor.model.alarm import Alarm, AlarmEvent, Priority
from monitor.model.inputs import Acknowledge, ChangeSettings, Fault, Input, Pause, Restore
from monitor.model.settings import Settings, Window
from monitor.model.update import Update

# A restarted host has this long to report a fault again, before its restored alarm ends.
RESTORED_FAULT_S = 30.0

_COMMANDS = frozenset((Acknowledge, Pause, Fault, ChangeSettings, Restore, Status, type(None)))


class AlarmEngine:
    """The alarms of one bed. Their ids, times and order within a rule depend on no block size."""

    def __init__(self, channels: Sequence[Channel], settings: Settings, start_s: float) -> None:
        self.paused_until_s: float | None = None
        """While this is set, alarms are raised and shown but should make no sound."""
        self._clock = SettledClock(start_s)
        self._bed = WatchedBed(channels, start_s)
        self._board = AlarmBoard()
        self._links = DeviceLinks(channels, self._board)
        self._rules: RuleSet | None = None
        self._evaluators: dict[str, RuleEvaluator] = {}
        self._windows: list[tuple[Window | None, WindowMeasure, StepGauge]] = []
        self._figures: list[tuple[str, StepGauge]] = []
        self._newest: list[tuple[str, StepGauge]] = []
        self._faults: dict[str, Fault] = {}
        self._patience: Patience | None = None
        self._read_by: dict[RuleEvaluator, list[Dependence]] = {}
        """What each rule reads, for those that have not moved since that was worked out."""
        self._unconfirmed: dict[str, float] = {}
        self._configure(settings)
        self._decide()

    def showing(self) -> tuple[Alarm, ...]:
        """Return the alarms that are active or latched, the most urgent first."""
        return self._board.showing() if self._board.alarms else ()

    @property
    def patience(self) -> Patience:
        """How long the channels' analysis can be put off."""
        if self._patience is None:
            windows = [gauge for _, _, gauge in self._windows]
            others = [self._clock, *(gauge for _, gauge in self._figures + self._newest)]
            for evaluator in self._evaluators.values():
                if evaluator not in self._read_by:
                    self._read_by[evaluator] = dependences(evaluator)
            read = itertools.chain.from_iterable(self._read_by.values())
            self._patience = Patience(read, self._bed, windows, others)
        return self._patience

    @property
    def windows(self) -> list[Window]:
        """Those whose steps a rule reads."""
        return [window for window, _, _ in self._windows if window]

    def push(self, item: Input | None, update: Update) -> tuple[AlarmEvent, ...]:
        """Take an input with what it brought about, or None with the final flush."""
        clock = self._clock
        clock.settled_s = update.time
        stirred = update.time >= clock.wake_s
        for news in update.channels:
            stirred |= self._bed.take(news)
        if update.series or update.figures:
            stirred |= self._take_steps(update)
        if type(item) in _COMMANDS:
            self._obey(item, update.time)
            self._read_by.clear()
        elif not stirred:
            return ()
        self._decide()
        return self._board.take_events()

    def _take_steps(self, update: Update) -> bool:
        fed = []
        for series in update.series:
            for name, gauge in self._newest:
                if name == series.name:
                    values = series.values
                    gauge.take(values.time, values.masked())
                    fed.append(gauge)
            for steps in series.steps:
                for window, reading, gauge in self._windows:
                    if window is steps.window or window == steps.window:
                        noise = functools.partial(band_of, reading, steps)
                        gauge.take(
                            steps.curves.time,
                            *measured(reading, steps),
                            noise if reading.beyond_noise else None,
                        )
                        fed.append(gauge)
        for figure in update.figures:
            for name, gauge in self._figures:
                if name == figure.name:
                    gauge.take(figure.time, figure.value, figure.doubtful)
                    fed.append(gauge)
        return any(gauge.settled_s > gauge.wake_s for gauge in fed) if fed else False

    def _obey(self, item: Input | None, now_s: float) -> None:
        match item:
            case Status() if watched := self._bed.channels.get(item.channel):
                self._decide()
                self._links.take(item, watched.settled_s, now_s)
            case Acknowledge():
                self._board.acknowledge(now_s, item.alarm_id)
            case Pause():
                seconds = min(item.seconds, self._rules.longest_pause_s if self._rules else 0.0)
                self.paused_until_s = now_s + seconds if seconds > 0 else None
            case Fault():
                self._take_fault(item, now_s)
            case ChangeSettings():
                self._configure(item.settings)
            case Restore() if self._rules:
                for alarm in item.alarms:
                    if self._board.restore(now_s, alarm) and alarm.active:
                        self._resume(alarm, now_s)
            case None:
                self._bed.finish(now_s)
                for gauge in self._step_gauges():
                    gauge.settled_s = now_s

    def _decide(self) -> None:
        now_s, board = self._clock.settled_s, self._board
        for evaluator in self._evaluators.values():
            if evaluator.is_idle:
                continue
            self._read_by.pop(evaluator, None)
            for switch in evaluator.advance():
                if not switch.on:
                    board.end(
                        switch.time, switch.label.name, switch.label.latching, switch.ended_by
                    )
                elif label := self._links.worded(switch.label):
                    board.begin(switch.time, label, switch.reading)
        self._links.merge(now_s)
        for name, due_s in list(self._unconfirmed.items()):
            if due_s <= now_s:
                self._take_fault(Fault(name, active=False), due_s)
        if self.paused_until_s is not None and self.paused_until_s <= now_s:
            self.paused_until_s = None
        self._set_wakes()

    def _set_wakes(self) -> None:
        self._patience = None
        for clock in (self._clock, *self._bed.every, *self._step_gauges()):
            clock.wake_s = math.inf
        for evaluator in self._evaluators.values():
            if not evaluator.is_idle:
                self._read_by.pop(evaluator, None)
                evaluator.ask_to_wake()
        for due_s in (*self._unconfirmed.values(), self.paused_until_s, self._links.due_s()):
            if due_s is not None:
                self._clock.wake_after(due_s)

    def _step_gauges(self) -> list[StepGauge]:
        return [each[2] for each in self._windows] + [g for _, g in self._figures + self._newest]

    def _take_fault(self, fault: Fault, time: float) -> None:
        self._unconfirmed.pop(fault.name, None)
        if fault.active:
            self._faults[fault.name] = fault
        else:
            self._faults.pop(fault.name, None)
        if self._rules is None:
            return
        label = AlarmLabel(fault.name, title_of(fault.name), Priority.MEDIUM, technical=True)
        for rule in self._rules.rules:
            if rule.name == fault.name and isinstance(rule.reading, HostFault):
                label = AlarmLabel.of(rule)
        if fault.name.removesuffix(".unknown") in self._evaluators:
            label = replace(label, name=f"{fault.name}.fault")
        if not fault.active or fault.name in self._rules.disabled:
            self._board.end(time, label.name, label.latching)
        elif fault.detail:
            self._board.begin(time, replace(label, message=f"{label.message}: {fault.detail}"))
        else:
            self._board.begin(time, label)

    def _resume(self, alarm: Alarm, now_s: float) -> None:
        """Find what will end a restored alarm. With no rule, a patient's alarm waits to be seen."""
        if evaluator := self._evaluators.get(alarm.rule.removesuffix(".unknown")):
            evaluator.resume(alarm.rule, alarm.baseline)
        elif alarm.technical:
            self._unconfirmed[alarm.rule.removesuffix(".fault")] = now_s + RESTORED_FAULT_S
        else:
            self._board.end(now_s, alarm.rule, latching=True)

    def _configure(self, settings: Settings) -> None:
        self._rules = rules_in_force(settings)
        rules = self._rules.rules if self._rules else ()
        now_s, bed = self._clock.settled_s, EvaluatorBuilder(self._bed, self._clock, rules)
        old, self._evaluators = self._evaluators, {}
        announced = set(SignalProblem) <= {rule.reading for rule in rules}
        for evaluator in (
            evaluator for rule in rules for evaluator in bed.evaluators(rule, settings)
        ):
            if evaluator.name in old and old[evaluator.name].does_the_same_as(evaluator):
                if old[evaluator.name].rule != evaluator.rule:
                    old[evaluator.name].take_limit_of(evaluator.rule)
                    self._board.note_change(now_s, evaluator.name)
                evaluator = old.pop(evaluator.name)
            evaluator.blindness_is_announced = announced or evaluator.rule.technical
            names = evaluator.rule.suppressed_by
            evaluator.yield_to(
                {name: self._evaluators[name] for name in names if name in self._evaluators}
            )
            self._evaluators[evaluator.name] = evaluator
        self._connect(settings)
        if self._rules is None:
            self._board.clear_all(now_s)
            self.paused_until_s = None
        for evaluator in old.values():
            self._hand_over(evaluator, now_s)
        for fault in list(self._faults.values()):
            self._take_fault(fault, now_s)

    def _hand_over(self, old: RuleEvaluator, now_s: float) -> None:
        """A changed rule decides on its alarm afresh, and a removed rule's alarm ends."""
        for timer in old.timers:
            name = timer.label.name
            if timer.on and (heir := self._evaluators.get(old.name)):
                heir.resume(name, None)
                heir.is_on_trial |= name == heir.name
                self._board.reprioritise(now_s, heir.timers[0].label)
            elif timer.on:
                self._board.end(now_s, name, timer.label.latching, "rules")
        if heir := self._evaluators.get(old.name):
            heir.inherit_baselines(old)

    def _connect(self, settings: Settings) -> None:
        gauges = [
            gauge for evaluator in self._evaluators.values() for gauge in evaluator.wiring.gauges
        ]
        for watched in self._bed.every:
            watched.follow_with([gauge for gauge in gauges if gauge.line.origin is watched])
        self._windows, self._figures, self._newest = [], [], []
        self._links.evaluators = {}
        for evaluator in self._evaluators.values():
            reading, steps = evaluator.rule.reading, evaluator.wiring.steps
            if reading is SignalProblem.NO_DATA and evaluator.channel:
                self._links.evaluators.setdefault(evaluator.channel, []).append(evaluator)
            elif steps and isinstance(reading, StudyFigure):
                self._figures.append((reading.name, steps))
            elif steps and isinstance(reading, Newest):
                self._newest.append((reading.series, steps))
            elif steps and isinstance(reading, WindowMeasure):
                self._windows.append((window_for(reading, settings), reading, steps))
