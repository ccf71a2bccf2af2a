"""Decide whether the oldest candidate is a beat, given the last beat and those that follow."""

import math

import numpy as np

from kernels.ecg import evidence
from kernels.ecg.bands import BANDS, REACH, mixed_power
from kernels.ecg.candidates import CANDIDATE, QUEUE
from kernels.ecg.ticks import TICK_HZ
from kernels.jit import Record, stage, subroutine
from kernels.records import overwrite

# The evidence of a beat that is beyond doubt. Only such beats teach the templates.
SURE = 1.5
# After a time without one, lesser evidence is more likely the best of much noise than a beat.
WAKING = 4.0
PATIENCE = 2.5 * TICK_HZ
# As much is asked while the bands still answer to the start of the run.
UNSETTLED = 2 * REACH + 4
# A wave this blunt, early in a run, may be the T wave of a beat that came before it.
ORPHAN_T = 0.3
OVERDUE = 1.3  # Usual intervals.
# The interval follows a change of rate within a few beats, but not one pause or extra beat.
INTERVAL_RATE = 0.35
INTERVAL_STEP = 1.5
FIRST_INTERVAL = 0.8 * TICK_HZ
LONGEST_INTERVAL = 3 * TICK_HZ

# The waves of one wide QRS complex lie closer together than this.
APART = 0.12 * TICK_HZ
FLANK = 1.1
# No place in the rhythm makes up for less evidence than this.
HOPELESS = -2.0

# Above this, clarity tells of the filters' leakage and no longer of the noise.
MOST_CLARITY = 200.0

RHYTHM = np.dtype(
    [
        ("interval", np.float64),  # The usual one, in ticks.
        ("last", CANDIDATE),  # The last beat.
        ("sure_tick", np.float64),
    ]
)


def start(rhythm: Record) -> None:
    """Begin a run with no beat to count from."""
    rhythm.interval = rhythm.interval or FIRST_INTERVAL
    rhythm.last.tick, rhythm.last.steepness, rhythm.sure_tick = -LONGEST_INTERVAL, 0.0, 0.0


@stage
def in_doubt(rhythm: Record, tick: int) -> bool:
    """Return whether a sure beat is overdue."""
    overdue: bool = tick - rhythm.sure_tick > max(PATIENCE, OVERDUE * rhythm.interval)
    return overdue


@stage
def silence_at(rhythm: Record, tick: int) -> float:
    """Return the ticks since the last beat, less those that only a very slow rhythm explains."""
    allowance = max(OVERDUE * rhythm.interval - evidence.SHORT_SILENCE, 0.0)
    return float(tick - max(rhythm.last.tick, 0) - allowance)


@stage
def is_timely(rhythm: Record, tick: int) -> bool:
    """Return whether a beat at `tick` keeps to the rhythm."""
    return bool(abs((tick - rhythm.last.tick) / rhythm.interval - 1) < evidence.ON_TIME)


@stage
def set_against_noise(candidate: Record, bank: Record) -> None:
    """Note how far the candidate stands out of the present noise."""
    candidate.prominence = math.sqrt(mixed_power(bank.weights, candidate.power) / bank.mixed_noise)
    candidate.clarity = min(candidate.steepness / math.sqrt(bank.noise[BANDS - 1]), MOST_CLARITY)
    candidate.low_prominence = math.sqrt(candidate.power[0] / bank.noise[0])


@subroutine
def is_beat(search: Record, bank: Record, patient: Record, rhythm: Record) -> bool:
    """Compare the best account of the queue with its oldest candidate to the best without."""
    oldest = search.queue[search.decided % QUEUE]
    silence = silence_at(rhythm, oldest.tick)
    own = instead = besides = steepest = 0.0
    for index in range(search.decided, search.found):
        candidate = search.queue[index % QUEUE]
        set_against_noise(candidate, bank)
        candidate.evidence = evidence.from_shape(candidate, patient, silence)
        odds = candidate.evidence + evidence.from_rhythm(candidate, rhythm.last, rhythm.interval)
        if index == search.decided:
            own = odds
            if own <= 0 or oldest.evidence < _least_evidence(rhythm, oldest):
                return False
        elif _is_flank(oldest, candidate):
            return False
        elif candidate.evidence > HOPELESS:
            instead = max(instead, odds + evidence.from_bluntness(candidate, oldest))
            odds = candidate.evidence + evidence.from_rhythm(candidate, oldest, rhythm.interval)
            besides = max(besides, odds)
            steepest = max(steepest, candidate.steepness)
    return own + evidence.from_next_wave(oldest.steepness, steepest) + besides > instead


@stage
def _least_evidence(rhythm: Record, wave: Record) -> float:
    if wave.tick < REACH + evidence.QT_S * TICK_HZ and wave.sharpness < ORPHAN_T:
        return evidence.MOST_ODDS
    if in_doubt(rhythm, wave.tick) or wave.tick < UNSETTLED:
        return WAKING
    return SURE if rhythm.last.tick < 0 else -math.inf


@stage
def _is_flank(wave: Record, later: Record) -> bool:
    """Return whether a wave is only the onset of a larger one, which is no less likely a beat."""
    larger = later.prominence > FLANK * wave.prominence and later.evidence >= wave.evidence
    return bool(larger and later.tick - wave.tick < APART)


@stage
def stands_apart(search: Record, rhythm: Record) -> bool:
    """Return whether the oldest candidate is a wave of its own, and no part of a beat nearby."""
    oldest = search.queue[search.decided % QUEUE]
    if search.decided + 1 < search.found:
        following = search.queue[(search.decided + 1) % QUEUE]
        if following.tick - oldest.tick < APART and following.power[0] > oldest.power[0]:
            return False
    apart: bool = oldest.tick - rhythm.last.tick >= APART
    return apart


@stage
def note_beat(rhythm: Record, beat: Record) -> None:
    """Count on from this beat."""
    interval = beat.tick - rhythm.last.tick
    if interval < LONGEST_INTERVAL:
        ratio = min(max(interval / rhythm.interval, 1 / INTERVAL_STEP), INTERVAL_STEP)
        rhythm.interval *= 1 + INTERVAL_RATE * (ratio - 1)
    overwrite(rhythm.last, beat)
    if is_sure(beat):
        rhythm.sure_tick = beat.tick


@stage
def is_sure(beat: Record) -> bool:
    """Return whether the beat is beyond doubt."""
    sure: bool = beat.evidence >= SURE
    return sure
