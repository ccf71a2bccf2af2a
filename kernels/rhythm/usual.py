"""The patient's usual beat in one lead, as the network is shown it."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import Record, stage
from kernels.rhythm.inputs import BASELINE, OUTLINE, TICK_HZ

# The outline is the mean of about this many beats, and is shown once it has a few.
MEMORY, FEWEST = 8, 3
# Beats of one origin correlate better than this, and ventricular beats beside them much worse.
ALIKE = 0.9
# Breathing and posture change a beat's size by less than this factor from one to the next few.
SAME_SIZE = 1.7
# After this many steady beats of another shape, the lead or the conduction has changed.
STRANGERS = 12.0
# Until a beat is known, the trace's own range over some seconds stands in for its height.
RANGE_KEPT = math.exp(-1 / (8 * TICK_HZ))

USUAL_BEAT = np.dtype(
    [
        ("outline", np.float64, OUTLINE),
        ("shown", np.float64, OUTLINE),  # Zeros until there are enough beats.
        ("height", np.float64),
        ("beats", np.int64),
        ("strangers", np.float64),
        ("top", np.float64),
        ("bottom", np.float64),
    ]
)


@stage
def is_like(usual: Record, outline: Floats, length: float) -> bool:
    """Return whether an `outline` of this `length` has the usual shape and size."""
    product = energy = 0.0
    for index in range(OUTLINE):
        product += outline[index] * usual.outline[index]
        energy += usual.outline[index] ** 2
    same_shape = product > ALIKE * length * math.sqrt(energy)
    return same_shape and energy / SAME_SIZE < product < energy * SAME_SIZE


@stage
def learn(usual: Record, outline: Floats) -> None:
    """Add a beat's `outline` to the mean."""
    usual.beats, usual.strangers = usual.beats + 1, 0.0
    share, top, bottom = 1 / min(usual.beats, MEMORY), 0.0, 0.0
    for index in range(OUTLINE):
        usual.outline[index] += share * (outline[index] - usual.outline[index])
        usual.shown[index] = usual.outline[index] if usual.beats >= FEWEST else 0.0
        top, bottom = max(top, usual.outline[index]), min(bottom, usual.outline[index])
    usual.height = usual.top = top - bottom
    usual.bottom = 0.0


@stage
def note_stranger(usual: Record, weight: float) -> None:
    """Count a steady beat of another shape, and forget the outline when there are too many."""
    usual.strangers += weight
    if usual.beats < FEWEST or usual.strangers >= STRANGERS:
        usual.beats = 0
        for index in range(OUTLINE):
            usual.shown[index] = 0.0


@stage
def follow_range(usual: Record, ticks: Floats) -> None:
    """Let the last of `BASELINE` `ticks` set the height, while no beat is known."""
    swing = 0.0
    for index in range(BASELINE):
        swing += (ticks[BASELINE - 1] - ticks[index]) * (1 / BASELINE)
    usual.top = max(usual.top * RANGE_KEPT, swing)
    usual.bottom = min(usual.bottom * RANGE_KEPT, swing)
    usual.height = usual.top - usual.bottom
