"""The breath detector's kernel: trace, swings, measurement, trust."""

import math

import numpy as np

from kernels.arrays import Floats, Records, new_state
from kernels.findings import CLIPPED, CUT_TOP
from kernels.jit import Record, borrowing_kernel, stage, subroutine
from kernels.waves.extremes import plateau, take_extremes
from kernels.waves.likeness import WAVE, take_shape, white_noise
from kernels.waves.swings import SWINGS, exhale, follow, restart_swings, spread
from kernels.waves.trace import (
    TRACE,
    extend,
    finish,
    in_samples,
    raw,
    restart_trace,
    set_up_trace,
    smooth,
    smoothed_points,
)
from kernels.waves.trust import (
    TRUST,
    Standards,
    conclude,
    is_loud,
    judge,
    reject,
    restart_trust,
    set_up_trust,
    trusted_size,
    wait,
)

WORKING_HZ = 10.0
BLUR_S = 0.25  # Keeps 0.3 of a breath at 60 a minute, and 0.06 of cardiac ripple at 90.
LONGEST_INTERVAL_S = 18.0  # 4 a minute is 15 s.
SWING = 0.25  # The share of a usual breath by which the trace must rise, and then fall.
CLIPPED_S = 6.0  # Monitors clip most breaths, and the middle of a shorter plateau will do.
_FAST_INTERVAL_S = 2.5
_LONGEST_HOLD_S = 10.0
_FIRST_LOOK_S = 8.0  # Half of the slowest breath shows how large a breath is.
_TICK_S = 0.5
_LEEWAY_S = 0.5

STANDARDS = Standards(
    familiar_below=0.6,
    chance=0.1,
    smooth_below=0.03,
    proof=6.5,
    most_doubt=5,
    most_disorder=20.0,
    intervals_s=(0.9, LONGEST_INTERVAL_S),  # Anything faster than 66 a minute is the heart.
    sure_interval_s=1.8,  # Slower than cardiac ripple.
    sure_rise_s=2.0,  # Faster than drift.
)

BREATHS = np.dtype(
    [
        ("recent", TRACE),
        ("swings", SWINGS),
        ("wave", WAVE),
        ("trust", TRUST),
        ("next_tick", np.int64),
        ("next_point", np.int64),
    ]
)


def new_breaths(rate_hz: float) -> Records:
    """Return the state for a signal that has not begun."""
    state = new_state(BREATHS)
    breaths = state[0]
    set_up_trace(breaths["recent"], rate_hz, WORKING_HZ, BLUR_S)
    working_hz = breaths["recent"]["rate_hz"]
    breaths["swings"]["longest_hold"] = _LONGEST_HOLD_S * working_hz
    set_up_trust(breaths["trust"], STANDARDS, working_hz)
    return state


@borrowing_kernel
def find_breaths(state: Records, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
    """Consume samples, and end the run if `ending`.

    Returns the number of findings in `out`, and the position before which no more will come.
    """
    breaths = state[0]
    trace = breaths.recent
    if trace.points == 0:
        restart_swings(breaths.swings)
        restart_trust(breaths.trust)
        breaths.next_point = breaths.next_tick = 0
    count, taken = 0, 0
    while taken < len(samples):
        taken += extend(trace, samples[taken:])
        if smoothed_points(trace) >= _FIRST_LOOK_S * trace.rate_hz:
            count = _walk(breaths, out, count)
    if ending:
        finish(trace)
        count = conclude(breaths.trust, out, _walk(breaths, out, count))
        restart_trace(trace)
    for index in range(count):
        out[index].position = in_samples(trace, out[index].position)
    return count, in_samples(trace, breaths.trust.settled)


@subroutine
def _walk(breaths: Record, out: Records, count: int) -> int:
    trace, swings, trust = breaths.recent, breaths.swings, breaths.trust
    stop = max(smoothed_points(trace), 0)
    tick = math.ceil(_TICK_S * trace.rate_hz)
    for point in range(breaths.next_point, stop):
        if point >= breaths.next_tick:
            breaths.next_tick = point + tick - (point + trace.origin) % tick
            swings.threshold = _swing(trace, trust) * _full_size(trace, trust, point)
            earliest = (swings.peak if swings.inhaling else point) - _LEEWAY_S * trace.rate_hz
            count = wait(trust, earliest, out, count)
        if follow(swings, point, smooth(trace, point)):
            if swings.peak > 0:
                _measure(breaths.wave, trace, swings, point)
                if breaths.wave.traits and is_loud(trust, breaths.wave):
                    count = reject(trust, CLIPPED, breaths.wave.position, out, count)
                else:
                    count = judge(trust, breaths.wave, out, count)
            exhale(swings, point, smooth(trace, point))
    breaths.next_point = stop
    return count


@stage
def _swing(trace: Record, trust: Record) -> float:
    """Ask less of fast breaths: smoothing shrinks the quickest of them far more than the rest."""
    pace: float = trust.usual.interval / (_FAST_INTERVAL_S * trace.rate_hz)
    return SWING * min(pace, 1.0)


@stage
def _full_size(trace: Record, trust: Record, now: int) -> float:
    """Return the size of a full breath: the usual one, unless the trace has stopped reaching it."""
    usual = trusted_size(trust)
    look = int(_FIRST_LOOK_S * trace.rate_hz)
    stop = max(now + 1, min(look, smoothed_points(trace)))
    if math.isfinite(usual):
        if now - trust.last_event < 1.5 * trust.usual.interval:
            return usual
        look = int(min(1.5 * trust.usual.interval, trust.longest))
    return min(usual, spread(trace, stop - look, stop))


@stage
def _measure(wave: Record, trace: Record, swings: Record, now: int) -> None:
    peak = swings.peak
    valley = max(swings.valley, peak - swings.longest_hold)
    slope = 0.0
    for point in range(valley, peak):
        slope = max(slope, smooth(trace, point + 1) - smooth(trace, point))
    bottom = smooth(trace, valley)
    wave.strength = max(swings.top - bottom, slope)
    wave.duration = wave.strength / slope
    take_shape(wave, trace, peak - 2 * wave.duration, float(now), False)
    height = max(wave.strength, raw(trace, peak) - raw(trace, valley))
    leeway = int(_LEEWAY_S * trace.rate_hz)
    take_extremes(wave, trace, valley, peak, now, leeway, white_noise(trace, valley, now) / height)
    start, stop = plateau(trace, peak, valley, now)
    wave.traits = CUT_TOP if stop - start > CLIPPED_S * trace.rate_hz else 0
    if stop - start > 1:
        wave.position = max((start + stop) / 2, peak - leeway)
