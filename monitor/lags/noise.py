"""How far a series' lag curves would scatter if the same process ran again.

SD1² and SD2² are variances of x[i+k] ∓ x[i], so Bartlett's formula gives their covariances from
those of a fitted process. That is what a bootstrap from the process would converge to, without
its random draws.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.lags.curves import LagCurves
from monitor.lags.process import Process, fit_process

# With fewer pairs, the process itself is a guess.
FEWEST_PAIRS = 20
# A fitted autoregression has forgotten its past within this many values.
_LONGEST_MEMORY = 2048


class SamplingNoise(NamedTuple):
    """The errors of ln SD1 at each lag, followed by those of ln SD2. NaN where unknown."""

    covariance: Floats
    shortfall: Floats
    """By how much each falls short on average, as the series' own mean is taken out of it."""


def sampling_noise(values: Floats, gap_before: Mask, curves: LagCurves) -> SamplingNoise:
    """Return the noise in the `curves` of these `values`, of which rejected ones are NaN."""
    pairs = np.tile(curves.pairs, 2)
    usable = (pairs >= FEWEST_PAIRS) & np.tile((curves.sd1 > 0) & (curves.sd2 > 0), 2)
    if not usable.any():
        return SamplingNoise(np.full((len(pairs), len(pairs)), np.nan), np.full(len(pairs), np.nan))
    if len(breaks := np.flatnonzero(gap_before[1:])):
        values = np.insert(values, breaks + 1, np.nan)
    known = np.abs(values) <= 1e140  # As in the curves.
    kept = values[known]
    process = fit_process(np.where(known, (values - kept.mean()) / kept.std(), 0.0), known)
    rejected_share = 1 - len(kept) / (len(values) - len(breaks))
    per_pair, shortfall = _noise_of(process, len(curves.pairs), len(kept), rejected_share)
    each = np.where(usable, 1 / np.sqrt(np.maximum(pairs, 1)), np.nan)
    return SamplingNoise(per_pair * each * each[:, None], np.where(usable, shortfall, np.nan))


def _noise_of(
    process: Process, max_lag: int, count: int, rejected_share: float
) -> tuple[Floats, Floats]:
    """Return the covariances, times the number of pairs, and the shortfalls."""
    lag, sign = np.tile(np.arange(1, max_lag + 1), 2), np.repeat([-1.0, 1.0], max_lag)
    reach = min(count, _LONGEST_MEMORY)
    size = 1 << (8 * (reach + max_lag)).bit_length()
    response = np.fft.rfft(process.noise.weights, size)
    density = process.noise.variance / (response.real**2 + response.imag**2 + 1e-20)
    # A resonance may be narrower than the grid, which would miss its power or multiply it.
    density = np.minimum(density, size / 4)
    own = np.fft.irfft(density)

    # Row i is the autocovariance of the differences or sums whose variance is statistic i.
    apart = np.arange(reach)
    shifted = (own[apart + lag[:max_lag, None]] + own[apart - lag[:max_lag, None]]) / 2
    rows = np.concatenate((own[:reach] - shifted, own[:reach] + shifted))
    times = np.where(apart, 2.0, 1.0) * (1 - apart / count)
    of_mean = rows @ times / count
    rows -= of_mean[:, None]
    of_noise = np.maximum(rows[:, 0], 1e-12)
    covariance = 2 * (rows * times) @ rows.T
    covariance += _excess_kurtosis(process.noise.residuals) * np.outer(of_noise, of_noise)

    variance = of_noise.copy()
    for angle, power in process.tones:
        gain = 1 + sign * np.cos(angle * lag)
        variance += power * gain
        with_noise = 4 * power * density[round(angle / (2 * math.pi) * size)]
        # The series ends in mid-cycle, and each lost pair takes a random part of a cycle with it.
        cut_short = power**2 / (4 * count * max(math.sin(angle), 1 / count) ** 2)
        covariance += (with_noise + cut_short) * np.outer(gain, gain)
        covariance += np.diag(rejected_share * (power * gain) ** 2)
    return covariance / (4 * np.outer(variance, variance)), np.log1p(of_mean / variance) / 2


def _excess_kurtosis(residuals: Floats) -> float:
    """Return it on the high side, since most samples of a heavy tail look lighter than it is."""
    squares = residuals**2
    count, mean = len(squares), float(squares.mean())
    if mean <= 0:
        return 0.0
    squares = squares / mean - 1
    spread = float(squares @ squares) / count
    doubt = float((squares * squares - 2 * spread * squares).std()) / math.sqrt(count)
    # Large residuals come in bursts, which count as fewer and larger ones.
    span = max(1, round(count ** (1 / 3)))
    sums = np.cumsum(squares)
    sums = sums[span:] - sums[:-span]
    in_bursts = float(sums @ sums) / (span * max(len(sums), 1))
    return max(max(spread, in_bursts) + doubt - 2, -1.0)
