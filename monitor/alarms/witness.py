"""The pulses of a PPG or a pressure that are credible enough to contradict another signal."""

import math
from collections import deque

from monitor.alarms.channel import WatchedChannel
from monitor.alarms.gauges import Seen
from monitor.detectors.events import Events
from monitor.model.rhythm import Rhythm, RhythmChange

# From 220 down to 25 a minute. Even in atrial fibrillation few intervals are twice the last.
SHORTEST_S, LONGEST_S, LARGEST_CHANGE = 0.27, 2.4, 1.8
# Breathing and vessel tone change a pulse's size by less than this, and the ripple of a dead sensor
# or the small waves after a last beat are far below it.
SMALLEST_SHARE = 0.35
# A pulse that is in step follows its beat by the same time, within this much.
STEADY_LAG_S = 0.1
# The beats found in a loose electrode's signal seldom keep an interval within this factor.
STEADY_ECG = 1.25
# The share of pulses in step follows the last twenty or so, and must stay above a half.
PACE, IN_STEP = 0.05, 0.5
# A pulse that keeps its interval and size within these factors has had a usual beat behind it.
SAME_INTERVAL, SAME_SIZE = 1.12, 1.5
USUAL_PACE = 0.2


class PulseWitness(WatchedChannel):
    """Passes on a channel's pulses that have a plausible rate and size, if they have kept in step.

    Its gauges see a pulse as doubtful unless it goes on just as it did in the usual rhythm.
    """

    def __init__(self, pulse: WatchedChannel, heart: WatchedChannel | None) -> None:
        super().__init__(pulse.channel, pulse.settled_s)
        self._sources = (pulse, heart) if heart else (pulse,)
        for source in self._sources:
            source.witnesses.append(self)
        self._pulses: deque[tuple[Seen, float]] = deque()
        self._beats: deque[Seen] = deque()
        self._rhythms: deque[RhythmChange] = deque()
        self._rhythm = Rhythm.USUAL
        self._in_step = 1.0
        self._last_s = self._interval_s = self._beat_s = self._lag_s = math.nan
        self._usual_interval_s = self._usual_size = math.nan
        self._last_beat_s = self._ecg_interval_s = math.nan
        self._follows_gap = True

    def hear(
        self,
        source: WatchedChannel,
        events: Events,
        seen: list[Seen],
        rhythm: tuple[RhythmChange, ...],
    ) -> None:
        """Hold the `events` of the pulse or of the heart, and the heart's changes of `rhythm`."""
        if source is self._sources[0]:
            self._pulses.extend(zip(seen, events.amplitude.tolist(), strict=True))
            self.expect(events.quality)
        else:
            self._beats.extend(seen)
            self._rhythms.extend(rhythm)

    def advance(self) -> None:
        """Judge the pulses that both channels have settled."""
        self.settled_s = settled_s = min(self._sources[0].settled_s, self._sources[-1].settled_s)
        pulses, beats, seen = self._pulses, self._beats, []
        while pulses and pulses[0][0][0] < settled_s:
            if credible := self._judge(*pulses.popleft()):
                seen.append(credible)
        while beats and beats[0][0] < settled_s - 2 * LONGEST_S:  # No pulse has claimed them.
            beats.popleft()
        if seen or settled_s > self.due_s:
            self.hand_on(seen)

    def _judge(self, pulse: Seen, size: float) -> Seen | None:
        time, gap, is_doubtful = pulse
        while self._rhythms and self._rhythms[0].time <= time:
            self._rhythm = self._rhythms.popleft().rhythm
        interval_s = math.nan if gap else time - self._last_s
        change = interval_s / self._interval_s
        self._last_s, self._interval_s = time, interval_s
        is_in_step = self._keeps_step(time, interval_s, is_doubtful)
        if is_in_step and self._rhythm is Rhythm.USUAL:
            self._usual_interval_s = _follow(self._usual_interval_s, interval_s)
            self._usual_size = _follow(self._usual_size, size)
        is_plausible = SHORTEST_S < interval_s < LONGEST_S and not _differs(change, LARGEST_CHANGE)
        is_small = size < SMALLEST_SHARE * self._usual_size
        if is_doubtful or is_small or not is_plausible or self._in_step < IN_STEP:
            self._follows_gap = True
            return None
        is_disturbed = (
            math.isnan(self._usual_interval_s)
            or _differs(interval_s / self._usual_interval_s, SAME_INTERVAL)
            or _differs(size / self._usual_size, SAME_SIZE)
        )
        gap, self._follows_gap = self._follows_gap, False
        return time, gap, is_disturbed

    def _keeps_step(self, time: float, interval_s: float, is_doubtful: bool) -> bool:
        """Compare a pulse with the beats since the last. Only a steady, plain ECG has a say."""
        beats, count = self._beats, 0
        while beats and beats[0][0] < time:
            beat_s, _, in_doubt = beats.popleft()
            ecg_interval_s, self._last_beat_s = beat_s - self._last_beat_s, beat_s
            is_steady = 1 / STEADY_ECG < ecg_interval_s / self._ecg_interval_s < STEADY_ECG
            self._ecg_interval_s = ecg_interval_s or math.nan
            if beat_s > time - LONGEST_S:
                count += 1
                self._beat_s = beat_s if is_steady and not in_doubt else math.nan
        lag_s, last_lag_s = time - self._beat_s, self._lag_s
        if count and lag_s == lag_s:
            self._lag_s = lag_s
        if is_doubtful or not (lag_s < LONGEST_S and interval_s < LONGEST_S):
            return False
        # A premature beat often gives no pulse, so two beats for one pulse are no fault.
        is_in_step = count > 0 and abs(lag_s - last_lag_s) < STEADY_LAG_S
        self._in_step += PACE * (is_in_step - self._in_step)
        return is_in_step and count == 1


def _differs(ratio: float, factor: float) -> bool:
    return ratio > factor or ratio * factor < 1


def _follow(mean: float, value: float) -> float:
    return value if math.isnan(mean) else mean + USUAL_PACE * (value - mean)
