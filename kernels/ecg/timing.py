"""Time a beat between samples, at the peak of one and the same wave in every beat of its shape."""

import math

import numpy as np

from kernels.arrays import aligned_dtype
from kernels.ecg.shapes import vertex
from kernels.ecg.ticks import position_of, sample_slot, slot, tick_at
from kernels.jit import Record, stage, subroutine
from kernels.lanes import LANES, load, padded, spread, total

# A Gaussian of this width removes hum and notches from the peak, and delays nothing.
BLUR_S = 0.010
MOST_TAPS = 128
# The peak is sought this far from where the template puts it.
CLIMB_S = 0.024
# The tallest wave lies within 56 ms of the centre, and a wave's feet 64 ms from its peak.
PEAK_REACH = 7
FOOT_REACH = 8
# The flank of a wave that peaks further off, such as a fast rhythm's T wave, counts for less.
FLANK = 0.75
# Another wave takes over the timing only when it has been this much taller in most recent beats.
TALLER = 1.5
TALLER_SHARE = 0.7
FOLLOW_RATE = 0.2

TIMER = aligned_dtype(
    [
        ("taps", np.float64, MOST_TAPS),
        ("width", np.int64),
        ("reach", np.int64),
        ("climb", np.int64),
        ("racing", np.int64),  # Whether the T wave may be close on the complex.
    ]
)


def design(timer: Record, rate_hz: float) -> None:
    """Set the blur for this sampling rate."""
    timer.reach = math.ceil(3 * BLUR_S * rate_hz)
    timer.climb = math.ceil(CLIMB_S * rate_hz)
    bell = np.exp(-0.5 * (np.arange(-timer.reach, timer.reach + 1) / rate_hz / BLUR_S) ** 2)
    timer.taps[: len(bell)], timer.width = bell / bell.sum(), padded(len(bell))


@subroutine
def locate(timer: Record, ticks: Record, template: Record, centre: float) -> tuple[float, bool]:
    """Return the position in samples of the beat that lines up with `template` at tick `centre`.

    Also returns whether another wave times this shape from now on.
    """
    tick, tallest = _tallest_wave(timer, ticks, _nearest(centre))
    own = template.polarity * _height(ticks, _nearest(centre + template.peak_offset))
    template.outgrown += FOLLOW_RATE * ((abs(tallest) > TALLER * own) - template.outgrown)
    switched = template.polarity != 0 and template.outgrown > TALLER_SHARE
    if template.averaged == 1 and template.polarity != 0:  # A renewed template chooses afresh.
        switched = template.polarity * tallest < 0 or abs(tick - centre - template.peak_offset) > 2
        template.polarity = 0.0
    if switched or template.polarity == 0:
        template.polarity, template.peak_offset = math.copysign(1.0, tallest), tick - centre
        template.outgrown = 0.0
    expected = position_of(ticks, centre + template.peak_offset)
    position = climb(timer, ticks, expected, template.polarity)
    offset = template.peak_offset + FOLLOW_RATE * (position - expected) / ticks.samples_per_tick
    template.peak_offset = min(max(offset, -FOOT_REACH), FOOT_REACH)
    return position, switched


@stage
def amplitude(ticks: Record, position: float) -> float:
    """Return how far the sample at `position` stands from the level before the QRS complex."""
    foot = _nearest(tick_at(ticks, position)) - FOOT_REACH
    height: float = abs(ticks.raw[sample_slot(_nearest(position))] - ticks.smooth[slot(foot)])
    return height


@stage
def _tallest_wave(timer: Record, ticks: Record, centre: int) -> tuple[int, float]:
    """Return its tick and its signed height."""
    best, tallest = centre, 0.0
    for tick in range(centre - PEAK_REACH, centre + PEAK_REACH + 1):
        value = _height(ticks, tick)
        if timer.racing and abs(tick - centre) == PEAK_REACH:
            beyond = _height(ticks, tick + (1 if tick > centre else -1))
            value *= FLANK if beyond / value > 1 else 1.0
        if abs(value) > abs(tallest):
            best, tallest = tick, value
    return best, tallest


@stage
def _height(ticks: Record, tick: int) -> float:
    feet = ticks.smooth[slot(tick - FOOT_REACH)] + ticks.smooth[slot(tick + FOOT_REACH)]
    height: float = ticks.smooth[slot(tick)] - 0.5 * feet
    return height


@subroutine
def climb(timer: Record, ticks: Record, start: float, polarity: float) -> float:
    """Return the peak of the blurred signal uphill of `start`, or `start` if none is near."""
    at = _nearest(start)
    behind = polarity * _blurred(timer, ticks, at - 1)
    top = polarity * _blurred(timer, ticks, at)
    ahead = polarity * _blurred(timer, ticks, at + 1)
    step = 1
    if behind > ahead:
        step, behind, ahead = -1, ahead, behind
    for _ in range(timer.climb):
        if ahead <= top:
            return at + step * vertex(behind, top, ahead)[0]
        at += step
        behind, top, ahead = top, ahead, polarity * _blurred(timer, ticks, at + step)
    return start


@stage
def _blurred(timer: Record, ticks: Record, at: int) -> float:
    samples, sums = ticks.raw[sample_slot(at - timer.reach) :], spread(0.0)
    for index in range(0, timer.width, LANES):
        sums = sums + load(timer.taps, index) * (load(samples, index) - samples[0])
    level: float = samples[0]
    return level + total(sums)


@stage
def _nearest(position: float) -> int:
    return math.floor(position + 0.5)
