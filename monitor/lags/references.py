"""The lag curves of white, pink and Brownian noise, to hold a measured curve against."""

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import LagCurves

# Past this distance, pink noise's mean squared difference is a logarithm to five digits.
_PINK_EXACT = 64


def reference_curves(max_lag: int, length: int) -> dict[str, LagCurves]:
    """Return the curves of `length` values of "white", "pink" and "Brownian" noise.

    They come from expected sample variances, so nothing is drawn at random. Each series has unit
    sample variance: multiply `sd1` and `sd2` by a measured standard deviation to compare. Pink
    and Brownian noise spread without bound, which is why their curves depend on the length.
    """
    distance = np.arange(max(length, max_lag, _PINK_EXACT) + 1.0)
    return {
        "white": _curves(np.minimum(distance, 1.0), max_lag, length),
        "pink": _curves(_pink(distance), max_lag, length),
        "Brownian": _curves(distance, max_lag, length),
    }


def _pink(distance: Floats) -> Floats:
    """Integrate (1 − cos 2πfh) / f up to the Nyquist frequency, for each distance h."""
    within = (np.arange(_PINK_EXACT * 32).reshape(_PINK_EXACT, 32) + 0.5) / 32
    near = ((1 - np.cos(np.pi * within)) / within).mean(axis=1).cumsum()
    far = near[-1] + np.log(distance[_PINK_EXACT + 1 :] / _PINK_EXACT)
    return np.concatenate(([0.0], near, far))


def _curves(squared_difference: Floats, max_lag: int, length: int) -> LagCurves:
    lag = np.arange(1, max_lag + 1)
    pairs = np.maximum(length - lag, 0)
    # A sample variance is a sum of squared differences over all pairs of values. `total[n]` is
    # that sum for n successive values, and the sums for x[i + k] ± x[i] follow from it.
    total = np.concatenate(([0.0], squared_difference))
    np.cumsum(np.cumsum(total, out=total), out=total)
    own = 2 * total[pairs]
    shared = total[length] + total[abs(pairs - lag)] - 2 * total[lag]
    shared -= pairs.astype(float) ** 2 * squared_difference[lag]
    variance = total[length] / max(length * (length - 1), 1)
    scale = np.where(pairs >= 3, 2.0 * pairs * (pairs - 1) * variance, np.nan)
    across, along = (own - shared) / scale, (own + shared) / scale
    return LagCurves(pairs, (along - across) / (along + across), np.sqrt(across), np.sqrt(along))
