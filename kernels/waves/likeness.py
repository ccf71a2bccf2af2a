"""What is kept of a wave, and how much two waves differ."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import Record, stage
from kernels.waves.trace import raw, smooth

SHAPE_POINTS = 12

WAVE = np.dtype(
    [
        ("position", np.float64),
        ("amplitude", np.float64),  # From the valley to the peak.
        ("level", np.float64),  # Of the peak.
        ("strength", np.float64),  # On the smooth trace.
        ("duration", np.float64),  # Of the rise, had it been at its steepest throughout.
        ("interval", np.float64),  # Since the wave before.
        ("roughness", np.float64),  # White noise on the trace, as a share of the size.
        ("traits", np.int64),
        ("form", np.float64, SHAPE_POINTS),
    ]
)

# The mean size of a third difference of white noise, in standard deviations.
_THIRD_DIFFERENCE = math.sqrt(20 * 2 / math.pi)
MAINS_HZ = (50.0, 60.0)
HUM_TAPS = 4 + 2 * len(MAINS_HZ)


@stage
def take_shape(wave: Record, trace: Record, start: float, stop: float, untilt: bool) -> None:
    """Sample a stretch of the smooth trace, free of offset and gain, and of tilt if asked."""
    middle = (SHAPE_POINTS - 1) / 2
    mean = tilt = 0.0
    for index in range(SHAPE_POINTS):
        position = start + (stop - start) * index / (SHAPE_POINTS - 1)
        point = math.ceil(position)
        value = smooth(trace, point)
        wave.form[index] = value + (smooth(trace, point - 1) - value) * (point - position)
        mean += wave.form[index] / SHAPE_POINTS
        tilt += wave.form[index] * (index - middle)
    tilt *= 12 / (SHAPE_POINTS**3 - SHAPE_POINTS) if untilt else 0.0
    for index in range(SHAPE_POINTS):
        wave.form[index] -= mean + tilt * (index - middle)
    normalise_shape(wave)


@stage
def normalise_shape(wave: Record) -> None:
    """Scale the shape to length one, so that a dot product is a correlation."""
    energy = 0.0
    for index in range(SHAPE_POINTS):
        energy += wave.form[index] ** 2
    scale = 1 / math.sqrt(energy) if energy > 0 else 0.0
    for index in range(SHAPE_POINTS):
        wave.form[index] *= scale


@stage
def white_noise(trace: Record, start: int, stop: int) -> float:
    """Estimate the noise's standard deviation from third differences, which a wave hardly has."""
    total = 0.0
    for point in range(start, stop):
        outer = raw(trace, point + 1) - raw(trace, point - 2)
        total += abs(outer - 3 * (raw(trace, point) - raw(trace, point - 1)))
    return total / (max(stop - start, 1) * _THIRD_DIFFERENCE)


def hum_blind_taps(rate_hz: float) -> Floats:
    """Return a third difference that cancels the mains, scaled to measure white noise."""
    taps = np.array([1.0, -3.0, 3.0, -1.0])
    for hum_hz in MAINS_HZ:
        taps = np.convolve(taps, [1, -2 * math.cos(2 * math.pi * hum_hz / rate_hz), 1])
    return np.asarray(taps / (np.linalg.norm(taps) * math.sqrt(2 / math.pi)))


@stage
def noise_without_hum(trace: Record, taps: Floats, start: int, stop: int) -> float:
    """Estimate the same as `white_noise`, with `hum_blind_taps`."""
    total = 0.0
    for point in range(start, stop):
        value = 0.0
        for tap in range(HUM_TAPS):
            value += taps[tap] * (raw(trace, point + 1 - tap) - raw(trace, point))
        total += abs(value)
    return total / max(stop - start, 1)


@stage
def disparity(one: float, other: float) -> float:
    """Return about the squared logarithm of the ratio of two positive numbers."""
    return (one - other) ** 2 / (one * other)


@stage
def unlikeness(one: Record, other: Record) -> float:
    """Return how much two waves differ in form, whatever their sizes: 0 for twins."""
    correlation = 0.0
    for index in range(SHAPE_POINTS):
        correlation += one.form[index] * other.form[index]
    return 1 - correlation + 0.4 * disparity(one.duration, other.duration)


@stage
def repetition(wave: Record, last: Record, before_last: Record, chance: float) -> float:
    """Return the evidence, as a rough log likelihood ratio, that a wave repeats earlier ones.

    Noise scores below zero on average. `chance` is the unlikeness that scores zero.
    """
    form = unlikeness(wave, last) + 0.1 * disparity(wave.strength, last.strength)
    if math.isfinite(before_last.position):
        # That one is the twin when strong and weak waves alternate.
        twin = unlikeness(wave, before_last) + 0.1 * disparity(wave.strength, before_last.strength)
        form = min(form, twin)
    # Limits keep one lucky pair from proving, and one cough from undoing, a streak.
    evidence = min(max(math.log(chance / max(form + wave.roughness**2, 1e-9)), -2.5), 2.5)
    if math.isfinite(last.interval):
        # A steady rhythm counts for more than an unsteady one, as in fibrillation, counts against.
        evidence += 0.5 * max(
            math.log(0.03 / (disparity(wave.interval, last.interval) + 0.002)), -1
        )
    return evidence
