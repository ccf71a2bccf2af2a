"""Judge a heart interval by the intervals before it, and by at most two after it."""

from kernels.jit import Record, stage
from kernels.screening.verdicts import ACCEPTED, ECTOPIC, EXTRA, MISSED, PAUSE

# An interval may stray by this many median changes, so that deep breathing widens the tolerance.
CHANGES_TOLERATED = 5.0
LEAST_TOLERANCE = 0.10  # Even a rigid heart is allowed this.
MOST_TOLERANCE = 0.28  # The sinus node never shortens its cycle by more at once.
# A beat that is early by half the tolerance is ectopic only if a pause makes up for it.
SLIGHTLY_EARLY = 0.5
REBOUND = 1.3
# The vagus slows the heart within a beat, far more abruptly than anything speeds it up.
SLOWING_FACTOR = 2.2
# It lets go over several beats, whereas a blocked beat is followed by one of the usual length.
LINGERING = 1.15
MISSED_RATIO = 1.7  # From here on an interval can hide a beat.
IRREGULAR_MISSED_RATIO = 3.0  # In fibrillation twice the usual interval is common.


@stage
def tolerance(rhythm: Record) -> float:
    """Return the share by which an interval may be shorter than usual."""
    share = min(max(CHANGES_TOLERATED * rhythm.sinus_change, LEAST_TOLERANCE), MOST_TOLERANCE)
    return float(rhythm.leniency * share)


@stage
def is_early(rhythm: Record, interval: float, level: float, strictness: float) -> bool:
    """Whether an interval is short, beside both the usual one and the last accepted one."""
    return bool(interval < min(level, rhythm.last_accepted) * (1 - strictness * tolerance(rhythm)))


@stage
def is_late(rhythm: Record, interval: float, level: float) -> bool:
    """Whether an interval is too long for the sinus node's slowing."""
    if rhythm.irregular:
        return interval > IRREGULAR_MISSED_RATIO * level
    longest = max(level, rhythm.last_accepted) * (1 + SLOWING_FACTOR * tolerance(rhythm))
    return bool(interval > longest)


@stage
def is_doubtful(rhythm: Record, interval: float, level: float) -> bool:
    """Whether the verdict depends on the intervals to come."""
    early = is_early(rhythm, interval, level, SLIGHTLY_EARLY) or _has_dipped(
        rhythm, interval, level
    )
    return (early and not rhythm.irregular) or is_late(rhythm, interval, level)


@stage
def judge(rhythm: Record, interval: float, level: float, second: float, third: float) -> int:
    """Return the verdict on a doubtful interval. Those to come are NaN if they did not."""
    share = tolerance(rhythm)
    sustained = abs(second - interval) < share * interval and abs(third - second) < share * second
    if interval > level:
        if sustained or (interval < MISSED_RATIO * level and second > LINGERING * level):
            return ACCEPTED
        return MISSED if interval >= MISSED_RATIO * level else PAUSE
    if not is_early(rhythm, interval, level, 1.0):
        return ECTOPIC if second - interval > REBOUND * share * level else ACCEPTED
    if sustained and interval > level * (1 - MOST_TOLERANCE):
        return ACCEPTED
    halves = abs(interval + second - level) < share * level
    return EXTRA if halves and not sustained and not third > level * (1 + share / 2) else ECTOPIC


@stage
def _has_dipped(rhythm: Record, interval: float, level: float) -> bool:
    """Whether a heart that was slowing has come back to its usual interval all at once."""
    return bool(interval <= level and interval < rhythm.last_accepted * (1 - tolerance(rhythm)))
