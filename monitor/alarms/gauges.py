"""Findings on one channel's events, before screening: silence, rate and quality."""

import math
from collections.abc import Callable

from monitor.alarms.rule import Rate, SignalProblem
from monitor.alarms.threshold import LimitCheck
from monitor.alarms.timeline import Finding, Reading, Timeline, TimelineSource
from monitor.detectors.events import Quality
from monitor.model.rate import RateMeter
from monitor.model.rhythm import Rhythm
from monitor.model.signals import Vital

# After a silence this long, the last rate says nothing of the present: 12 beats, or 2 breaths, a
# minute is slower than any rhythm that lasts.
_STALE_S = {Vital.HEART: 5.0, Vital.PULSE: 5.0, Vital.BREATHING: 30.0}
# A ventricular run upsets the pulse within a beat, and is recognised within about three seconds.
_UNDISTURBED_S, _OVERDUE = 3.0, 1.2
# An interval this much longer than the last is a pause, or the start of another rhythm.
_SLOWING = 1.8
# A signal that stays too fast for 17 beats or so has at least this rate.
_TOO_FAST_FOR_S, _FASTEST_PER_MIN = 3.0, 310.0

Seen = tuple[float, bool, bool]
"""An event's time, whether it follows a gap, and whether it is doubtful."""
Rehearsal = Callable[[float], bool]
"""Is given the times of a gauge's next events, in order, and says if one may change its finding."""


class Gauge:
    """Follows a channel, and writes a timeline."""

    def __init__(self, origin: TimelineSource) -> None:
        self.line = Timeline(origin, Finding.UNKNOWN)
        self.due_s = math.inf
        """When the finding changes if nothing comes first."""

    @property
    def minds_events(self) -> bool:
        """Whether events that come before `due_s` could change the finding as it stands."""
        return True

    def rehearsal(self) -> Rehearsal:
        """Return a way to try events that follow no gap, which leaves the gauge as it is."""
        return lambda _: True

    def take(self, seen: list[Seen]) -> None:
        """Take events, between which the quality did not change."""

    def change(self, time: float, quality: Quality) -> None:
        """Take a change of quality."""
        self.line.put(time, Finding.UNKNOWN if quality is Quality.GOOD else Finding.BLIND)
        self.due_s = math.inf

    def change_rhythm(self, time: float, rhythm: Rhythm) -> None:
        """Take a change of the heart's rhythm."""

    def lapse(self) -> None:
        """Note that `due_s` has passed."""
        self.line.put(self.due_s, Finding.UNKNOWN)
        self.due_s = math.inf


class SilenceGauge(Gauge):
    """Holds when a good signal has had no event for a while.

    It takes two events to be absent, since a lone one may be an artefact or an escape beat.
    """

    def __init__(self, origin: TimelineSource, seconds: float, *, certain: bool = False) -> None:
        super().__init__(origin)
        self.seconds, self._needs_certainty = seconds, certain
        self._has_event = False

    @property
    def minds_events(self) -> bool:
        return self.line.newest is not Finding.ABSENT

    def take(self, seen: list[Seen]) -> None:
        line = self.line
        for time, _, is_doubtful in seen:
            if is_doubtful and self._needs_certainty:
                continue
            if self.due_s < time:
                self.lapse()
            if line.newest is not Finding.ABSENT:
                line.put(time, Finding.ABSENT if self._has_event else Finding.UNKNOWN)
                self._has_event = True
            self.due_s = time + self.seconds

    def change(self, time: float, quality: Quality) -> None:
        super().change(time, quality)
        self._has_event = False
        if quality is Quality.GOOD:
            self.due_s = time + self.seconds

    def lapse(self) -> None:
        self.line.put(self.due_s, Finding.HOLDS)
        self.due_s, self._has_event = math.inf, False


class SilenceLimitGauge(SilenceGauge):
    """The silence that a rule itself sets a limit to."""

    def lapse(self) -> None:
        reading = Reading(self.seconds, self.seconds, counted_at_s=self.due_s)
        self.line.put(self.due_s, Finding.HOLDS, reading)
        self.due_s, self._has_event = math.inf, False

    def move(self, seconds: float) -> None:
        """Take another limit. A silence that has begun keeps its start."""
        self.due_s = max(self.due_s + seconds - self.seconds, self.line.origin.settled_s)
        self.seconds = seconds


class RateGauge(Gauge):
    """Holds while the rate is beyond a limit."""

    def __init__(self, origin: TimelineSource, rate: Rate) -> None:
        super().__init__(origin)
        self.threshold = LimitCheck(rate.limit)
        self._meter, self._stale_s = RateMeter(rate.over_s), _STALE_S[rate.signal]
        self._is_too_fast = False

    def rehearsal(self) -> Rehearsal:
        if not self.threshold.is_fixed:
            return super().rehearsal()
        meter, judge, finding = self._meter.copy(), self.threshold.judge, self.line.newest
        return lambda time: meter.add(time, False) and judge(time, meter.rate()) is not finding

    def take(self, seen: list[Seen]) -> None:
        line, threshold, meter = self.line, self.threshold, self._meter
        for time, gap, _ in seen:
            if self.due_s < time:
                self.lapse()
            self.due_s = time + self._stale_s
            if meter.add(time, gap) and (rate := meter.rate()) == rate:
                finding = threshold.judge(time, rate)
                if finding is not line.newest or finding is Finding.HOLDS:
                    line.put(time, finding, threshold.reading(rate))

    def change(self, time: float, quality: Quality) -> None:
        super().change(time, quality)
        self._is_too_fast = quality is Quality.TOO_FAST
        if self._is_too_fast:
            self.due_s = time + _TOO_FAST_FOR_S

    def lapse(self) -> None:
        if self._is_too_fast:
            finding = self.threshold.judge(self.due_s, _FASTEST_PER_MIN)
            self.line.put(self.due_s, finding, self.threshold.reading(_FASTEST_PER_MIN))
            self.due_s = math.inf
        else:
            super().lapse()


class WitnessRateGauge(RateGauge):
    """A witness's rate, which lapses as soon as a pulse is overdue or not credible.

    Otherwise the rate from before a sudden slowing would deny it.
    """

    _last_s = -math.inf

    def take(self, seen: list[Seen]) -> None:
        for each in seen:
            time, gap, _ = each
            if gap:
                self._meter.forget()
            super().take([each])
            self.due_s = time if gap else min(self.due_s, time + _SLOWING * (time - self._last_s))
            self._last_s = time


class RhythmGauge(Gauge):
    """Holds while the ECG shows one of some rhythms, whatever its quality: they look like noise."""

    minds_events = False

    def __init__(self, origin: TimelineSource, rhythms: tuple[Rhythm, ...]) -> None:
        super().__init__(origin)
        self._rhythms = rhythms

    def change(self, time: float, quality: Quality) -> None:
        pass

    def change_rhythm(self, time: float, rhythm: Rhythm) -> None:
        self.line.put(time, Finding.HOLDS if rhythm in self._rhythms else Finding.ABSENT)


class UndisturbedGauge(Gauge):
    """Holds while a witness's pulses have gone on as usual for longer than a short run lasts."""

    _since_s = _last_s = math.inf

    def take(self, seen: list[Seen]) -> None:
        for time, gap, is_disturbed in seen:
            if self.due_s < time:
                self.lapse()
            if gap or is_disturbed or self.line.newest is Finding.BLIND:
                self._since_s = time
            is_long = time - self._since_s >= _UNDISTURBED_S
            self.line.put(time, Finding.HOLDS if is_long else Finding.UNKNOWN)
            self.due_s = time + _OVERDUE * (time - self._last_s) if is_long else math.inf
            self._last_s = time


class ProblemGauge(Gauge):
    """Holds while a channel has one kind of problem, and is blind while it has another.

    A sensor that is `unused` is neither missed nor off until it has given an event.
    """

    minds_events = False

    def __init__(
        self, origin: TimelineSource, problem: SignalProblem | None, *, unused: bool = False
    ) -> None:
        super().__init__(origin)
        self._problem, self._unused = problem, unused

    def take(self, seen: list[Seen]) -> None:
        self._unused &= not seen

    def change(self, time: float, quality: Quality) -> None:
        is_away = quality is Quality.NO_DATA or quality.is_lead_off
        if quality is Quality.GOOD or (self._unused and is_away):
            self.line.put(time, Finding.ABSENT)
        else:
            self.line.put(
                time, Finding.HOLDS if _problem(quality) is self._problem else Finding.BLIND
            )


class FirstBeatsGauge(Gauge):
    """Holds while a sensor is on, until it has given two events in a row."""

    _has_event = False

    @property
    def minds_events(self) -> bool:
        return self.line.newest is not Finding.ABSENT

    def take(self, seen: list[Seen]) -> None:
        if self.line.newest is not Finding.ABSENT:
            for time, gap, _ in seen:
                if self._has_event and not gap:
                    self.line.put(time, Finding.ABSENT)
                self._has_event = True

    def change(self, time: float, quality: Quality) -> None:
        if self.line.newest is not Finding.ABSENT:
            is_on = quality is Quality.GOOD or _problem(quality) is SignalProblem.POOR_SIGNAL
            self.line.put(time, Finding.HOLDS if is_on else Finding.BLIND)


def _problem(quality: Quality) -> SignalProblem:
    if quality.is_lead_off:
        return SignalProblem.LEAD_OFF
    return SignalProblem.NO_DATA if quality is Quality.NO_DATA else SignalProblem.POOR_SIGNAL
