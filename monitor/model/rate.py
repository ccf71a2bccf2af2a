"""The rate of beats, pulses or breaths. The display shows the same one that the alarms read."""

import math
from collections import deque

from monitor.detectors.events import Events
from monitor.model.signals import Vital

OVER_S = {Vital.HEART: 5.0, Vital.PULSE: 5.0, Vital.BREATHING: 30.0}
"""How long a stretch the rate is taken over, unless a rule says otherwise."""
_MOST_A_SECOND = 10
_FEWEST = 3


class RateMeter:
    """The rate over the fewest intervals that span `over_s` seconds.

    Counting seconds and not beats keeps a slow heart's alarm prompt. The longest and the shortest
    interval count as the next longest and shortest, so a lone pause or false beat moves nothing,
    and repeated ones do.
    """

    def __init__(self, over_s: float) -> None:
        self._over_s = over_s
        self._intervals: deque[float] = deque(maxlen=round(_MOST_A_SECOND * over_s))
        self._last_s = -math.inf

    def take(self, events: Events, part: slice) -> None:
        """Take a `part` of these `events`."""
        for time, gap in zip(
            events.time[part].tolist(), events.gap_before[part].tolist(), strict=True
        ):
            self.add(time, gap)

    def add(self, time: float, follows_gap: bool) -> bool:
        """Take an event, and return whether it ended an interval."""
        interval_s, self._last_s = time - self._last_s, time
        if follows_gap or interval_s == math.inf:
            # Intervals outlive a short gap, or frequent artefacts would hide any rate.
            if interval_s > self._over_s:
                self._intervals.clear()
        elif interval_s > 0:
            self._intervals.appendleft(interval_s)
            return True
        return False

    def copy(self) -> "RateMeter":
        """Return a meter that goes on from here by itself."""
        twin = RateMeter(self._over_s)
        twin._intervals, twin._last_s = self._intervals.copy(), self._last_s
        return twin

    def forget(self) -> None:
        """Drop the intervals so far."""
        self._intervals.clear()

    def rate(self, *, early: bool = False) -> float:
        """Return events a minute. With too few it is NaN, or if `early` their plain mean."""
        longest = longer = span_s = 0.0
        shortest = shorter = math.inf
        for count, each in enumerate(self._intervals, 1):
            span_s += each
            if each > longer:
                longest, longer = (each, longest) if each > longest else (longest, each)
            if each < shorter:
                shortest, shorter = (each, shortest) if each < shortest else (shortest, each)
            tempered_s = span_s - (longest - longer) + (shorter - shortest)
            if count >= _FEWEST and tempered_s >= self._over_s:
                return 60 * count / tempered_s
        return 60 * len(self._intervals) / span_s if early and span_s else math.nan
