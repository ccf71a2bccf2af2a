"""Findings on one channel's events, before screening: silence, rate and quality."""

import math

from monitor.alarms.rule import Rate, SignalProblem
from monitor.alarms.threshold import LimitCheck
from monitor.alarms.timeline import Finding, Timeline, TimelineSource
from monitor.detectors.events import Quality
from monitor.model.signals import Vital

# After a silence this long, the last rate says nothing of the present: 12 beats, or 2 breaths, a
# minute is slower than any rhythm that lasts.
_STALE_S = {Vital.HEART: 5.0, Vital.PULSE: 5.0, Vital.BREATHING: 30.0}


class Gauge:
    """Follows a channel, and writes a timeline."""

    def __init__(self, origin: TimelineSource) -> None:
        self.line = Timeline(origin, Finding.UNKNOWN)
        self.due_s = math.inf
        """When the finding changes if nothing comes first."""

    def take(self, times: list[float], gaps: list[bool]) -> None:
        """Take events, between which the quality did not change."""

    def change(self, time: float, quality: Quality) -> None:
        """Take a change of quality."""
        self.line.put(time, Finding.UNKNOWN if quality is Quality.GOOD else Finding.BLIND)
        self.due_s = math.inf

    def lapse(self) -> None:
        """Note that `due_s` has passed."""
        self.line.put(self.due_s, Finding.UNKNOWN)
        self.due_s = math.inf


class SilenceGauge(Gauge):
    """Holds when a good signal has had no event for a while.

    It takes two events to be absent, since a lone one may be an artefact or an escape beat.
    """

    def __init__(self, origin: TimelineSource, seconds: float) -> None:
        super().__init__(origin)
        self._seconds = seconds
        self._has_event = False

    def take(self, times: list[float], gaps: list[bool]) -> None:
        line = self.line
        for time in times:
            if self.due_s < time:
                self.lapse()
            if line.newest is not Finding.ABSENT:
                line.put(time, Finding.ABSENT if self._has_event else Finding.UNKNOWN)
                self._has_event = True
            self.due_s = time + self._seconds

    def change(self, time: float, quality: Quality) -> None:
        super().change(time, quality)
        self._has_event = False
        if quality is Quality.GOOD:
            self.due_s = time + self._seconds

    def lapse(self) -> None:
        self.line.put(self.due_s, Finding.HOLDS)
        self.due_s, self._has_event = math.inf, False


class RateGauge(Gauge):
    """The rate over the fewest intervals that span `over_s`.

    Counting seconds and not beats keeps a slow heart's alarm prompt. The most alarming interval
    counts as the next most, so a lone pause or false beat raises nothing, and repeated ones do.
    """

    def __init__(self, origin: TimelineSource, rate: Rate) -> None:
        super().__init__(origin)
        self.threshold = LimitCheck(rate.limit)
        self._over_s, self._stale_s = rate.over_s, _STALE_S[rate.signal]
        self._interval_sign = -float(rate.limit.sign)
        self._intervals: list[float] = []
        self._last_s = -math.inf

    def take(self, times: list[float], gaps: list[bool]) -> None:
        line, threshold = self.line, self.threshold
        for time, gap in zip(times, gaps, strict=True):
            if self.due_s < time:
                self.lapse()
            interval_s = time - self._last_s
            self._last_s, self.due_s = time, time + self._stale_s
            if gap or interval_s == math.inf:
                # Intervals outlive a short gap, or frequent artefacts would hide any rate.
                if interval_s > self._over_s:
                    self._intervals.clear()
            elif interval_s > 0 and (rate := self._rate_with(interval_s)):
                finding = threshold.judge(time, rate)
                if finding is not line.newest:
                    line.put(time, finding, threshold.baseline)

    def _rate_with(self, interval_s: float) -> float | None:
        """Add an interval, and return the rate if there are enough."""
        intervals = self._intervals
        intervals.append(interval_s)
        sign = self._interval_sign
        worst = next_worst = -math.inf
        span_s, over_s = 0.0, self._over_s
        for count, each in enumerate(reversed(intervals), 1):
            span_s += each
            if (signed := sign * each) > next_worst:
                worst, next_worst = (signed, worst) if signed > worst else (worst, signed)
            if span_s >= over_s and count > 1:
                tempered_s = span_s - sign * (worst - next_worst)
                if tempered_s >= over_s:
                    del intervals[:-count]
                    return 60 * count / tempered_s
        return None


class ProblemGauge(Gauge):
    """Holds while a channel has one kind of problem, and is blind while it has another.

    A sensor that is `unused` is not missed until it has given an event.
    """

    def __init__(
        self, origin: TimelineSource, problem: SignalProblem | None, *, unused: bool = False
    ) -> None:
        super().__init__(origin)
        self._problem, self._unused = problem, unused

    def take(self, times: list[float], gaps: list[bool]) -> None:
        self._unused &= not times

    def change(self, time: float, quality: Quality) -> None:
        if quality is Quality.GOOD or (self._unused and quality is Quality.NO_DATA):
            self.line.put(time, Finding.ABSENT)
        else:
            self.line.put(
                time, Finding.HOLDS if _problem(quality) is self._problem else Finding.BLIND
            )


class FirstBeatsGauge(Gauge):
    """Holds while a sensor is on, until it has given two events in a row."""

    _has_event = False

    def take(self, times: list[float], gaps: list[bool]) -> None:
        if self.line.newest is not Finding.ABSENT:
            for time, gap in zip(times, gaps, strict=True):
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
