"""A device's true rate, measured against the host's clock and steered to stay with it."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

_WINDOW_S = 120.0
_SHORTEST_S = 2.0
_FEWEST_ARRIVALS = 6
_LEAST_NOISE_S = 0.004

# 30 parts in a million move an RR interval by 0.03 ms, far below what a detector can time.
_SMALLEST_CHANGE = 3e-5
_URGENT_CHANGE = 1e-3
_QUIET_S = 60.0
# Measurements that agree with the rate so far are averaged in, over some twenty reviews.
_LEARNING_SHARE = 0.05
# A small offset from the host's clock is worked off over ten minutes, a large one much sooner.
_GENTLE_S = 600.0
LARGE_OFFSET_S = 0.15
_FIRM_S = 30.0
_MOST_STEERING = 0.01


@dataclass(frozen=True, slots=True)
class Measurement:
    """A rate, and the share of it by which it may be wrong."""

    rate_hz: float
    uncertainty: float


class RateMeter:
    """Fits a line to the arrival times of an unbroken run of frames.

    A frame can be late but never early, so the line is the one that lies under all arrivals and
    closest to them: the edge of their lower convex hull that spans the middle (Moon, Skelly and
    Towsley's estimator of clock skew). However late some arrivals are, they do not move it.
    """

    def __init__(self) -> None:
        self._arrivals: deque[tuple[int, float]] = deque()

    @property
    def span_s(self) -> float:
        """How long the run has been watched, up to the window's length."""
        return self._arrivals[-1][1] - self._arrivals[0][1] if self._arrivals else 0.0

    def add(self, frames: int, time_s: float) -> None:
        """Note that `frames` more had come by this time."""
        total = self._arrivals[-1][0] if self._arrivals else 0
        self._arrivals.append((total + frames, time_s))
        self.keep_last(_WINDOW_S)

    def keep_last(self, seconds: float) -> None:
        """Forget older arrivals, unless too few would be left."""
        while self.span_s > seconds and len(self._arrivals) > 10 * _FEWEST_ARRIVALS:
            self._arrivals.popleft()

    def measure(self) -> Measurement | None:
        """Return the rate, if the run is long enough to tell."""
        if self.span_s < _SHORTEST_S or len(self._arrivals) < _FEWEST_ARRIVALS:
            return None
        frames, times_s = np.array(self._arrivals).T
        hull, middle = self._lower_hull(), frames.mean()
        right = next(n for n, corner in enumerate(hull) if corner[0] > middle)
        (frame_a, time_a), (frame_b, time_b) = hull[right - 1 : right + 1]
        period_s = (time_b - time_a) / (frame_b - frame_a)
        if period_s <= 0:
            return None
        delays_s = times_s - time_a - (frames - frame_a) * period_s
        noise_s = _LEAST_NOISE_S + 3 * float(np.median(delays_s))
        return Measurement(1 / period_s, noise_s / self.span_s)

    def _lower_hull(self) -> list[tuple[int, float]]:
        hull: list[tuple[int, float]] = []
        for x, y in self._arrivals:
            while len(hull) > 1:
                (x0, y0), (x1, y1) = hull[-2:]
                if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                    break
                hull.pop()
            hull.append((x, y))
        return hull


class RateSteering:
    """Chooses the rate at which frames are laid on the time line."""

    def __init__(self, stated_hz: float, jitter_s: float) -> None:
        self._jitter_s = jitter_s
        self.stated_hz = self.rate_hz = self._believed_hz = stated_hz
        self.measurement: Measurement | None = None
        self._changed_s = -math.inf
        self.restart()

    def restart(self) -> None:
        """Begin a new run, after a loss of unknown length. The rate stands until it is bettered."""
        self._meter = RateMeter()
        self._review_s = -math.inf
        self._least_lag_s = math.inf

    def assume(self, rate_hz: float) -> None:
        """Go on from a rough rate, because frames come too seldom to make a run at this one."""
        self.rate_hz = self._believed_hz = rate_hz

    def observe(self, frames: int, time_s: float, lag_s: float) -> bool:
        """Note an arrival that left the time line `lag_s` behind; return if the rate changed."""
        self._meter.add(frames, time_s)
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if time_s < self._review_s:
            return False
        offset_s, self._least_lag_s = self._least_lag_s, math.inf
        # The arrival that placed the run may itself have been late, which leaves a harmless lead.
        excess_s = max(offset_s, -offset_s - self._jitter_s) - LARGE_OFFSET_S
        if excess_s > 0:
            # A device paced by software wanders, and then its past misleads.
            self._meter.keep_last(_FIRM_S)
        self._review_s = time_s + max(0.5, self._meter.span_s / 12)
        if (measured := self._meter.measure()) is None:
            return False
        self.measurement = measured
        surprise = measured.rate_hz / self._believed_hz - 1
        if abs(surprise) > measured.uncertainty:
            self._believed_hz = measured.rate_hz
        elif self._meter.span_s > _WINDOW_S / 2:
            self._believed_hz *= 1 + _LEARNING_SHARE * surprise
        wanted_hz = self._believed_hz * (1 - _stretch(offset_s, excess_s))
        change = abs(wanted_hz / self.rate_hz - 1)
        rested = time_s - self._changed_s >= _QUIET_S
        if change < (_SMALLEST_CHANGE if rested else _URGENT_CHANGE):
            return False
        self.rate_hz, self._changed_s = wanted_hz, time_s
        return True


def _stretch(offset_s: float, excess_s: float) -> float:
    """Return the share by which to stretch time, to work off an offset."""
    share = abs(offset_s) / _GENTLE_S + max(0.0, excess_s) / _FIRM_S
    return math.copysign(min(share, _MOST_STEERING), offset_s)
