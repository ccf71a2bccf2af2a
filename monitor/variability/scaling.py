"""Detrended fluctuation analysis, after Peng and others (1995)."""

import functools
import math

import numpy as np

from kernels.arrays import Floats, Mask

SHORT_BOXES, LONG_BOXES = range(4, 17), range(16, 65)
LEAST_FOR_SHORT, LEAST_FOR_LONG = 100, 256
_FEWEST_BOXES = 3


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
    squares = []
    for size in sizes:
        boxes = np.concatenate([run[: len(run) // size * size] for run in runs]).reshape(-1, size)
        if len(boxes) < _FEWEST_BOXES:
            return math.nan
        line = _line(size)
        boxes -= boxes @ line @ line.T
        rest = boxes.ravel()
        squares.append(rest @ rest / len(rest))
    if min(squares) <= 1e-20 * float(profile @ profile) / len(profile):
        return math.nan
    scale = np.log(sizes) - np.log(sizes).mean()
    return float(scale @ np.log(squares) / (2 * scale @ scale))


@functools.cache
def _line(size: int) -> Floats:
    """Return a constant and a slope, as orthonormal columns."""
    columns = np.column_stack((np.ones(size), np.arange(size) - (size - 1) / 2))
    unit: Floats = columns / np.linalg.norm(columns, axis=0)
    return unit
