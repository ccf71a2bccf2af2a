"""The Task Force's long-term measures, and deceleration capacity (Bauer and others, 2006)."""

import math

import numpy as np

from kernels.arrays import Floats, Mask

BIN_MS = 1000 / 128
LEAST_FOR_HISTOGRAM_S = 1080.0  # The Task Force's 20 min, less a tenth.
SEGMENT_S = 300.0
FEWEST_SEGMENTS = 3
# A larger step is more likely an artefact than the vagus.
LARGEST_DECELERATION = 0.05
FEWEST_DECELERATIONS = 20


def triangular_index(intervals_ms: Floats) -> float:
    """Return the number of accepted intervals over the height of their histogram."""
    known = intervals_ms[intervals_ms > 0]
    if known.sum() < 1000 * LEAST_FOR_HISTOGRAM_S or np.ptp(known) == 0:
        return math.nan
    # Intervals that were sampled at 128 Hz lie on the edges, and are often written rounded.
    heights = np.unique(np.floor(known / BIN_MS + 0.01), return_counts=True)[1]
    return len(known) / int(heights.max())


def over_segments(times: Floats, intervals_ms: Floats) -> tuple[float, float]:
    """Return SDANN and the SDNN index: the SD of the means of each 5 min, and their mean SD.

    A segment counts if its accepted intervals fill at least half of it.
    """
    known = intervals_ms > 0
    times, values = times[known], intervals_ms[known]
    if values.sum() < 500 * SEGMENT_S * FEWEST_SEGMENTS or np.ptp(values) == 0:
        return math.nan, math.nan
    times -= times[0] - values[0] / 1000
    np.ceil(times / SEGMENT_S, out=times)
    firsts = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    count, total = np.diff(firsts, append=len(values)), np.add.reduceat(values, firsts)
    means, counts = total / count, (total >= 500 * SEGMENT_S) & (count > 1)
    if np.count_nonzero(counts) < FEWEST_SEGMENTS:
        return math.nan, math.nan
    values -= np.repeat(means, count)
    squares = np.add.reduceat(np.square(values, out=values), firsts)[counts]
    return float(means[counts].std(ddof=1)), float(np.sqrt(squares / (count[counts] - 1)).mean())


def deceleration_capacity(intervals_ms: Floats, gap_before: Mask) -> float:
    """Return the mean of (x[i] + x[i+1] − x[i−1] − x[i−2]) / 4 where x[i] exceeds x[i−1].

    All four must be accepted, with no gap among them.
    """
    earlier, before, anchor, after = (
        intervals_ms[i:][: max(len(intervals_ms) - 3, 0)] for i in range(4)
    )
    steps = (anchor + after - before - earlier) / 4
    # Equal intervals, as differences of times, differ by a rounding.
    slows = (anchor > before + 1e-6) & (anchor <= before * (1 + LARGEST_DECELERATION))
    broken = gap_before[1:-2] | gap_before[2:-1] | gap_before[3:]
    steps = steps[slows & ~broken & ~np.isnan(steps)]
    return float(steps.mean()) if len(steps) >= FEWEST_DECELERATIONS else math.nan
