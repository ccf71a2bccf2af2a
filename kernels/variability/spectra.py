"""Two ways to a spectrum of values that come at uneven times."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import borrowing_kernel


@borrowing_kernel
def resample(times: Floats, values: Floats, step_s: float, work: Floats, out: Floats) -> None:
    """Read the natural cubic spline through the values every `step_s`, from the first time on.

    Times must rise. `work` has two rows of zeros, as long as the values.
    """
    last = len(times) - 1
    bend, ratio = work[0], work[1]
    for i in range(1, last):
        before, after = times[i] - times[i - 1], times[i + 1] - times[i]
        turn = (values[i + 1] - values[i]) / after - (values[i] - values[i - 1]) / before
        pivot = 2 * (before + after) - before * ratio[i - 1]
        ratio[i], bend[i] = after / pivot, (6 * turn - before * bend[i - 1]) / pivot
    for i in range(last - 1, 0, -1):
        bend[i] -= ratio[i] * bend[i + 1]
    i = 0
    for index in range(len(out)):
        time = times[0] + index * step_s
        while i < last - 1 and times[i + 1] < time:
            i += 1
        width = times[i + 1] - times[i]
        late = (time - times[i]) / width
        early = 1 - late
        curve = (early * early - 1) * early * bend[i] + (late * late - 1) * late * bend[i + 1]
        out[index] = early * values[i] + late * values[i + 1] + curve * width * width / 6


@borrowing_kernel
def lomb_sums(times: Floats, values: Floats, step_hz: float, work: Floats, sums: Floats) -> None:
    """Sum x·cos, x·sin, cos² and cos·sin over the values, at the multiples of `step_hz` from 1.

    `sums` has a row for each frequency, and `work` four rows as long as the values. Each value's
    phase is turned on from one frequency to the next, which spares nearly all the sines.
    """
    cos, sin, turn_cos, turn_sin = work[0], work[1], work[2], work[3]
    for i in range(len(times)):
        angle = 2 * np.pi * step_hz * times[i]
        cos[i] = turn_cos[i] = math.cos(angle)
        sin[i] = turn_sin[i] = math.sin(angle)
    for row in range(len(sums)):
        xc = xs = cc = cs = 0.0
        for i in range(len(times)):
            c, s = cos[i], sin[i]
            xc, xs, cc, cs = xc + values[i] * c, xs + values[i] * s, cc + c * c, cs + c * s
            cos[i], sin[i] = c * turn_cos[i] - s * turn_sin[i], s * turn_cos[i] + c * turn_sin[i]
        sums[row, 0], sums[row, 1], sums[row, 2], sums[row, 3] = xc, xs, cc, cs


@borrowing_kernel
def take_out_slow_waves(
    times: Floats, values: Floats, step_hz: float, count: int, work: Floats
) -> None:
    """Subtract from the values their least-squares sinusoid at each of `count` frequencies in turn.

    Those are the multiples of `step_hz` from 1. `work` has four rows as long as the values.
    """
    cos, sin, turn_cos, turn_sin = work[0], work[1], work[2], work[3]
    for i in range(len(times)):
        angle = 2 * np.pi * step_hz * times[i]
        cos[i] = turn_cos[i] = math.cos(angle)
        sin[i] = turn_sin[i] = math.sin(angle)
    for _ in range(count):
        xc = xs = cc = cs = 0.0
        for i in range(len(times)):
            c, s = cos[i], sin[i]
            xc, xs, cc, cs = xc + values[i] * c, xs + values[i] * s, cc + c * c, cs + c * s
        ss = len(times) - cc
        determinant = max(cc * ss - cs * cs, 1e-6)
        of_cos, of_sin = (ss * xc - cs * xs) / determinant, (cc * xs - cs * xc) / determinant
        for i in range(len(times)):
            c, s = cos[i], sin[i]
            values[i] -= of_cos * c + of_sin * s
            cos[i], sin[i] = c * turn_cos[i] - s * turn_sin[i], s * turn_cos[i] + c * turn_sin[i]
