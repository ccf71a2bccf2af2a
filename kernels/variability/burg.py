"""Burg's method for an autoregression, on a series with holes."""

import math

from kernels.arrays import Floats
from kernels.jit import borrowing_kernel

# Prediction is never taken as better than this share of the variance, so that all stays finite.
LEAST_UNEXPLAINED = 1e-10


@borrowing_kernel
def burg(errors: Floats, steps: Floats, residuals: Floats) -> tuple[int, float, float]:
    """Return the order that Akaike's rule picks, its residuals' variance, and its criterion.

    Both rows of `errors` begin as the values, with NaN for those that are not known; only unbroken
    runs are used. `steps` gets the reflection coefficients, and its length is the highest order
    that is tried. `residuals` gets those of the best order, with NaN where there is none.
    """
    forward, backward, length = errors[0], errors[1], errors.shape[1]
    count, energy = 0, 0.0
    for i in range(length):
        residuals[i] = forward[i]
        if not math.isnan(forward[i]):
            count, energy = count + 1, energy + forward[i] ** 2
    variance = max(energy / count, LEAST_UNEXPLAINED)
    cost = count * math.log(variance)
    best = 0, variance, cost
    for order in range(1, len(steps) + 1):
        used, energy, product = 0, 0.0, 0.0
        for i in range(order, length):
            ahead, behind = forward[i], backward[i - order]
            if not math.isnan(ahead + behind):
                used, product = used + 1, product + ahead * behind
                energy += ahead * ahead + behind * behind
        if used < 4 * order or energy <= LEAST_UNEXPLAINED * used:
            break
        step = steps[order - 1] = 2 * product / energy * (1 - LEAST_UNEXPLAINED)
        forward[order - 1] = math.nan
        for i in range(order, length):
            ahead, behind = forward[i], backward[i - order]
            forward[i], backward[i - order] = ahead - step * behind, behind - step * ahead
        variance *= 1 - step * step
        # A step from few values explains more by chance, and pays for it.
        cost += count * math.log(1 - step * step) + 2 * count / used
        if cost < best[2]:
            best = order, variance, cost
            for i in range(length):
                residuals[i] = forward[i]
    return best
