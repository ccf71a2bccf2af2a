"""Sample entropy (Richman and Moorman, 2000), and the same over scales (Costa and others, 2002)."""

import math

import numpy as np

from kernels.arrays import Floats, Mask
from kernels.variability.matches import count_matches

LEAST_VALUES = 100
TOLERANCE_SD, MULTISCALE_TOLERANCE_SD = 0.2, 0.15
SCALES, SUMMED_SCALES = 20, 5
# Beyond this many runs, about a day and a half, only an even sample of them is held against all the
# others. The cost then grows with the length, and not with its square.
MOST_RUNS_TRIED = 150_000


def sample_entropy(values: Floats, gap_before: Mask, tolerance: float) -> float:
    """Return −ln of the chance that runs which match for two values also match in the third.

    A run that holds a rejected value or spans a gap is left out.
    """
    known = ~np.isnan(values)
    if np.count_nonzero(known) < LEAST_VALUES or not tolerance > 0:
        return math.nan
    follows = known[1:] & known[:-1] & ~gap_before[1:]
    levels = np.unique(values[known])
    lowest = levels.searchsorted(levels - tolerance).astype(np.int32)
    highest = levels.searchsorted(levels + tolerance, side="right").astype(np.int32) - 1
    rank, whole = levels.searchsorted(values).astype(np.int32), follows[1:] & follows[:-1]
    runs = np.array([rank[:-2][whole], rank[1:-1][whole], rank[2:][whole]])
    runs = runs.take(runs[0].argsort(kind="stable"), axis=1)
    first, later = runs[0], runs[1:]
    stops = first.searchsorted(highest, side="right")[first]
    stride = 1 + len(first) // MOST_RUNS_TRIED
    two, three = count_matches(stops, later, lowest[later], highest[later], stride)
    return math.log(two / three) if three else math.nan


def entropy_at_scale(values: Floats, gap_before: Mask, tolerance: float, scale: int) -> float:
    """Return the sample entropy of the means of each `scale` values.

    A mean is of the accepted values. It is rejected unless they are most, with no gap among them.
    """
    if scale == 1:
        return sample_entropy(values, gap_before, tolerance)
    count = len(values) // scale
    if count < LEAST_VALUES:
        return math.nan
    blocks = values[: count * scale].reshape(count, scale)
    gaps = gap_before[: count * scale].reshape(count, scale)
    accepted = scale - np.isnan(blocks).sum(axis=1)
    usable = (2 * accepted > scale) & ~gaps[:, 1:].any(axis=1)
    means = np.nansum(blocks, axis=1) / np.where(usable, accepted, np.nan)
    return sample_entropy(means, gaps[:, 0], tolerance)
