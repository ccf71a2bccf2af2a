"""Pack the usual second of samples in one pass, where NumPy takes a dozen."""

import math

import numpy as np

from kernels.arrays import Codes, Floats
from kernels.jit import borrowing_kernel

# Second differences of smaller counts, with their sign, still fit in 32 bits.
LARGEST_COUNT = 1 << 27


@borrowing_kernel
def pack_steps(values: Floats, counts_per_unit: float, zero_count: float, planes: Codes) -> bool:
    """Write each step from count to count, signed in its lowest bit: low bytes, and then high ones.

    Returns False instead if a value is not exactly a count's, or a step needs more than two bytes.
    """
    last = 0
    for index in range(len(values)):
        value = values[index]
        nearest = np.rint(value * counts_per_unit + zero_count)
        if not abs(nearest) < LARGEST_COUNT:
            return False
        count = int(nearest)
        own = (count - zero_count) / counts_per_unit
        step, last = count - last, count
        folded = (step << 1) ^ (step >> 63)
        if own != value or math.copysign(1.0, own) != math.copysign(1.0, value) or folded >> 16:
            return False
        planes[index], planes[len(values) + index] = folded & 0xFF, folded >> 8
    return True
