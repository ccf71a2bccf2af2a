"""The pulse detector's kernel: trace, rises, systoles, measurement, trust."""

import math

import numpy as np

from kernels.arrays import Floats, Records, new_state
from kernels.findings import NONE_YET
from kernels.jit import Record, borrowing_kernel, stage, subroutine
from kernels.waves import systoles
from kernels.waves.ceiling import CEILING, clipping
from kernels.waves.extremes import take_extremes
from kernels.waves.likeness import (
    HUM_TAPS,
    WAVE,
    hum_blind_taps,
    noise_without_hum,
    take_shape,
    white_noise,
)
from kernels.waves.rises import KEPT_RISES, RISES, follow, restart_rises, rise_at
from kernels.waves.trace import (
    TRACE,
    extend,
    finish,
    in_samples,
    raw,
    restart_trace,
    set_up_trace,
    smoothed_points,
)
from kernels.waves.trust import (
    TRUST,
    Standards,
    conclude,
    judge,
    restart_trust,
    set_up_trust,
    trusted_size,
    wait,
)

WORKING_HZ = 120.0  # High enough for mains hum to stay far above a pulse's harmonics.
BLUR_S = 0.032  # Halves 6 Hz: the upstroke stays, and hum and most noise go.
LONGEST_RISE_S = 1.3  # Half a cycle at 25 a minute.
_TICK_S = 0.05
_SUSPECT_HUM = 0.1  # Less noise than this, as a share of a pulse, does no harm whatever it is.
_EARLIEST_PEAK_S = 0.06  # How far before its smoothed peak a pulse's own peak may lie.

STANDARDS = Standards(
    familiar_below=0.11,
    chance=0.042,
    smooth_below=0.0,
    proof=6.0,
    most_doubt=4,
    most_disorder=math.inf,  # In fibrillation no pulse repeats the last.
    intervals_s=(systoles.REFRACTORY_S, systoles.LONGEST_INTERVAL_S),
    sure_interval_s=0.0,
    sure_rise_s=0.25,  # Breathing moves the baseline more slowly, even at 60 a minute.
)

PULSES = np.dtype(
    [
        ("recent", TRACE),
        ("rises", RISES),
        ("choice", systoles.CHOICE),
        ("wave", WAVE),
        ("trust", TRUST),
        ("ceiling", CEILING),
        ("hum_blind", np.float64, HUM_TAPS),
        ("tick", np.int64),
        ("leeway", np.int64),
        ("next_tick", np.int64),
        ("next_point", np.int64),
        ("undecided", np.int64),  # The first rise that is.
    ]
)


def new_pulses(rate_hz: float, *, is_pressure: bool = False) -> Records:
    """Return the state for a PPG, or an arterial pressure in mmHg, that has not begun."""
    state = new_state(PULSES)
    pulses = state[0]
    set_up_trace(pulses["recent"], rate_hz, WORKING_HZ, BLUR_S)
    working_hz = pulses["recent"]["rate_hz"]
    pulses["rises"]["longest"] = LONGEST_RISE_S * working_hz
    pulses["hum_blind"] = hum_blind_taps(working_hz)
    pulses["tick"] = math.ceil(_TICK_S * working_hz)
    pulses["leeway"] = math.ceil(_EARLIEST_PEAK_S * working_hz)
    systoles.set_up_choice(pulses["choice"], working_hz)
    set_up_trust(pulses["trust"], STANDARDS, working_hz)
    pulses["trust"]["reports_level"] = is_pressure
    return state


@borrowing_kernel
def find_pulses(state: Records, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
    """Consume samples, and end the run if `ending`.

    Returns the number of findings in `out`, and the position before which no more will come.
    """
    pulses = state[0]
    trace = pulses.recent
    if trace.points == 0:
        _restart(pulses)
    count, taken = NONE_YET, 0
    while taken < len(samples) or ending:
        last_round = taken == len(samples)
        if last_round:
            finish(trace)
        else:
            taken += extend(trace, samples[taken:])
        stop = max(smoothed_points(trace), 0)
        for point in range(pulses.next_point, stop):
            last = last_round and point == stop - 1
            if follow(pulses.rises, trace, point) or point >= pulses.next_tick or last:
                count = _decide(pulses, point, last, out, count)
        pulses.next_point = stop
        if last_round:
            count = conclude(pulses.trust, out, count)
            restart_trace(trace)
            break
    for index in range(count):
        out[index].position = in_samples(trace, out[index].position)
    return count, in_samples(trace, pulses.trust.settled)


@stage
def _restart(pulses: Record) -> None:
    restart_rises(pulses.rises)
    systoles.restart_choice(pulses.choice)
    restart_trust(pulses.trust)
    pulses.next_point = pulses.next_tick = pulses.undecided = 0


@subroutine
def _decide(pulses: Record, now: int, ending: bool, out: Records, count: int) -> int:
    """Decide on each rise whose next beat has come, or is overdue."""
    rises, choice, trust = pulses.rises, pulses.choice, pulses.trust
    pulses.next_tick = now + pulses.tick
    earliest = max(rises.top, now - rises.longest) if rises.climbing else now
    while pulses.undecided < rises.count:
        index = pulses.undecided
        rise = rise_at(rises, index)
        systoles.expect(choice, trusted_size(trust), trust.usual.interval)
        full = systoles.full_slope(choice, rises, index, index + 1)
        is_beat = not systoles.is_ruled_out(choice, rise, full)
        if is_beat:
            following = systoles.next_beat(choice, rises, index, full)
            overdue = now - rise.peak > systoles.patience(choice, rise, full)
            if not (following >= 0 or overdue or ending or rises.count - index >= KEPT_RISES - 1):
                earliest = rise.peak
                break
            is_beat = systoles.is_systole(choice, rises, index, following)
        if is_beat:
            systoles.note_systole(choice, rise)
            if _began_in_run(pulses.recent, rise):
                _measure(pulses, rise, now)
                count = judge(trust, pulses.wave, out, count)
        else:
            systoles.note_other(choice, rise)
        pulses.undecided += 1
    return wait(trust, float(earliest - pulses.leeway), out, count)


@stage
def _began_in_run(trace: Record, rise: Record) -> bool:
    return bool(rise.foot > 0 or raw(trace, 1) - raw(trace, 0) < 0.2 * rise.slope)


@stage
def _measure(pulses: Record, rise: Record, now: int) -> None:
    trace, wave = pulses.recent, pulses.wave
    # Steepness stands for size, since breathing can move the baseline as far, but not as fast.
    wave.strength, wave.duration = rise.slope, rise.height / rise.slope
    stop = min(rise.steepest + 2.4 * wave.duration, now)
    take_shape(wave, trace, rise.steepest - 1.2 * wave.duration, stop, True)
    end = min(2 * rise.peak - rise.foot, now)
    noise = white_noise(trace, rise.foot, end) / rise.height
    wave.top = clipping(pulses.ceiling, trace, rise, now)
    take_extremes(wave, trace, rise.valley, rise.peak, now, pulses.leeway, noise)
    if noise > _SUSPECT_HUM:
        # Hum widens the fit as noise does, but leaves nothing on the smooth trace to doubt.
        rest = noise_without_hum(trace, pulses.hum_blind, rise.foot, end) / rise.height
        if rest < noise / 2:
            wave.roughness *= rest / noise
