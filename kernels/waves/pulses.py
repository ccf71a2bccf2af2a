"""The pulse detector's kernel: trace, rises, systoles, measurement, trust."""

import math

import numpy as np

from kernels.arrays import Floats, Records, new_state
from kernels.findings import CUT_TOP, GOOD, INVERTED
from kernels.jit import Record, borrowing_kernel, stage, subroutine
from kernels.waves import systoles
from kernels.waves.ceiling import CEILING, cut_peak, resolves
from kernels.waves.extremes import take_extremes
from kernels.waves.likeness import (
    HUM_TAPS,
    WAVE,
    hum_blind_taps,
    noise_without_hum,
    take_shape,
    unlikeness,
    white_noise,
)
from kernels.waves.line import LINE, fault_of, moves_blood, restart_line, watch_level
from kernels.waves.polarity import POLARITY, vote
from kernels.waves.rises import KEPT_RISES, RISES, follow, restart_rises, rise_at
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
    turn_over,
)
from kernels.waves.trust import (
    TRUST,
    Standards,
    conclude,
    judge,
    reject,
    restart_trust,
    set_up_trust,
    start_afresh,
    trusted_size,
    wait,
)

WORKING_HZ = 120.0  # High enough for mains hum to stay far above a pulse's harmonics.
BLUR_S = 0.032  # Halves 6 Hz: the upstroke stays, and hum and most noise go.
LONGEST_RISE_S = 1.3  # Half a cycle at 25 a minute.
_TICK_S = 0.05
_SUSPECT_HUM = 0.1  # Less noise than this, as a share of a pulse, does no harm whatever it is.
_EARLIEST_PEAK_S = 0.06  # How far before its smoothed peak a pulse's own peak may lie.
_LEAST_STEPS = 3  # A lower wave is the converter's rounding, however well it repeats.
_VOTING_UNLIKENESS = 0.06  # Only waves that repeat say which way up the signal is.
_REWOUND = 1500  # Points that are read again once the signal is turned over. All are still kept.
SHORTEST_INTERVAL_S = 0.22  # 250 a minute is 0.24 s.

STANDARDS = Standards(
    familiar_below=0.11,
    chance=0.042,
    smooth_below=0.0,
    proof=6.0,
    most_doubt=4,
    most_disorder=math.inf,  # In fibrillation no pulse repeats the last.
    intervals_s=(SHORTEST_INTERVAL_S, systoles.LONGEST_INTERVAL_S),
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
        ("polarity", POLARITY),
        ("is_pressure", np.int64),
        ("line", LINE),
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
    pulses["is_pressure"] = pulses["trust"]["reports_level"] = is_pressure
    pulses["trust"]["doubts_motion"] = not is_pressure
    pulses["polarity"]["given"], pulses["line"]["rate_hz"] = is_pressure, working_hz
    return state


@borrowing_kernel
def find_pulses(state: Records, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
    """Consume samples, and end the run if `ending`.

    Returns the number of findings in `out`, and the position before which no more will come.
    """
    pulses = state[0]
    trace = pulses.recent
    if trace.points == 0:
        _look_from(pulses, 0)
        restart_trust(pulses.trust)
        restart_line(pulses.line)
        pulses.polarity.turned_at = 0
    count, taken = 0, 0
    while taken < len(samples) or ending:
        last_round = taken == len(samples)
        if last_round:
            finish(trace)
        else:
            taken += extend(trace, samples[taken:])
        stop = max(smoothed_points(trace), 0)
        while pulses.next_point < stop:
            point = pulses.next_point
            pulses.next_point += 1
            last = last_round and point == stop - 1
            if follow(pulses.rises, trace, point) or point >= pulses.next_tick or last:
                count = _decide(pulses, point, last, out, count)
        if last_round:
            count = conclude(pulses.trust, out, count)
            restart_trace(trace)
            break
    for index in range(count):
        out[index].position = in_samples(trace, out[index].position)
    return count, in_samples(trace, pulses.trust.settled)


@stage
def _look_from(pulses: Record, point: int) -> None:
    restart_rises(pulses.rises)
    systoles.restart_choice(pulses.choice)
    pulses.next_point = pulses.next_tick = point
    pulses.undecided = 0


@subroutine
def _decide(pulses: Record, now: int, ending: bool, out: Records, count: int) -> int:
    """Decide on each rise whose next beat has come, or is overdue."""
    rises, choice, trust = pulses.rises, pulses.choice, pulses.trust
    pulses.next_tick = now + pulses.tick
    earliest = max(rises.top, now - rises.longest) if rises.climbing else now
    if pulses.is_pressure:
        watch_level(pulses.line, now, smooth(pulses.recent, now))
    upside_down = pulses.polarity.given * pulses.recent.sign < 0
    while pulses.undecided < rises.count and not upside_down:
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
            interval = rise.steepest - choice.last.steepest
            systoles.note_systole(choice, rise)
            if _began_in_run(pulses.recent, rise):
                _measure(pulses, rise, now)
                upside_down = _is_upside_down(pulses, now)
                if not upside_down:
                    count = _offer(pulses, interval, out, count)
        else:
            systoles.note_other(choice, rise)
        pulses.undecided += 1
    if upside_down:
        turn_over(pulses.recent)
        pulses.polarity.turned_at = now
        _look_from(pulses, max(now - _REWOUND, 0))
        return start_afresh(trust, out, count)
    position = float(earliest - pulses.leeway)
    if pulses.line.fault != GOOD:
        count = reject(trust, pulses.line.fault, position, out, count)
    return wait(trust, position, out, count)


@stage
def _is_upside_down(pulses: Record, now: int) -> bool:
    """Let the newest wave vote, with the two cycles before it: one may be only a dicrotic wave."""
    wave, trust = pulses.wave, pulses.trust
    twin = trust.before_last if math.isfinite(trust.before_last.position) else trust.last
    if pulses.polarity.given or now <= pulses.polarity.turned_at:
        return False
    if now - twin.position > _REWOUND or wave.position - twin.position < pulses.leeway:
        return False
    if unlikeness(wave, twin) + wave.roughness**2 > _VOTING_UNLIKENESS:
        return False
    return vote(pulses.polarity, pulses.recent, int(twin.position), int(wave.position))


@stage
def _offer(pulses: Record, interval: float, out: Records, count: int) -> int:
    """Pass the newest wave on to be trusted, unless it is the mark of an arterial line."""
    wave, trust = pulses.wave, pulses.trust
    if wave.position < trust.settled or (pulses.is_pressure and not moves_blood(wave)):
        return count
    if pulses.is_pressure:
        fault = fault_of(pulses.line, wave, interval, trust.usual.level)
        if fault != GOOD:
            return reject(trust, fault, wave.position, out, count)
    return judge(trust, wave, out, count)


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
    take_extremes(wave, trace, rise.valley, rise.peak, now, pulses.leeway, noise)
    peak = cut_peak(pulses.ceiling, trace, rise, now)
    wave.traits = INVERTED if trace.sign < 0 else 0
    if math.isfinite(peak):
        wave.position = max(peak, pulses.trust.settled)
        wave.traits += CUT_TOP
    if not resolves(trace, rise, now, _LEAST_STEPS):
        wave.roughness = 1.0
    elif noise > _SUSPECT_HUM:
        # Hum widens the fit as noise does, but leaves nothing on the smooth trace to doubt.
        rest = noise_without_hum(trace, pulses.hum_blind, rise.foot, end) / rise.height
        if rest < noise / 2:
            wave.roughness *= rest / noise
