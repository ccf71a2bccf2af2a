"""Count what screening found, in each of many windows over one series."""

from kernels.arrays import Codes, Floats, Integers, Mask
from kernels.jit import borrowing_kernel, stage
from kernels.screening import verdicts as v


@borrowing_kernel
def tally(
    times: Floats,
    codes: Codes,
    gap_before: Mask,
    irregular: Mask,
    firsts: Integers,
    stops: Integers,
    out: Integers,
) -> None:
    """Write a column for each window: its values, the rejected, irregular and paced, and its ticks.

    A window runs from its place in `firsts` up to that in `stops`. If they move forwards, each
    value is looked at twice in all. The time before a window's first value does not count.
    """
    first = stop = rejected = uneven = paced = ticks = 0
    for window in range(len(firsts)):
        if not first <= firsts[window] < stop <= stops[window]:
            first = stop = firsts[window]
            rejected = uneven = paced = ticks = 0
        while stop < stops[window] or first < firsts[window]:
            if stop < stops[window]:
                at, sign, stop = stop, 1, stop + 1
            else:
                at, sign, first = first, -1, first + 1
            rejected += sign * (codes[at] != v.ACCEPTED)
            uneven += sign * irregular[at]
            paced += sign * (codes[at] == v.PACED)
            ticks += sign * _covered(times, codes, gap_before, at)
        outside = _covered(times, codes, gap_before, first) if first < stop else 0
        out[0, window], out[1, window], out[2, window] = stop - first, rejected, uneven
        out[3, window], out[4, window] = paced, ticks - outside


@stage
def _covered(times: Floats, codes: Codes, gap_before: Mask, at: int) -> int:
    """A value covers the time since the one before, unless that was a gap or it is no reading."""
    if at == 0 or gap_before[at] or codes[at] == v.INVALID or codes[at] == v.OUT_OF_RANGE:
        return 0
    return int((times[at] - times[at - 1]) * v.TICKS_A_SECOND)
