"""Find a pacemaker's spikes, and tell whether the ventricles answered them.

A spike is far narrower than any wave of a human heart. The grid blurs it, so it is sought in the
samples. Ticks here are those of the grid.
"""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.ecg.ticks import TICK_HZ, position_of, sample_slot, slot, tick_at
from kernels.jit import Record, stage, subroutine
from kernels.lanes import LANES, highest, larger, load, spread

# A spike lies from 128 ms before the middle of its complex to 56 ms after it.
BEFORE, AFTER = 16, 7
# A spike's height is measured from the samples 8 ms to either side. That of a QRS complex, even an
# infant's, is less than this many times its range on the grid.
UNMISTAKABLE = 1.8
# A recorder's filters can blunt a spike to this. It then counts only if a broad complex follows.
BLUNTED, BROAD_ANSWER = 0.85, 0.4
# A spike stands this far out of the samples 96 to 160 ms away, on one side: on the other may be
# the spike of the other chamber. Muscle noise and hum do not.
LONE, NEAREST, FURTHEST = 12.0, 12, 20
# A spike has no twin of this share of its height 22 to 32 ms away. A complex that overflows the
# converter often has, and then those without one are no spikes either.
TWIN, TWIN_FROM, TWIN_TO, OFTEN_TWINNED = 0.5, 2.8, 4, 0.3
# Filters make a spike ring for 64 ms either side. The answer shows from 40 to 136 ms after it.
RINGING, ANSWER_FROM, ANSWER_TO = 8, 5, 17
# An answer is this share of the recent beats' height, within these shares of the spike's.
ANSWER, LEAST_ANSWER, AMPLE_ANSWER = 0.3, 0.05, 0.15
# A beat follows an atrial spike within this time.
CONDUCTION = 0.3 * TICK_HZ
# A lone spike may be static. A pacemaker gives another within this time.
RECURS_WITHIN = 10 * TICK_HZ
# Noise hides some spikes, so a shape counts as paced while this share of its beats show one.
PACED_SHAPE, SHAPE_RATE = 0.3, 0.1

PACING = np.dtype(
    [
        ("tick", np.float64),  # Of the last spike.
        ("previous", np.float64),
        ("unmistakable", np.int64),
        ("answer", np.float64),  # The height of the complex that it set off, or 0.
        ("twinned", np.float64),  # The share of what lately seemed spikes.
    ]
)


def start(pacing: Record) -> None:
    """Begin a run with no spike."""
    pacing.tick = pacing.previous = -math.inf


@subroutine
def look_for_spike(pacing: Record, ticks: Record, middle: int, usual_height: float) -> None:
    """Note the spike that belongs to a wave at tick `middle`, if there is one."""
    height, sample = _sharpest(ticks, middle - BEFORE, middle + AFTER)
    tick = int(tick_at(ticks, sample) + 0.5)
    lowest = top = ticks.smooth[slot(tick)]
    for near in range(tick - 3, tick + 4):
        lowest, top = min(lowest, ticks.smooth[slot(near)]), max(top, ticks.smooth[slot(near)])
    if not height > BLUNTED * (top - lowest) or tick < pacing.tick + RINGING:
        return
    before = _sharpest(ticks, tick - FURTHEST, tick - NEAREST)[0]
    if height < LONE * min(before, _sharpest(ticks, tick + NEAREST, tick + FURTHEST)[0]):
        return
    twinned = _has_twin(ticks, sample, height)
    pacing.twinned += SHAPE_RATE * (twinned - pacing.twinned)
    if twinned or pacing.twinned > OFTEN_TWINNED:
        return
    level, answer, prompt = _level(ticks.smooth, tick - RINGING), 0.0, 0.0
    for later in range(ANSWER_FROM, ANSWER_TO + 1):
        answer = max(answer, abs(_level(ticks.smooth, tick + later) - level))
        if 2 * later <= ANSWER_FROM + ANSWER_TO:
            prompt = answer
    unmistakable = height > UNMISTAKABLE * (top - lowest)
    if unmistakable or (prompt > BROAD_ANSWER * height and height > LONE * before):
        least = min(max(ANSWER * usual_height, LEAST_ANSWER * height), AMPLE_ANSWER * height)
        pacing.previous, pacing.tick = pacing.tick, tick
        pacing.unmistakable, pacing.answer = unmistakable, answer if answer > least else 0.0


@stage
def is_spike(pacing: Record, tick: int) -> bool:
    """Return whether the wave at `tick` is the last spike, or its ringing."""
    return bool(pacing.unmistakable and abs(tick - pacing.tick) <= RINGING)


@stage
def is_paced(pacing: Record, tick: int, last_beat: int, template: Record) -> bool:
    """Return whether a pacemaker set off the beat at `tick`, which belongs to `template`."""
    since = tick - pacing.tick
    shown = since <= (CONDUCTION if pacing.unmistakable else BEFORE)
    shown &= pacing.tick > last_beat + AFTER
    # An atrial spike leaves the complex as it was, and so says nothing of its shape.
    template.paced += SHAPE_RATE * ((shown and since <= BEFORE) - template.paced)
    recurs = pacing.tick < pacing.previous + RECURS_WITHIN
    plain = pacing.unmistakable and pacing.answer > 0
    return bool((shown and (recurs or plain)) or template.paced > PACED_SHAPE)


@subroutine
def _sharpest(ticks: Record, start: int, stop: int) -> tuple[float, int]:
    """Return the greatest height of a sample over those a tick to either side, and its place."""
    raw, step = ticks.raw, int(ticks.samples_per_tick + 0.5)
    greatest, place = -1.0, 0
    for first in range(int(position_of(ticks, start)), int(position_of(ticks, stop)), LANES):
        at = sample_slot(first - step)
        heights = load(raw, at + step) - 0.5 * (load(raw, at) + load(raw, at + 2 * step))
        height = highest(larger(heights, spread(0.0) - heights))
        if height > greatest:
            greatest, place = height, first
    best, height = place, -1.0
    for sample in range(place, place + LANES):
        own = _height(ticks, sample)
        if own > height:
            best, height = sample, own
    return height, best


@stage
def _has_twin(ticks: Record, sample: int, height: float) -> bool:
    per_tick, tallest = ticks.samples_per_tick, 0.0
    for away in range(math.ceil(TWIN_FROM * per_tick), int(TWIN_TO * per_tick) + 1):
        tallest = max(tallest, _height(ticks, sample - away), _height(ticks, sample + away))
    return tallest > TWIN * height


@stage
def _height(ticks: Record, sample: int) -> float:
    raw, step = ticks.raw, int(ticks.samples_per_tick + 0.5)
    at = sample_slot(sample - step)
    return float(abs(raw[at + step] - 0.5 * (raw[at] + raw[at + 2 * step])))


@stage
def _level(smooth: Floats, tick: int) -> float:
    """Return the mean of three ticks, which cancels a spike's ringing at about 40 Hz."""
    return float(smooth[slot(tick - 1)] + smooth[slot(tick)] + smooth[slot(tick + 1)]) / 3
