"""The hot loop: add each pair of a run of values to its lag's sums.

As many lags are taken at a time as a register holds, so their sums stay in registers for the whole
run. Each sum takes its terms in order, and a pair that does not count adds zero. For a run in
which all count, as most do in a clean recording, the compiler makes a second loop with no masks. It
gives the same sums.
"""

from collections.abc import Callable

import numpy as np

from kernels.arrays import Floats
from kernels.jit import Record, stage
from kernels.lags.state import AA, AB, BB, DD, LANES, SS, A, B, N
from kernels.lanes import REGISTER, add_product, backwards, store, where_below
from kernels.lanes import load_register as load

# Where a value's partners lie: behind one that arrives, and ahead of one that leaves.
_BACK, _AHEAD = -1, 1
_STEPS, _ONES = np.arange(float(REGISTER)), np.ones(REGISTER)


def _sweep(way: int) -> Callable[[Record, Floats, int, int, Floats, int, Floats], None]:
    """Compile the loop for one direction, so that it holds no choice between them."""

    @stage
    def sweep(
        tile: Record,
        sums: Floats,
        first_lag: int,
        most: int,
        values: Floats,
        start: int,
        lags: Floats,
    ) -> None:
        """Pair the values from `start` on with their partners, each up to its entry in `lags`.

        The `tile` begins at `first_lag`, and no lag is above `most`.
        """
        is_whole = _is_whole(values, start - most if way == _BACK else start, lags, most)
        for lane in range(0, min(LANES, most + 1 - first_lag), REGISTER):
            lag = first_lag + lane
            own_lags = load(_STEPS, 0) + (lag - 0.5)
            shift_a, shift_b = load(tile.shift_a, lane), load(tile.shift_b, lane)
            n, sum_a, sum_b = load(sums[N], lane), load(sums[A], lane), load(sums[B], lane)
            aa, bb, ab = load(sums[AA], lane), load(sums[BB], lane), load(sums[AB], lane)
            dd, ss = load(sums[DD], lane), load(sums[SS], lane)
            # The values that this leaves out have no partner so far off, and none may be read.
            far = lag + REGISTER - 1
            first = max(far - start, 0) if way == _BACK else 0
            stop = len(lags) if way == _BACK else min(len(lags), len(values) - start - far)
            for index in range(first, stop):
                at = start + index
                own, paired = values[np.uint64(at)], lags[np.uint64(index)]
                if way == _BACK:
                    other = backwards(load(values, at - far))
                    a, b = other - shift_a, own - shift_b
                else:
                    other = load(values, at + lag)
                    a, b = own - shift_a, other - shift_b
                counted = load(_ONES, 0)
                if not is_whole:
                    # A rejected partner is NaN, and so is this bound, which then nothing is below.
                    bound = 0.0 * other + paired
                    a, b = where_below(own_lags, bound, a), where_below(own_lags, bound, b)
                    counted = where_below(own_lags, bound, counted)
                n, sum_a, sum_b, d, s = n + counted, sum_a + a, sum_b + b, b - a, b + a
                aa, bb, ab = add_product(aa, a, a), add_product(bb, b, b), add_product(ab, a, b)
                dd, ss = add_product(dd, d, d), add_product(ss, s, s)
            last = load(_ONES, 0) * float(most)
            store(sums[N], lane, where_below(own_lags, last, n))
            store(sums[A], lane, where_below(own_lags, last, sum_a))
            store(sums[B], lane, where_below(own_lags, last, sum_b))
            store(sums[AA], lane, where_below(own_lags, last, aa))
            store(sums[BB], lane, where_below(own_lags, last, bb))
            store(sums[AB], lane, where_below(own_lags, last, ab))
            store(sums[DD], lane, where_below(own_lags, last, dd))
            store(sums[SS], lane, where_below(own_lags, last, ss))

    return sweep


add, evict = _sweep(_BACK), _sweep(_AHEAD)


@stage
def _is_whole(values: Floats, first: int, lags: Floats, most: int) -> bool:
    """Return whether every pair of a run counts, given the place of the `first` value in any."""
    full = 0
    for index in range(len(lags)):
        full += lags[np.uint64(index)] == most
    if not 0 < full == len(lags):
        return False
    known = 0
    for index in range(first, first + full + most):
        known += values[np.uint64(index)] == values[np.uint64(index)]
    return known == full + most
