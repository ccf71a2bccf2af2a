"""Follow a rhythm that is too fast to leave any rest between its complexes.

The bands take such a signal for noise, since they measure noise between the beats. But each cycle
repeats the one before, whatever its shape, and noise does not. Cycles are compared by their slopes,
in which a wandering baseline counts for little. Ticks here are those of the grid.
"""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.ecg.shapes import vertex
from kernels.ecg.ticks import FRAME, TICK_HZ, slot
from kernels.jit import Record, stage, subroutine
from kernels.lanes import LANES, highest, larger, load, smaller, spread, total

# From 830 a minute, a mouse's fastest, to 112, below which even broad complexes leave a rest.
SHORTEST, LONGEST = 9, 67
# Beats are reported up to 300 a minute, and a little above so that a rate of 300 does not flicker.
TOO_SHORT, LONG_ENOUGH = 60 / 311 * TICK_HZ, 60 / 305 * TICK_HZ
# The verdict outlasts a few cycles that do not match.
TOO_FAST_HOLDS = 2 * TICK_HZ
# One cycle's length is within this share of the last ones'.
UNEVEN = 0.2
PERIOD_RATE = 0.2
# Cycles are compared by their changes over 32 ms, up to 128 ms after their steepest slope. That is
# taken over 16 ms, so that a narrow complex outdoes its T wave.
STEP, AHEAD = 2, 16
# The steepest slope of a cycle may be this much less steep than that of the one before.
AS_STEEP, NEARLY_AS_STEEP = 0.6, 0.85
# The mismatch of two cycles is 0 if they are equal and 1 if they are unrelated.
MOST_MISMATCH = 0.35
# Cycles that fill 1.5 s may differ this much on average, and fewer must be more alike in
# proportion. Less is asked of cycles that reach back to the start of the run.
MEAN_MISMATCH, MEAN_MISMATCH_AT_START = 0.14, 0.3
PROOF, LEAST_PROOF, LEAST_PROOF_AT_START = 1.5 * TICK_HZ, 0.8 * TICK_HZ, 0.19 * TICK_HZ
# P waves and atrial flutter span less than this share of the beats' height.
TALL = 0.5
# The peak lies within 64 ms of the steepest slope. Its feet are 24 ms away if narrow, else 80 ms.
PEAK_REACH, NEAR_FOOT, FAR_FOOT = 8, 3, 10
# Beats this much less pointed than their cycle's steepest wave are its T waves.
T_POINTEDNESS = 0.6
# Beats too small to be found still show beside a tremor, as waves this much more pointed.
UNSEEN_BEAT = 0.5
# A small animal's rhythm is too uneven to follow. It shows as a crowd of peaks within 2 s, each of
# which falls by this share of the whole range within 16 ms either side, as noise does not.
CROWD_TICKS, CROWD_EVERY_FRAMES, CROWD_HOLDS = 256, 4, 1.5 * TICK_HZ
FEWEST_IN_CROWD, NEEDLE = 8, 0.45

CYCLES = np.dtype(
    [
        ("period", np.float64),  # Zero while no rhythm is followed.
        ("peak", np.int64),  # Of the last cycle.
        ("polarity", np.float64),
        ("since", np.float64),  # From here on, these are the only beats.
        ("due", np.int64),  # Whether that peak has yet to be reported.
        ("beats", np.int64),
        ("narrow", np.int64),  # Whether templates can learn these complexes.
        ("too_fast_until", np.float64),
        ("crowded_until", np.float64),
    ]
)


def start(cycles: Record) -> None:
    """Begin a run with no rhythm."""
    cycles.period = cycles.due = 0
    cycles.peak, cycles.too_fast_until, cycles.crowded_until = -PROOF * 2, -math.inf, -math.inf


@subroutine
def look_for_crowd(cycles: Record, smooth: Floats, now: int, usual_height: float) -> None:
    """Note whether narrow complexes come too fast to be reported, however unevenly."""
    if now < CROWD_TICKS + STEP:
        return
    # The baseline of a silent heart has needles too, but far smaller than its beats were.
    least = NEEDLE * max(_span(smooth, now - 1, CROWD_TICKS), usual_height)
    count = first = last = 0
    for group in range(now - CROWD_TICKS, now, LANES):
        before = slot(group - STEP)
        rises = load(smooth, before + STEP) - load(smooth, before)
        falls = load(smooth, before + STEP) - load(smooth, before + 2 * STEP)
        if highest(larger(smaller(rises, falls), -1.0 * larger(rises, falls))) <= least:
            continue
        for tick in range(group, min(group + LANES, now - STEP)):
            rise = smooth[slot(tick)] - smooth[slot(tick - STEP)]
            fall = smooth[slot(tick)] - smooth[slot(tick + STEP)]
            if (min(rise, fall) > least or max(rise, fall) < -least) and tick > last + 2 * STEP:
                count, first, last = count + 1, first if count else tick, tick
    if count >= FEWEST_IN_CROWD and SHORTEST <= (last - first) / (count - 1) < TOO_SHORT:
        cycles.crowded_until = last + CROWD_HOLDS


@stage
def is_too_fast(cycles: Record, tick: int) -> bool:
    """Return whether the rate at `tick` is above the range in which beats are reported."""
    return bool(tick < max(cycles.too_fast_until, cycles.crowded_until))


@subroutine
def search(cycles: Record, smooth: Floats, now: int, last_beat: int, usual_height: float) -> None:
    """Begin to follow cycles, if the one before has given no beat, or its T wave for one."""
    first = now - AHEAD - STEP - FRAME
    steepest = _steepest(smooth, first, FRAME)
    if not steepest > NEARLY_AS_STEEP * _steepest(smooth, now - STEP - 8 * LANES, 8 * LANES):
        return
    anchor = first
    while abs(_slope(smooth, anchor)) < steepest:
        anchor += 1
    slope = _slope(smooth, anchor)
    for lag in range(SHORTEST, min(LONGEST, anchor - LANES) + 1):
        own = _slope(smooth, anchor - lag) / slope
        beside = max(
            _slope(smooth, anchor - lag - 1) / slope, _slope(smooth, anchor - lag + 1) / slope
        )
        period = _period(smooth, anchor, lag) if own > AS_STEEP and own >= beside else 0.0
        if period > 0:
            missed = last_beat < anchor - 1.4 * period
            missed |= _pointedness(smooth, last_beat) < T_POINTEDNESS * _pointedness(smooth, anchor)
            tall = _span(smooth, anchor, lag) > TALL * usual_height
            if missed and tall and not _is_tremor(smooth, anchor, period, last_beat):
                cycles.period, cycles.beats = period, 0
                _choose_peak(cycles, smooth, _complex_of(smooth, anchor, lag))
                cycles.since = cycles.peak - period / 2
                _note_cycle(cycles)
            return


@subroutine
def follow(cycles: Record, smooth: Floats, now: int) -> None:
    """Find the next cycle once all of it may have come, or let go of the rhythm."""
    period = int(cycles.period + 0.5)
    leeway = _leeway(period)
    if cycles.due or now <= cycles.peak + period + leeway + AHEAD + STEP + 1:
        return
    lag, mismatch = _best_lag(smooth, cycles.peak, period, leeway, _length(period))
    cycles.period += PERIOD_RATE * (lag - cycles.period)
    if mismatch < MOST_MISMATCH and SHORTEST <= cycles.period <= LONGEST:
        peak = cycles.peak + lag
        rise = cycles.polarity * (smooth[slot(peak + 1)] - smooth[slot(peak - 1)])
        uphill = peak + (1 if rise > 0 else -1)
        higher = cycles.polarity * (smooth[slot(uphill)] - smooth[slot(peak)]) > 0
        cycles.peak = uphill if higher else peak
        _note_cycle(cycles)
    else:
        cycles.period = 0.0


@stage
def earliest_peak(cycles: Record) -> float:
    """Return the tick before which no more of these beats will be reported."""
    if cycles.period == 0:
        return math.inf
    return float(cycles.peak + (0.0 if cycles.due else (1 - UNEVEN) * cycles.period))


@stage
def height(cycles: Record, smooth: Floats) -> float:
    """Return the range of the cycle that ends on the last peak."""
    return _span(smooth, cycles.peak, int(cycles.period))


@stage
def covers(cycles: Record, tick: int) -> bool:
    """Return whether a wave at `tick` is part of these cycles, and so no beat by itself."""
    return is_too_fast(cycles, tick) or bool(cycles.period > 0 and tick > cycles.since)


@stage
def _note_cycle(cycles: Record) -> None:
    limit = LONG_ENOUGH if cycles.peak < cycles.too_fast_until else TOO_SHORT
    cycles.due = cycles.period > limit
    cycles.too_fast_until = -math.inf if cycles.due else cycles.peak + TOO_FAST_HOLDS


@stage
def _period(smooth: Floats, anchor: int, guess: int) -> float:
    """Go back cycle by cycle. Return their mean length once they are proof of a rhythm, or 0."""
    covered, cycles, mismatches = 0, 0, 0.0
    while covered < PROOF:
        at = anchor - covered
        length = min(_length(guess), (at - guess + AHEAD) // LANES * LANES)
        leeway = _leeway(guess) if cycles else 1
        lag, mismatch = _best_lag(smooth, at, -guess, leeway, length)
        if not mismatch < MOST_MISMATCH:
            break
        covered, cycles, mismatches = covered - lag, cycles + 1, mismatches + mismatch
        guess = (covered + cycles // 2) // cycles
        no_more = anchor - covered - guess < LANES
        enough = covered > LEAST_PROOF and cycles > 2
        enough |= no_more and covered > LEAST_PROOF_AT_START
        allowed = MEAN_MISMATCH_AT_START if no_more else MEAN_MISMATCH
        if enough and mismatches / cycles < allowed * min(covered / PROOF, 1.0):
            return covered / cycles
        if no_more:
            break
    return 0.0


@subroutine
def _best_lag(smooth: Floats, at: int, guess: int, leeway: int, length: int) -> tuple[int, float]:
    """Return the lag near `guess` at which the cycle around tick `at` recurs, and the mismatch."""
    first = at + min(length // 2, AHEAD) - length
    best, least = guess, math.inf
    before = last = math.inf
    for lag in range(guess - leeway - 1, guess + leeway + 2):
        apart = whole = spread(0.0)
        for tick in range(first, first + length, LANES):
            one, other = _slopes(smooth, tick), _slopes(smooth, tick + lag)
            apart = apart + (one - other) * (one - other)
            whole = whole + one * one + other * other
        mismatch = total(apart) / total(whole)
        if mismatch >= last <= before < math.inf:
            between_ticks = -vertex(-before, -last, -mismatch)[1]
            if between_ticks < least:
                best, least = lag - 1, between_ticks
        before, last = last, mismatch
    return best, least


@subroutine
def _is_tremor(smooth: Floats, anchor: int, period: float, last_beat: int) -> bool:
    """Return whether sharper beats go on beside these cycles, or they consist of shorter ones."""
    blunter = _pointedness(smooth, anchor) < T_POINTEDNESS * _pointedness(smooth, last_beat)
    if blunter and last_beat > max(anchor - PROOF, 0):
        return True
    own = _pointedness(smooth, _complex_of(smooth, anchor, int(period)))
    for tick in range(max(anchor - int(PROOF), LANES), anchor, LANES):
        if own < UNSEEN_BEAT * _pointedness(smooth, tick):
            return True
    for parts in range(2, 4):
        lag, length = int(period / parts + 0.5), _length(int(period))
        if SHORTEST <= lag < TOO_SHORT and anchor > lag + length:
            mismatch = _best_lag(smooth, anchor, -lag, _leeway(lag), length)[1]
            if mismatch < 2 * MEAN_MISMATCH:
                return True
    return False


@stage
def _complex_of(smooth: Floats, anchor: int, period: int) -> int:
    """Return the `anchor`, or if that is on a T wave, the far more pointed wave before it."""
    best, most = anchor, _pointedness(smooth, anchor) / T_POINTEDNESS
    for tick in range(anchor - period // 2, anchor - LANES // 2):
        bend = abs(smooth[slot(tick - 1)] - 2 * smooth[slot(tick)] + smooth[slot(tick + 1)])
        if bend > most and _pointedness(smooth, tick - period) > AS_STEEP * bend:
            best, most = tick, bend
    return best


@stage
def _choose_peak(cycles: Record, smooth: Floats, anchor: int) -> None:
    """Take the tallest wave near the steepest slope, and rather a narrow one."""
    tallest = 0.0
    for tick in range(anchor - PEAK_REACH, anchor + PEAK_REACH + 1):
        near = smooth[slot(tick - NEAR_FOOT)] + smooth[slot(tick + NEAR_FOOT)]
        far = smooth[slot(tick - FAR_FOOT)] + smooth[slot(tick + FAR_FOOT)]
        tall = 3 * smooth[slot(tick)] - near - far / 2
        if abs(tall) >= tallest:
            tallest, cycles.peak, cycles.polarity = abs(tall), tick, math.copysign(1.0, tall)


@stage
def _span(smooth: Floats, stop: int, length: int) -> float:
    """Return the range from `length` ticks before `stop` up to it. That is eight or more."""
    lowest = top = load(smooth, slot(stop + 1 - LANES))
    for tick in range(stop - length, stop + 1 - LANES, LANES):
        values = load(smooth, slot(tick))
        lowest, top = smaller(lowest, values), larger(top, values)
    return highest(top) + highest(-1.0 * lowest)


@stage
def _steepest(smooth: Floats, first: int, count: int) -> float:
    steepest = spread(0.0)
    for tick in range(first, first + count, LANES):
        slopes = load(smooth, slot(tick + 1)) - load(smooth, slot(tick - 1))
        steepest = larger(steepest, larger(slopes, -1.0 * slopes))
    return highest(steepest)


@stage
def _pointedness(smooth: Floats, middle: int) -> float:
    """Return the sharpest bend within 32 ms."""
    first = slot(middle - LANES // 2 - 1)
    bends = load(smooth, first) - 2.0 * load(smooth, first + 1) + load(smooth, first + 2)
    return highest(larger(bends, -1.0 * bends))


@stage
def _slopes(smooth: Floats, first: int) -> Floats:
    return load(smooth, slot(first + STEP)) - load(smooth, slot(first - STEP))


@stage
def _slope(smooth: Floats, tick: int) -> float:
    return float(smooth[slot(tick + 1)] - smooth[slot(tick - 1)])


@stage
def _length(period: int) -> int:
    return max((period + LANES // 2) // LANES, 2) * LANES


@stage
def _leeway(period: int) -> int:
    return int(UNEVEN * period) + 2
