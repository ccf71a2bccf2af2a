"""Recognise the marks of a converter: tops cut off at its ceiling, and waves of a step or two."""

import math

import numpy as np

from kernels.jit import Record, stage
from kernels.waves.extremes import plateau
from kernels.waves.trace import raw

FLAT_TOP_S = 0.04
# A converter that gives a pulse fewer steps than this flattens every top.
FEWEST_STEPS = 16
_HUM_POINTS = 5  # Under tall hum, only points that are whole cycles apart differ by little.
_REMEMBERED = 32  # Pulses, after the last one that showed where the ceiling is.

CEILING = np.dtype([("level", np.float64), ("pulses_left", np.int64)])


@stage
def cut_peak(ceiling: Record, trace: Record, rise: Record, now: int) -> float:
    """Take the next pulse. If its top is cut off, return where its peak was, and else NaN."""
    top = raw(trace, rise.peak)
    ceiling.pulses_left = 0 if top > ceiling.level else max(ceiling.pulses_left - 1, 0)
    start, stop = plateau(trace, rise.peak, rise.foot, now - 1)
    if stop == start:
        return math.nan
    if top != ceiling.level or ceiling.pulses_left == 0:
        # A top that a coarse converter has levelled is reached gently, by steps.
        abrupt = _drops(trace, start, -1, 0.1 * rise.slope) and _drops(trace, stop, 1, 0.0)
        wide = stop - start >= max(FLAT_TOP_S * trace.rate_hz, 2)
        if not (abrupt and wide and resolves(trace, rise, now, FEWEST_STEPS)):
            return math.nan
    ceiling.level, ceiling.pulses_left = top, _REMEMBERED
    # The peak of the cubic that leaves one edge, and meets the other, at the slopes beside them.
    up = max(raw(trace, start - 1) - raw(trace, start - 3), 0.0)
    down = max(raw(trace, stop + 1) - raw(trace, stop + 3), 0.0)
    share = up / (2 * up - down + math.sqrt(up**2 - up * down + down**2)) if up > 0 else 0.5
    position: float = start - 0.5 + share * (stop - start + 1)
    return position


@stage
def resolves(trace: Record, rise: Record, now: int, steps: int) -> bool:
    """Return whether a rise is at least so many of the converter's `steps` tall."""
    for apart in range(1, _HUM_POINTS + 1):
        for point in range(rise.foot, now):
            if 0 < steps * abs(raw(trace, point) - raw(trace, point - apart)) <= rise.height:
                return True
    return False


@stage
def _drops(trace: Record, edge: int, direction: int, least: float) -> bool:
    """Return whether the trace falls away from an edge by more than `least`, twice running."""
    near, far = raw(trace, edge + direction), raw(trace, edge + 2 * direction)
    return near - far > least and far - raw(trace, edge + 3 * direction) > least
