"""One lag's centred moments: from the running sums while they can be trusted, else recounted.

Running sums forget nothing: after a huge value has left, its rounding errors remain. So each sum
carries a bound on its error. When the bound nears the variance that is being read, the lag is
recounted from the buffer and shifted to its new means.
"""

import math
from typing import NamedTuple

from kernels.jit import Record, stage
from kernels.lags.state import AA, AB, BB, DD, SS, SUMS, A, B, Buffer, N

# Changes between folds of the recent sums into the totals. Short sums round little.
FOLD_EVERY = 128
# A variance is read if its doubt is within this many times itself: an error below 4e-10.
READING_LIMIT = 4e6
# Folding is stricter, so that a reading seldom has to recount.
FOLDING_LIMIT = 1e6
# SD1 and SD2 may be zero while the values vary. They then need only be right to 1e-13 of the
# values, which is the error that the reading limit allows in a relative variance of this size.
NEGLIGIBLE_VARIANCE = 1e-17


class Moments(NamedTuple):
    """Sums of squares and products about the means, which are kept as shift plus offset."""

    n: float
    shift_a: float
    shift_b: float
    offset_a: float
    offset_b: float
    aa: float
    bb: float
    ab: float
    dd: float
    ss: float


@stage
def running(tile: Record, lane: int, recent: float) -> Moments:
    """Centre the totals, with the recent sums included (1.0) or left out (0.0)."""
    n = _sum(tile, N, lane, recent)
    each = 1.0 / n if n > 0 else 0.0
    a, b = _sum(tile, A, lane, recent), _sum(tile, B, lane, recent)
    kept = 1.0 if n > 0 else 0.0
    return Moments(
        n,
        tile.shift_a[lane],
        tile.shift_b[lane],
        a * each,
        b * each,
        kept * _sum(tile, AA, lane, recent) - a * a * each,
        kept * _sum(tile, BB, lane, recent) - b * b * each,
        kept * _sum(tile, AB, lane, recent) - a * b * each,
        kept * _sum(tile, DD, lane, recent) - (b - a) * (b - a) * each,
        kept * _sum(tile, SS, lane, recent) - (b + a) * (b + a) * each,
    )


@stage
def trusted(tile: Record, lane: int, m: Moments, limit: float) -> bool:
    """Whether rounding is small beside each of the four variances."""
    mean = m.shift_a + m.offset_a
    floor = NEGLIGIBLE_VARIANCE * (m.n * mean * mean + m.aa)
    return (m.n == 0) | (  # With no branches, several lags are checked at once.
        (doubt(tile, AA, lane) <= limit * m.aa)
        & (doubt(tile, BB, lane) <= limit * m.bb)
        & (doubt(tile, DD, lane) <= limit * max(m.dd, floor))
        & (doubt(tile, SS, lane) <= limit * max(m.ss, floor))
    )


@stage
def doubt(tile: Record, row: int, lane: int) -> float:
    """Bound the error in a sum of squares, in units of one rounding."""
    recent = tile.added[row, lane] + tile.evicted[row, lane]
    bound: float = tile.doubt[row, lane] + FOLD_EVERY * recent + abs(tile.total[row, lane])
    return bound


@stage
def restart(tile: Record, lane: int, m: Moments) -> None:
    """Set a lag's sums to these moments, shifted to their means."""
    for row in range(SUMS):
        tile.added[row, lane] = tile.evicted[row, lane] = 0.0
    shift_a, shift_b = m.shift_a + m.offset_a, m.shift_b + m.offset_b
    a, b = m.offset_a - (shift_a - m.shift_a), m.offset_b - (shift_b - m.shift_b)
    tile.shift_a[lane], tile.shift_b[lane] = shift_a, shift_b
    total = tile.total
    total[N, lane], total[A, lane], total[B, lane] = m.n, m.n * a, m.n * b
    total[AA, lane] = m.aa + m.n * a * a
    total[BB, lane] = m.bb + m.n * b * b
    total[AB, lane] = m.ab + m.n * a * b
    total[DD, lane] = m.dd + m.n * (b - a) * (b - a)
    total[SS, lane] = m.ss + m.n * (b + a) * (b + a)
    for row in range(SUMS):
        tile.doubt[row, lane] = FOLD_EVERY * total[row, lane]


@stage
def two_pass(buffer: Buffer, first: int, stop: int, lag: int) -> Moments:
    """Count the pairs whose later value lies from `first` up to `stop`."""
    values, reach = buffer.values, buffer.reach
    n = shift_a = shift_b = offset_a = offset_b = 0.0
    for i in range(first, stop):
        if reach[i] >= lag and not math.isnan(values[i - lag] + values[i]):
            if n == 0:
                shift_a, shift_b = values[i - lag], values[i]
            n += 1
            offset_a += values[i - lag] - shift_a
            offset_b += values[i] - shift_b
    if n > 0:
        shift_a, shift_b = shift_a + offset_a / n, shift_b + offset_b / n
    sum_a = sum_b = aa = bb = ab = dd = ss = 0.0
    for i in range(first, stop):
        if reach[i] >= lag and not math.isnan(values[i - lag] + values[i]):
            a, b = values[i - lag] - shift_a, values[i] - shift_b
            sum_a, sum_b = sum_a + a, sum_b + b
            aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
            dd, ss = dd + (b - a) * (b - a), ss + (b + a) * (b + a)
    a, b = sum_a / max(n, 1.0), sum_b / max(n, 1.0)  # What rounding left of the means.
    aa, bb, ab = aa - n * a * a, bb - n * b * b, ab - n * a * b
    dd, ss = dd - n * (b - a) * (b - a), ss - n * (b + a) * (b + a)
    return Moments(n, shift_a, shift_b, a, b, aa, bb, ab, dd, ss)


@stage
def merged(old: Moments, new: Moments) -> Moments:
    """Return the moments of two sets of pairs together."""
    if old.n == 0 or new.n == 0:
        return new if old.n == 0 else old
    n = old.n + new.n
    a = (new.shift_a - old.shift_a) + (new.offset_a - old.offset_a)
    b = (new.shift_b - old.shift_b) + (new.offset_b - old.offset_b)
    weight = old.n * new.n / n
    return Moments(
        n,
        old.shift_a,
        old.shift_b,
        old.offset_a + a * new.n / n,
        old.offset_b + b * new.n / n,
        old.aa + new.aa + weight * a * a,
        old.bb + new.bb + weight * b * b,
        old.ab + new.ab + weight * a * b,
        old.dd + new.dd + weight * (b - a) * (b - a),
        old.ss + new.ss + weight * (b + a) * (b + a),
    )


@stage
def _sum(tile: Record, row: int, lane: int, recent: float) -> float:
    change = tile.added[row, lane] - tile.evicted[row, lane]
    value: float = tile.total[row, lane] + recent * change
    return value
