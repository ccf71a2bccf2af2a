"""Verdicts on values that stand alone: pulse amplitudes and temperatures."""

import math

import numpy as np

from kernels import findings
from kernels.arrays import Codes, Flags, Floats, Mask, Records, new_state
from kernels.jit import Record, borrowing_kernel, stage
from kernels.screening import rhythm
from kernels.screening import verdicts as v
from kernels.screening.intervals import UNCOUNTABLE_RATIO

# Breathing and vessel tone move a pulse's height by tens of percent from one beat to the next.
# A threefold change is a movement, or a beat that ejected next to nothing.
AMPLITUDE_RATIO = 3.0

_LEVELS = np.dtype(rhythm.RHYTHM_FIELDS[:2])
PULSES = np.dtype(
    [
        ("amplitudes", _LEVELS),
        ("intervals", _LEVELS),
        ("longest", np.float64),
        ("ratio", np.float64),
    ]
)


def amplitude_ratio(tolerance: float) -> float:
    """Return the ratio that makes an outlier, if a pulse may stray `tolerance` times as far."""
    return 1 + (AMPLITUDE_RATIO - 1) * tolerance


def new_pulses(longest_interval: float) -> Records:
    """Return the state for a series of amplitudes."""
    state = new_state(PULSES)
    state["longest"], state["ratio"] = longest_interval, AMPLITUDE_RATIO
    return state


@borrowing_kernel
def screen_readings(
    state: Records,
    values: Floats,
    intervals: Floats,
    flags: Flags,
    limits: tuple[float, float],
    as_pulses: bool,
    verdicts: Codes,
    gap_before: Mask,
) -> None:
    """Write a verdict for each value. None has to wait for the next."""
    pulses = state[0]
    for i, value in enumerate(values):
        verdict = v.ACCEPTED if math.isfinite(value) else v.INVALID
        gap_before[i] = flags[i] & v.GAP_BEFORE
        if verdict == v.ACCEPTED and not limits[0] <= value <= limits[1]:
            verdict = v.OUT_OF_RANGE
        if as_pulses and verdict == v.ACCEPTED:
            if gap_before[i]:
                pulses.amplitudes.level_count = pulses.intervals.level_count = 0
            if not flags[i] & v.FIRST and _ends_a_dropout(pulses, intervals[i]):
                verdict, gap_before[i] = v.MISSED, True
            elif flags[i] & findings.DOUBTFUL:
                verdict = v.DOUBTFUL
            elif flags[i] & findings.VENTRICULAR:
                verdict = v.ECTOPIC
            elif flags[i] & findings.CUT_TOP:
                verdict = v.CUT_TOP
            elif _is_outlier(pulses.amplitudes, value, pulses.ratio):
                verdict = v.OUTLIER
        if flags[i] & v.REJECTED_BY_EDIT:
            verdict = v.EDITED
        elif flags[i] & v.ACCEPTED_BY_EDIT and verdict != v.INVALID:
            verdict = v.ACCEPTED
        verdicts[i] = verdict


@stage
def _ends_a_dropout(pulses: Record, interval: float) -> bool:
    """Whether an unknown number of pulses is missing. What comes next may be the sensor's doing."""
    if interval > pulses.longest:
        return True
    rhythm.remember_level(pulses.intervals, interval)
    return interval > UNCOUNTABLE_RATIO * rhythm.usual_level(pulses.intervals)


@stage
def _is_outlier(amplitudes: Record, value: float, ratio: float) -> bool:
    rhythm.remember_level(amplitudes, value)
    usual = rhythm.usual_level(amplitudes)
    return not usual / ratio < value < usual * ratio
