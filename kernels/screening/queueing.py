"""Turn beats into the intervals that wait for screening."""

from kernels import findings
from kernels.arrays import Flags, Floats
from kernels.jit import borrowing_kernel
from kernels.screening import verdicts as v

_OF_BOTH_INTERVALS = v.ODD_SHAPE | v.REJECTED_BY_EDIT | v.ACCEPTED_BY_EDIT | findings.TRAITS


@borrowing_kernel
def queue_intervals(
    beats: tuple[Floats, Floats, Flags],
    before: int,
    ms_per_unit: float,
    ignored: int,
    queue: tuple[Floats, Floats, Flags],
    count: int,
) -> int:
    """Add the intervals that `beats` end to the `count` in a `queue`, and return the new count.

    Both are times, intervals and flags. An interval gets what the flags of both its beats say of
    it, less the `ignored` bits. `before` are the flags of the beat before the first.
    """
    times, intervals_ms, flags = beats
    for index in range(len(times)):
        own = flags[index]
        if not own & v.FIRST:
            gap = before & v.GAP_BEFORE if before & v.FIRST else 0
            queue[0][count], queue[1][count] = times[index], intervals_ms[index] / ms_per_unit
            queue[2][count] = (own | before & _OF_BOTH_INTERVALS | gap) & (0xFFFF ^ ignored)
            count += 1
        before = int(own)
    return count
