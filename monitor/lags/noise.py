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
# A longer series is fitted by runs that are spread evenly over it.
_MOST_FITTED, _RUN = 200_000, 1000
# A fitted autoregression has forgotten its past within this many values.
_LONGEST_MEMORY = 2048


class SamplingNoise(NamedTuple):
    """The errors of ln SD1 at each lag, followed by those of ln SD2. NaN where unknown."""

    covariance: Floats
    shortfall: Floats
    """By how much each falls short on average, as the series' own mean is taken out of it."""


class Sample(NamedTuple):
    """A series as far as its noise goes: the process that fits it, if any, and how much of it."""

    process: Process | None
    length: int
    rejected_share: float
    weights: Floats
    """One over the root of each statistic's pairs; NaN for one that has no band."""

    def noise(self, process: Process | None = None) -> SamplingNoise:
        """Return the noise in its curves, or what that would be if another `process` made it."""
        process, each = process or self.process, self.weights
        if process is None or self.process is None:
            return SamplingNoise(np.outer(each, each), each)
        per_pair, shortfall = _noise_of(process, len(each) // 2, self.length, self.rejected_share)
        return SamplingNoise(per_pair * each * each[:, None], shortfall + 0 * each)

    def pooled_noise(self, other: "Sample") -> SamplingNoise:
        """Return its noise if one process made both series. A short one alone looks too calm."""
        share = other.length / (self.length + other.length or 1)
        own, theirs = self.noise(), self.noise(other.process)
        return SamplingNoise(
            *((1 - share) * a + share * b for a, b in zip(own, theirs, strict=True))
        )


def sample_of(values: Floats, gap_before: Mask, curves: LagCurves) -> Sample:
    """Fit the `values` that gave these `curves`. Rejected ones are NaN."""
    pairs = np.tile(curves.pairs, 2)
    if len(breaks := np.flatnonzero(gap_before[1:])):
        values = np.insert(values, breaks + 1, np.nan)
    known = np.abs(values) <= 1e140  # As in the curves.
    kept = values[known]
    varies = np.minimum(curves.sd1, curves.sd2) > rounding_of(kept)
    usable = (pairs >= FEWEST_PAIRS) & np.tile(varies, 2)
    weights = np.where(usable, 1 / np.sqrt(np.maximum(pairs, 1)), np.nan)
    if not usable.any():
        return Sample(None, 0, 0.0, weights)
    rejected_share = 1 - len(kept) / (len(values) - len(breaks))
    if (stride := len(kept) // _MOST_FITTED + 1) > 1:
        runs = np.lib.stride_tricks.sliding_window_view(values, _RUN)[:: stride * _RUN]
        values = np.pad(runs, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        known = np.abs(values) <= 1e140
    process = fit_process(np.where(known, (values - kept.mean()) / kept.std(), 0.0), known)
    return Sample(process, len(kept), rejected_share, weights)


def rounding_of(values: Floats) -> float:
    """Return the variation that is mere rounding, as in equal intervals taken from their times."""
    return 1e-9 * float(np.fmax.reduce(np.abs(values), initial=0.0))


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
    for angle, power, wander in process.tones:
        gain = 1 + sign * np.cos(angle * lag)
        variance += power * gain
        with_noise = 4 * power * density[round(angle / (2 * math.pi) * size)]
        # The series ends in mid-cycle, and each lost pair takes a random part of a cycle with it.
        cut_short = power**2 / (4 * count * max(math.sin(angle), 1 / count) ** 2)
        ends = np.outer(sign * gain, sign * gain) * np.cos(angle * (lag - lag[:, None]))
        covariance += with_noise * np.outer(gain, gain) + cut_short * ends
        # A frequency that is a little off moves the far lags most.
        slope = power * sign * lag * np.sin(angle * lag)
        covariance += wander * np.outer(slope, slope)
        # The pairs at the ends, which each lag has or lacks, meet the noise by themselves.
        covariance += np.diag(with_noise * gain * lag / count)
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
