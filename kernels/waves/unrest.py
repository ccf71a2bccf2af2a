"""Doubt the pulses of a limb in motion, where steps and heartbeats mix into one wave.

Such waves look like pulses, but the mixture changes from each to the next, in form and in timing
at once. Atrial fibrillation changes the timing and keeps the form, and bigeminy repeats the wave
before last.
"""

import math

import numpy as np

from kernels.jit import Record, stage
from kernels.records import overwrite
from kernels.waves.likeness import WAVE, disparity, unlikeness

RESTLESS = 0.04  # The change of a wave in motion. A larger one, as of an ectopic beat, is as one.
TIMING = 6.0  # An interval that changes by 8% weighs as much as that.
PACE = 0.06  # The share of restless pulses follows about the last sixteen.
DOUBTED_ABOVE = 0.45

UNREST = np.dtype([("share", np.float64), ("last", WAVE), ("before_last", WAVE)])


@stage
def is_restless(unrest: Record, wave: Record) -> bool:
    """Take the next pulse, and return whether about half of the latest were restless."""
    last, before_last = unrest.last, unrest.before_last
    if before_last.duration > 0 and math.isfinite(wave.interval + last.interval):
        form = min(unlikeness(wave, last), unlikeness(wave, before_last))
        change = min(form, TIMING * disparity(wave.interval, last.interval), RESTLESS)
        unrest.share += PACE * (change / RESTLESS - unrest.share)
    overwrite(unrest.before_last, unrest.last)
    overwrite(unrest.last, wave)
    return bool(unrest.share > DOUBTED_ABOVE)
