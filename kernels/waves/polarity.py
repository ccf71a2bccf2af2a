"""Find out whether a PPG's pulses point up, as blood volume does, or down, as the light does."""

import math

import numpy as np

from kernels.jit import Record, stage
from kernels.waves.trace import smooth

# Upright pulses lean by 0.1 to 0.7, and a sine by 0. What leans neither way is taken as upright.
INVERTED_BELOW = -0.06
UPRIGHT_ABOVE = -0.02
_ONE_VOTE = 0.12  # By how much more a single pulse must lean.
_ENOUGH_POINTS = 100
_VOTES = 32  # The mean follows about this many pulses.

POLARITY = np.dtype(
    [
        ("given", np.float64),  # 1 for up, -1 for down, or 0 if it is to be found.
        ("lean", np.float64),  # The mean, of the signal as it comes.
        ("votes", np.int64),
        ("turned_at", np.int64),  # The points before it have voted already.
    ]
)


@stage
def vote(polarity: Record, trace: Record, start: int, stop: int) -> bool:
    """Take whole cycles from peak to peak, and return whether the trace is upside down."""
    polarity.votes = min(polarity.votes + 1, _VOTES)
    polarity.lean += (trace.sign * lean(trace, start, stop) - polarity.lean) / polarity.votes
    if trace.sign < 0:
        return bool(polarity.lean > UPRIGHT_ABOVE)
    return bool(polarity.lean < INVERTED_BELOW - _ONE_VOTE / polarity.votes)


@stage
def lean(trace: Record, start: int, stop: int) -> float:
    """Return how far cycles rise faster than they fall, and have peaks narrower than valleys.

    The first holds for nearly every pulse. The second counts half, since tops can be broad.
    """
    before = first = smooth(trace, start)
    drift = (smooth(trace, stop) - first) / (stop - start)
    rise = fall = high = total = count = 0.0
    low = math.inf
    stride = 1 + (stop - start) // _ENOUGH_POINTS
    for point in range(start + stride, stop, stride):
        value = smooth(trace, point) - drift * (point - start)
        rise, fall = max(rise, value - before), max(fall, before - value)
        high, low = max(high, value - first), min(low, value - first)
        before, total, count = value, total + value - first, count + 1
    if not (rise > 0 and fall > 0):
        return 0.0
    return (rise - fall) / (rise + fall) + 0.5 * (high + low - 2 * total / count) / (high - low)
