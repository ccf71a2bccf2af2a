"""The places in a series that deserve a look, ordered by how much they move its curves."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernels.arrays import Floats, Mask
from monitor.model.settings import Window
from monitor.model.values import Values, Verdict

# A value that counts is suspect if it lies this many robust SDs from the median of its neighbours.
_FAR_SDS = 4.0
_NEIGHBOURS = 11
_SD_PER_MEDIAN_DEVIATION = 1.4826
# Suspects with at most this many other values between them are one place.
_MOST_BETWEEN = 2
_MOST_LAGS = 20


class Place(NamedTuple):
    """Suspect values, from the one at `first_s` to the one at `last_s`."""

    first_s: float
    last_s: float
    values: int
    counted: int
    """How many of the suspect ones count towards the curves."""
    effect: float
    """By what share it moves SD1 over the lags, in a window around it."""


def doubtful_places(values: Values, window: Window, max_lag: int, decided: Mask) -> list[Place]:
    """Return the places among `values`, the weightiest first.

    Suspect are the values that screening left out, and those that count but lie far from their
    neighbours. Those that a person has `decided` on are not. A place's effect is how far SD1,
    pooled over the lags up to `max_lag`, moves in a `window` around it if its values are left out.
    To that is added the chance error from those that are left out already.
    """
    settled = decided | np.isin(values.verdict, (Verdict.EDITED, Verdict.LABELLED))
    is_suspect = ~settled & (~values.accepted | _is_far(values))
    suspects = np.flatnonzero(is_suspect)
    if len(suspects) == 0:
        return []
    breaks = np.flatnonzero(np.diff(suspects) > _MOST_BETWEEN + 1)
    first, stop = suspects[np.r_[0, breaks + 1]], suspects[np.r_[breaks, -1]] + 1
    if window.seconds is None:
        half = (window.count or 0) // 2
        low, high = np.maximum(first - half, 0), np.minimum(stop + half, len(values))
    else:
        low = values.time.searchsorted(values.time[first] - window.seconds / 2)
        high = values.time.searchsorted(values.time[stop - 1] + window.seconds / 2, "right")

    squares, pairs = _differences(values, min(max_lag, _MOST_LAGS))
    # A pair is entered at both its ends, so a place takes twice its own entries out of the sums.
    all_squares, all_pairs = _sums(squares, low, high), _sums(pairs, low, high)
    own_squares = 2 * _sums(squares * is_suspect, first, stop)
    own_pairs = 2 * _sums(pairs * is_suspect, first, stop)
    with np.errstate(all="ignore"):
        without = np.maximum(all_squares - own_squares, 0) / (all_pairs - own_pairs)
        moved = np.abs(np.sqrt(without / (all_squares / all_pairs)) - 1)
    counted = _sums(is_suspect & values.accepted, first, stop)
    moved = np.where(np.isfinite(moved), moved, counted > 0)
    lost = _sums(is_suspect, first, stop) - counted
    effect = moved + np.sqrt(lost / 2) / np.maximum(high - low - lost, 1)
    columns = values.time[first], values.time[stop - 1], stop - first, counted.astype(int), effect
    order = np.argsort(-effect, kind="stable")
    return list(map(Place, *(column[order].tolist() for column in columns)))


def _is_far(values: Values) -> Mask:
    is_far, kept = np.zeros(len(values), np.bool_), values.value[values.accepted]
    if len(kept) > _NEIGHBOURS:
        around = sliding_window_view(np.pad(kept, _NEIGHBOURS // 2, "reflect"), _NEIGHBOURS)
        away = np.abs(kept - np.median(around, axis=1))
        # Coarse readings mostly equal their median, and those must not make every step suspect.
        usual = np.median(away[away > 0]) if np.median(away) == 0 < away.max() else np.median(away)
        is_far[values.accepted] = away > _FAR_SDS * _SD_PER_MEDIAN_DEVIATION * usual
    return is_far


def _differences(values: Values, max_lag: int) -> tuple[Floats, Floats]:
    """Return each value's sum of squared differences in the pairs that count, and their number."""
    masked, run = values.masked(), values.gap_before.cumsum()
    squares, pairs = np.zeros((2, len(values)))
    for lag in range(1, min(max_lag, len(values) - 1) + 1):
        square = (masked[lag:] - masked[:-lag]) ** 2
        counts = np.isfinite(square) & (run[lag:] == run[:-lag])
        square[~counts] = 0
        for end in (slice(lag, None), slice(None, -lag)):
            squares[end] += square
            pairs[end] += counts
    return squares, pairs


def _sums(each: np.ndarray, first: np.ndarray, stop: np.ndarray) -> Floats:
    totals = np.concatenate(([0.0], each.cumsum(dtype=float)))
    sums: Floats = totals[stop] - totals[first]
    return sums
