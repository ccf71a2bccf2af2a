"""What a lag window remembers: its values, and eight sums for each lag."""

import math
from typing import NamedTuple

import numpy as np

from kernels.arrays import Codes, Floats, Records, aligned_records, new_state

# A pair is (a, b) = (earlier, later), each less its lag's shift; d = b − a and s = b + a.
# Six sums would do in exact arithmetic. With DD and SS of their own, a thin ellipse keeps its
# width, which AA + BB − 2·AB would cancel away.
N, A, B, AA, BB, AB, DD, SS = range(8)
SUMS = 8

# Lags lie side by side in tiles of a fixed size. The compiler then knows that the rows cannot
# overlap, and vectorises the loop over lags. Lag 0 pairs each value with itself.
LANES = 32
TILE = np.dtype(
    [
        ("shift_a", np.float64, LANES),
        ("shift_b", np.float64, LANES),
        ("added", np.float64, (SUMS, LANES)),  # Since the last fold.
        ("evicted", np.float64, (SUMS, LANES)),
        ("total", np.float64, (SUMS, LANES)),  # At the last fold.
        ("doubt", np.float64, (SUMS, LANES)),  # A bound on the total's rounding, in roundings.
    ]
)

# Whole vectors are read, so the lag loop looks up to this far past each end of the window.
MARGIN = 16

CURSOR = np.dtype(
    [
        ("max_lag", np.int64),
        ("seconds", np.float64),
        ("count", np.int64),
        ("cumulative", np.bool_),
        ("tail", np.int64),  # The buffer holds the window from tail up to head.
        ("head", np.int64),
        ("folded", np.int64),  # Where head was at the last fold.
        ("changes", np.int64),  # Additions and evictions ever.
        ("held", np.int64),
        ("above_50", np.int64),  # Successive differences, for pNN50 and pNN20.
        ("above_20", np.int64),
    ]
)

SUMMARY = COUNT, ACCEPTED, MEAN, SDNN, RMSSD, PNN50, PNN20, SHARE_REJECTED = range(8)
"""The places of a window's companions in its row."""


class Buffer(NamedTuple):
    """Values in order of arrival."""

    times: Floats
    values: Floats
    """NaN where rejected."""
    reach: Codes
    """How many values came before since the last gap, up to the largest lag."""


def new_cursor(max_lag: int, seconds: float | None, count: int | None) -> Records:
    """Return the bookkeeping of an empty window. With no limit it is cumulative."""
    cursor = new_state(CURSOR)
    cursor["max_lag"] = max_lag
    cursor["tail"] = cursor["head"] = cursor["folded"] = MARGIN
    cursor["seconds"] = math.inf if seconds is None else seconds
    cursor["count"] = np.iinfo(np.int64).max if count is None else count
    cursor["cumulative"] = seconds is None and count is None
    return cursor


def new_tiles(max_lag: int) -> Records:
    """Return zeroed sums for lags 0 to `max_lag`."""
    return aligned_records(max_lag // LANES + 1, TILE)


def new_buffer(capacity: int) -> Buffer:
    """Return room for this many values."""
    return Buffer(np.zeros(capacity), np.zeros(capacity), np.zeros(capacity, np.uint8))
