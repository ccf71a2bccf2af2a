"""Remember the patient's usual beat, and one rival such as a recurring ventricular beat."""

import math

import numpy as np

from kernels.arrays import Floats, aligned_dtype
from kernels.ecg.bands import BANDS, mix
from kernels.ecg.ticks import slot
from kernels.jit import Record, stage
from kernels.lanes import LANES, dot, load, padded, spread, store, total

# 64 ms either side of its centre holds a QRS complex, and neither the P nor the T wave.
HALF = 8
WIDTH = 2 * HALF + 1
# How far the centre of a beat's energy may lie from its place in the template.
SLACK = 3
SHIFTS = 2 * SLACK + 1
SPAN = WIDTH + 2 * SLACK

# The bands make all narrow waves look alike. An outline of the signal itself, 96 ms either side,
# tells them apart, but only when there is little noise.
OUTLINE_HALF = 12
OUTLINE = 2 * OUTLINE_HALF + 1
_INSIDE = (np.arange(padded(OUTLINE)) < OUTLINE).astype(np.float64)
_RAMP = (np.arange(padded(OUTLINE)) - OUTLINE_HALF) * _INSIDE
_RAMP /= np.linalg.norm(_RAMP)

# Shape drifts with posture and breathing over some ten beats.
LEARNING_RATE = 0.15
WARY_RATE = 0.04

TEMPLATE = aligned_dtype(
    [
        ("waves", np.float64, (BANDS, padded(WIDTH))),
        ("power", np.float64, BANDS),
        ("outline", np.float64, padded(OUTLINE)),
        ("beats", np.int64),
        ("averaged", np.int64),  # Beats since it was last renewed.
        ("stale", np.int64),  # Whether the next good beat is to renew it.
        ("paced", np.float64),  # The share of its recent beats that showed a spike.
        ("share", np.float64),  # Of the recent beats.
        ("polarity", np.float64),  # Of the wave that times the beat; 0 until it is chosen.
        ("peak_offset", np.float64),  # Ticks from the centre to that wave.
        ("outgrown", np.float64),  # How often of late another wave was much taller.
    ]
)


@stage
def power(wave: Floats, start: int) -> float:
    """Return the mean square over the width of a template."""
    return dot(wave[start:], wave, start, WIDTH) * (1 / WIDTH)


@stage
def compare(
    template: Record, weights: Floats, window: Floats, room: Floats
) -> tuple[float, float, float]:
    """Slide the template along a window of the mix.

    Returns the best correlation, its shift in ticks, and the template's RMS.
    """
    mix(weights, template.waves, 0, room)
    own, sums = power(room, 0), spread(0.0)
    for index in range(WIDTH):
        sums = sums + room[index] * load(window, index)
    store(room, 0, sums * (1 / WIDTH))
    best = 0
    for shift in range(1, SHIFTS):
        if room[shift] > room[best]:
            best = shift
    product, fraction = room[best], 0.0
    if 0 < best < SHIFTS - 1:
        fraction, product = vertex(room[best - 1], product, room[best + 1])
    likeness = product / math.sqrt(own * power(window, best)) if product > 0 else 0.0
    return min(likeness, 1.0), best - SLACK + fraction, math.sqrt(own)


@stage
def vertex(before: float, top: float, after: float) -> tuple[float, float]:
    """Return the place and height of the parabola's top through three points around a maximum."""
    bend = 2 * top - before - after
    place = 0.5 * (after - before) / bend if bend > 0 else 0.0
    return place, top + 0.25 * (after - before) * place


@stage
def learn(template: Record, waves: Floats, centre: float, gain: float) -> None:
    """Blend in the beat at tick `centre` of the bands, scaled by `gain`."""
    first = slot(math.floor(centre + 0.5) - HALF)
    template.beats += 1
    template.averaged += 1
    rate = max(1 / template.averaged, LEARNING_RATE)
    for band in range(BANDS):
        _blend(template.waves[band], 1 - rate, waves[band], first, rate * gain)
        template.power[band] = power(template.waves[band], 0)


@stage
def learn_outline(template: Record, outline: Floats, warily: bool) -> None:
    """Blend in the outline of the beat that was just learned."""
    rate = WARY_RATE if warily else max(1 / template.averaged, LEARNING_RATE)
    _blend(template.outline, 1 - rate, outline, 0, rate)


@stage
def trace_outline(smooth: Floats, centre: float, outline: Floats) -> None:
    """Write the signal around tick `centre` without its level and slope, at unit length."""
    whole = math.floor(centre)
    share, first = centre - whole, slot(whole - OUTLINE_HALF)
    levels = slopes = energies = spread(0.0)
    for index in range(0, len(outline), LANES):
        before = load(smooth, first + index)
        after = load(smooth, first + index + 1)
        values = (before - smooth[first] + share * (after - before)) * load(_INSIDE, index)
        levels, slopes = levels + values, slopes + values * load(_RAMP, index)
        store(outline, index, values)
    level, slope = total(levels) * (1 / OUTLINE), total(slopes)
    for index in range(0, len(outline), LANES):
        values = load(outline, index) - level * load(_INSIDE, index) - slope * load(_RAMP, index)
        energies = energies + values * values
        store(outline, index, values)
    energy = total(energies)
    _blend(outline, 1 / math.sqrt(energy) if energy > 0 else 0.0, outline, 0, 0.0)


@stage
def resemblance(template: Record, outline: Floats) -> float:
    """Return the correlation of an outline with the template's."""
    energy = dot(template.outline, template.outline, 0, len(outline))
    product = dot(template.outline, outline, 0, len(outline))
    return product / math.sqrt(energy) if energy > 0 else 0.0


@stage
def rescale(template: Record, gain: float) -> None:
    """Follow a change in the amplifier's gain."""
    for band in range(BANDS):
        template.power[band] *= gain * gain
        _blend(template.waves[band], gain, template.waves[band], 0, 0.0)


@stage
def forget(template: Record) -> None:
    """Empty the template."""
    rescale(template, 0.0)
    template.beats, template.share, template.polarity = 0, 0.0, 0.0
    template.averaged, template.stale, template.paced, template.outgrown = 0, False, 0.0, 0.0


@stage
def sharpness(power: Floats) -> float:
    """Return the amplitude of the upper bands over that of the low one: high for a narrow wave."""
    return math.sqrt((power[1] + power[2]) / power[0])


@stage
def steepness(power: Floats) -> float:
    """Return the amplitude of the upper bands, in which P and T waves have little."""
    return math.sqrt(power[1] + power[2])


@stage
def _blend(own: Floats, kept: float, other: Floats, start: int, added: float) -> None:
    for index in range(0, len(own), LANES):
        store(own, index, kept * load(own, index) + added * load(other, start + index))
