"""Measure peaks and valleys on the unsmoothed trace, so that no filter changes their height."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import Record, stage
from kernels.waves.trace import raw, vertex

WIDEST_FIT = 32


def _fit_weights(reach: int) -> Floats:
    """Return the weights that give the middle of a parabola fitted with tapering weights."""
    offset = np.arange(WIDEST_FIT + 1.0)
    taper = np.maximum(1 - (offset / (reach + 1)) ** 2, 0)
    m0, m2, m4 = (2 * taper.sum() - 1, 2 * taper @ offset**2, 2 * taper @ offset**4)
    weights: Floats = taper * (m4 - m2 * offset**2) / (m0 * m4 - m2**2)
    return weights


_FITS = np.array([_fit_weights(max(reach, 1)) for reach in range(WIDEST_FIT + 1)])


@stage
def take_extremes(
    wave: Record, trace: Record, valley: int, peak: int, now: int, leeway: int, noise: float
) -> None:
    """Give a wave its position and amplitude, from the smooth trace's valley and peak.

    Its own lie within `leeway` of those. `noise` is a share of its height: the more there is, the
    wider the fit.
    """
    wave.roughness = noise * math.sqrt(trace.taps[trace.reach])
    # Nothing later may be read: whether it has arrived depends on the cuts between blocks.
    known = now + trace.reach - 1
    unblurred = math.sqrt(max(wave.duration**2 - (0.55 * trace.reach) ** 2, 0.0))
    reach = int(unblurred * min(0.15 + 25 * noise, 0.55)) + 1
    reach = min(reach, WIDEST_FIT, known - peak)
    last = min(peak + leeway, known - reach)
    wave.position, top = extreme(trace, peak, max(peak - leeway + 1, 1), last, reach, 1)
    _, bottom = extreme(trace, valley, valley - leeway, peak, reach, -1)
    wave.amplitude, wave.level = top - bottom, top


@stage
def fitted(trace: Record, point: int, reach: int) -> float:
    """Return the trace without its noise. Unlike an average, a parabola keeps a peak's height."""
    middle = raw(trace, point)
    change = 0.0
    for offset in range(1, reach + 1):
        sides = (raw(trace, point - offset) - middle) + (raw(trace, point + offset) - middle)
        change += _FITS[reach, offset] * sides
    return middle + change


@stage
def extreme(
    trace: Record, point: int, first: int, last: int, reach: int, sign: int
) -> tuple[float, float]:
    """Climb from a point to the nearest peak (sign 1) or valley (-1): its position and value."""
    before = fitted(trace, point - 1, reach)
    at, after = fitted(trace, point, reach), fitted(trace, point + 1, reach)
    while sign * (after - at) > 0 and point < last:
        point += 1
        before, at, after = at, after, fitted(trace, point + 1, reach)
    while sign * (before - at) > 0 and point > first:
        point -= 1
        before, at, after = fitted(trace, point - 1, reach), before, at
    offset, value = vertex(before, at, after)
    return point + offset, value


@stage
def plateau(trace: Record, point: int, first: int, last: int) -> tuple[int, int]:
    """Return the first and last of the points around `point` that have exactly its value."""
    value = raw(trace, point)
    start = stop = point
    while start > first and raw(trace, start - 1) == value:
        start -= 1
    while stop < last and raw(trace, stop + 1) == value:
        stop += 1
    return start, stop
