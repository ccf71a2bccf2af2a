"""Count the runs of values that resemble each other, for sample entropy."""

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Integers
from kernels.jit import borrowing_kernel

Ranks = NDArray[np.int32]


@borrowing_kernel
def count_matches(
    stops: Integers, ranks: Ranks, lowest: Ranks, highest: Ranks, stride: int
) -> tuple[int, int]:
    """Return how many pairs of runs match in their first two values, and how many in all three.

    The runs are sorted by their first value, and run i matches those up to `stops[i]` in it. The
    other arrays have a row for the second value and one for the third: its rank, and the ranks
    that match it. Small whole numbers fill a vector register best. Every `stride`th run is tried.
    """
    two = three = 0
    for i in range(0, len(stops), stride):
        second, third = ranks[0, i + 1 : stops[i]], ranks[1, i + 1 : stops[i]]
        low_2, high_2, low_3, high_3 = lowest[0, i], highest[0, i], lowest[1, i], highest[1, i]
        of_two = of_three = np.int32(0)
        for j in range(len(second)):
            near = (second[j] >= low_2) & (second[j] <= high_2)
            of_two = np.int32(of_two + near)
            of_three = np.int32(of_three + (near & (third[j] >= low_3) & (third[j] <= high_3)))
        two, three = two + int(of_two), three + int(of_three)
    return two, three
