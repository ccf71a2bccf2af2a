"""What the network is shown of each tick: the trace, and how it compares with the usual beat."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import borrowing_kernel, stage

TICK_HZ = 125.0
INPUTS = 3
# The baseline is the mean of the last half second.
BASELINE = 64
# The usual beat's outline reaches 128 ms either side of its peak, which holds any QRS complex.
HALF = 16
OUTLINE = 2 * HALF + 1
# Waves up to about half the usual beat's height pass as they are, and taller ones are compressed.
LINEAR_GAIN = 2.0

RAMP = np.arange(-HALF, HALF + 1) / np.linalg.norm(np.arange(-HALF, HALF + 1))


@stage
def trace_outline(ticks: Floats, outline: Floats) -> float:
    """Write the first ticks to `outline` without their level and slope, and return its length."""
    level = slope = energy = 0.0
    for index in range(OUTLINE):
        level += (ticks[index] - ticks[0]) / OUTLINE
        slope += (ticks[index] - ticks[0]) * RAMP[index]
    for index in range(OUTLINE):
        outline[index] = ticks[index] - ticks[0] - level - slope * RAMP[index]
        energy += outline[index] ** 2
    return math.sqrt(energy)


@stage
def describe(ticks: Floats, usual: Floats, height: float, room: Floats, inputs: Floats) -> None:
    """Write the inputs for the last of `BASELINE` ticks.

    They are its height over the baseline, and the likeness and the size of the last ticks beside
    the `usual` outline. Those two are zero if no usual beat is known.
    """
    mean = product = energy = 0.0
    for index in range(BASELINE):
        mean += (ticks[index] - ticks[BASELINE - 1]) / BASELINE
    length = trace_outline(ticks[BASELINE - OUTLINE :], room)
    for index in range(OUTLINE):
        product += room[index] * usual[index]
        energy += usual[index] ** 2
    is_known = energy > 0 and length > 0
    inputs[0] = math.asinh(-LINEAR_GAIN * mean / height) if height > 0 else 0.0
    inputs[1] = (product / length / math.sqrt(energy)) ** 3 if is_known else 0.0
    inputs[2] = math.asinh(product / energy) if is_known else 0.0


@borrowing_kernel
def describe_all(ticks: Floats, usual: Floats, height: float, room: Floats, inputs: Floats) -> None:
    """Write a row of `inputs` for each tick from the `BASELINE`th on, as training needs them."""
    for row in range(len(ticks) - BASELINE + 1):
        describe(ticks[row:], usual, height, room, inputs[row])
