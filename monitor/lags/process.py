"""A random process that could have made a series: an autoregression, and any steady tones.

A tone is fitted apart because its power does not wander. An autoregression would mimic it with a
resonance whose power does, and the bands for paced breathing would be far too wide.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.arrays import Floats, Mask
from kernels.variability.burg import burg

MOST_TONES = 3
# No rhythm of the body keeps its phase for more values than this, so none is looked for.
LONGEST_WITH_TONES = 5000
# With fewer cycles in the series, a tone cannot be told from a drift.
FEWEST_CYCLES = 4
# The best of n frequencies improves twice the log-likelihood by about 2 ln n through chance alone.
# A tone must beat that by this much.
TONE_MARGIN = 8.0
# A tone's phase is followed through this many parts of the series.
_PARTS = 5


class Tone(NamedTuple):
    """A sinusoid, with its `angle` in radians a value, and its variance as its `power`."""

    angle: float
    power: float
    wander: float
    """The variance that its phase gains with each value. Breaths keep time, and not to the beat."""


class Autoregression(NamedTuple):
    """A filter that whitens a series."""

    weights: Floats
    """The first is 1."""
    residuals: Floats
    variance: float
    """Of the residuals."""
    cost: float
    """Akaike's criterion: lower is better."""


class Process(NamedTuple):
    """An autoregression, with tones added to it."""

    noise: Autoregression
    tones: tuple[Tone, ...]


def fit_process(values: Floats, known: Mask) -> Process:
    """Fit `values` of mean 0 and variance 1. Where they are not `known` they must be 0."""
    count = int(np.count_nonzero(known))
    most = max(1, min(int(10 * math.log10(count)), count // 8))
    fits = [Process(_burg(values, known, most), ())]
    if len(values) <= LONGEST_WITH_TONES:
        price = 2 * math.log(count) + TONE_MARGIN
        # One tone of two may gain little while the other is left, so a failure is not the end.
        for _ in range(MOST_TONES):
            tone, values = _strongest_tone(values, known)
            fits.append(Process(_burg(values, known, most), (*fits[-1].tones, tone)))
            if len(fits) > 2 and fits[-1].noise.cost + price > fits[-3].noise.cost:
                break
        return min(fits, key=lambda fit: fit.noise.cost + price * len(fit.tones))
    return fits[0]


def _burg(values: Floats, known: Mask, most: int) -> Autoregression:
    """Burg's method on the unbroken runs, at the order up to `most` that Akaike's rule picks."""
    errors = np.tile(np.where(known, values, np.nan), (2, 1))
    steps, residuals = np.empty(most), np.empty(len(values))
    order, variance, cost = burg(errors, steps, residuals)
    weights = [1.0]
    for step in steps[:order].tolist():
        weights = [a - step * b for a, b in zip([*weights, 0], [0, *weights[::-1]], strict=True)]
    return Autoregression(np.array(weights), residuals[~np.isnan(residuals)], variance, cost)


def _strongest_tone(values: Floats, known: Mask) -> tuple[Tone, Floats]:
    """Return the sinusoid that stands out most, and the values without it."""
    length = len(values)
    size = 1 << (8 * length).bit_length()
    # Half whitened, so that neither a drift nor the noise near the highest frequency wins.
    memory = min(max(float(values[1:] @ values[:-1]) / (float(values @ values) or 1.0), 0.0), 0.8)
    level = np.abs(np.fft.rfft((values[1:] - memory * values[:-1]) * known[1:] * known[:-1], size))
    edge = min(FEWEST_CYCLES * size // length, size // 4)
    peak = edge + int(level[edge : -size // length].argmax())
    below, at, above = level[peak - 1 : peak + 2].tolist()
    bend = below - 2 * at + above
    offset = min(max(0.5 * (below - above) / bend, -1.0), 1.0) if bend < 0 else 0.0
    angle = 2 * math.pi * (peak + offset) / size
    phase = angle * np.arange(length)
    basis = np.array([np.cos(phase), np.sin(phase), np.ones(length)]) * known
    terms = np.linalg.solve(basis @ basis.T + 1e-9 * np.eye(3), basis @ values)
    turned = np.add.reduceat(
        values * (basis[0] - 1j * basis[1]), np.arange(_PARTS) * length // _PARTS
    )
    slips = np.angle(turned[1:] * turned[:-1].conj())
    # The means of neighbouring parts of a random walk differ by 2/3 of what it gains in one part.
    wander = 1.5 * float(slips @ slips) / (_PARTS - 2) * _PARTS / length
    return Tone(angle, float(terms[:2] @ terms[:2]) / 2, wander), values - terms @ basis
