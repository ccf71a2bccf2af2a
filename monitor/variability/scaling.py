"""Detrended fluctuation analysis, after Peng and others (1995)."""

import functools
import math

import numpy as np

from kernels.arrays import Floats, Mask

SHORT_BOXES, LONG_BOXES = range(4, 17), range(16, 65)
LEAST_FOR_SHORT, LEAST_FOR_LONG = 100, 256
_FEWEST_BOXES = 3
_BOXES_AT_ONCE = 4096


def scaling_exponent(values: Floats, gap_before: Mask, sizes: range, least: int) -> float:
    """Return the slope of ln F(n) over ln n, for boxes of these `sizes` that do not overlap.

    Rejected values are cut out, since few long boxes would be free of them. No box spans a gap.
    """
    known = ~np.isnan(values)
    profile = values[known]
    if len(profile) < least or np.ptp(profile) == 0:
        return math.nan
    profile -= profile.mean()
    np.cumsum(profile, out=profile)
    breaks = np.flatnonzero(gap_before)
    runs = np.split(profile, breaks - np.flatnonzero(~known).searchsorted(breaks))
    squares = np.array([_mean_square(runs, size) for size in sizes])
    if not squares.min() > 1e-20 * float(profile @ profile) / len(profile):
        return math.nan
    scale = np.log(sizes) - np.log(sizes).mean()
    return float(scale @ np.log(squares) / (2 * scale @ scale))


def _mean_square(runs: list[Floats], size: int) -> float:
    """Return that of what a line through each box leaves, or NaN with too few boxes."""
    rest = np.concatenate([run[: len(run) // size * size] for run in runs])
    boxes, line = rest.reshape(-1, size), _line(size)
    for first in range(0, len(boxes), _BOXES_AT_ONCE):
        some = boxes[first : first + _BOXES_AT_ONCE]
        some -= some @ line @ line.T
    return float(rest @ rest / len(rest)) if len(boxes) >= _FEWEST_BOXES else math.nan


@functools.cache
def _line(size: int) -> Floats:
    """Return a constant and a slope, as orthonormal columns."""
    columns = np.column_stack((np.ones(size), np.arange(size) - (size - 1) / 2))
    unit: Floats = columns / np.linalg.norm(columns, axis=0)
    return unit
