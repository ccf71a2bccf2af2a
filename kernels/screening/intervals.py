"""Give verdicts on a queue of intervals, each as soon as nothing to come could change it."""

import math

import numpy as np

from kernels import findings
from kernels.arrays import Codes, Flags, Floats, Mask, Records, new_state
from kernels.jit import Record, borrowing_kernel, stage
from kernels.screening import rhythm, timing
from kernels.screening import verdicts as v

# A doubtful interval waits this long for the next two beats: enough for one at 25 a minute.
TIMEOUT_S = 3.0
# Past this many usual intervals the number of missed beats is unknown, and the series breaks.
UNCOUNTABLE_RATIO = 2.6
# Most runs of ectopic beats are over by then. One that goes on is the rhythm from there on.
LONGEST_RUN = 12
# Electrode motion throws up plausible beats among the doubtful ones. So once this share of the last
# four dozen intervals is doubtful, all are, until it has fallen below the second.
DOUBT_RATE, MUCH_DOUBT, LITTLE_DOUBT = 1 / 48, 0.35, 0.15
_WAIT = -1

SCREEN = np.dtype(
    [
        ("shortest", np.float64),
        ("longest", np.float64),
        ("is_heart", np.bool_),
        ("leniency", np.float64),  # A factor on the tolerance.
        ("follows", np.int64),  # The verdict that the last interval passes on to the next.
        ("early_interval", np.float64),
        ("run", np.int64),  # Early beats in a row.
        ("break_next", np.bool_),
        ("spreads_doubt", np.bool_),
        ("doubt", np.float64),
        ("in_doubt", np.bool_),
        *rhythm.RHYTHM_FIELDS,
    ]
)


def new_screen(
    shortest: float,
    longest: float,
    is_heart: bool,
    tolerance: float = 1.0,
    spreads_doubt: bool = False,
) -> Records:
    """Return the state for intervals from `shortest` to `longest`.

    If `is_heart` they are also judged by timing, and may stray `tolerance` times as far as usual.
    If `spreads_doubt`, many doubtful beats also cost those among and after them.
    """
    state = new_state(SCREEN)
    state["shortest"], state["longest"], state["is_heart"] = shortest, longest, is_heart
    state["sinus_change"], state["leniency"] = rhythm.FIRST_CHANGE, tolerance
    state["spreads_doubt"] = spreads_doubt
    return state


@borrowing_kernel
def screen_intervals(
    state: Records,
    times: Floats,
    intervals: Floats,
    flags: Flags,
    settled_s: float,
    automatic: bool,
    verdicts: Codes,
    gap_before: Mask,
    irregular: Mask,
) -> int:
    """Write verdicts from the first interval on, and return how many could be given.

    An interval's flags are those of both its beats. No more will end before `settled_s`.
    """
    screen = state[0]
    for i in range(len(times)):
        if flags[i] & v.GAP_BEFORE:
            screen.follows, screen.level_count = v.ACCEPTED, 0  # The rate may be another now.
        verdict = _without_timing(screen, intervals[i], flags[i], automatic)
        uncountable = verdict == v.OUT_OF_RANGE and intervals[i] > screen.longest
        uncountable &= screen.is_heart
        if automatic and screen.is_heart and verdict == v.ACCEPTED:
            verdict = _by_timing(screen, times, intervals, flags, i, settled_s)
            if verdict == _WAIT:
                return i
            if verdict == v.MISSED:
                uncountable = intervals[i] > UNCOUNTABLE_RATIO * rhythm.usual_level(screen)
        elif verdict == v.ECTOPIC and screen.level_count > 0:
            _after_odd_shape(screen, intervals[i])
        else:
            screen.follows = v.ACCEPTED
        if screen.spreads_doubt:
            _follow_doubt(screen, flags[i])
        if flags[i] & v.REJECTED_BY_EDIT:
            verdict = v.EDITED
        elif flags[i] & v.ACCEPTED_BY_EDIT and verdict != v.INVALID:
            verdict, uncountable = v.ACCEPTED, False
        verdicts[i], irregular[i] = verdict, screen.irregular
        gap_before[i] = flags[i] & v.GAP_BEFORE or screen.break_next
        screen.break_next = uncountable
    return len(times)


@stage
def _without_timing(screen: Record, interval: float, flags: int, automatic: bool) -> int:
    if not 0 < interval < math.inf:
        return v.INVALID
    if flags & v.LABELLED_ABNORMAL:
        return v.LABELLED
    if not automatic:
        return v.ACCEPTED
    if not screen.shortest <= interval <= screen.longest:
        return v.OUT_OF_RANGE
    if flags & findings.DOUBTFUL or screen.in_doubt:
        return v.DOUBTFUL
    if flags & findings.PACED:
        return v.PACED
    is_ectopic = screen.is_heart and flags & (v.ODD_SHAPE | findings.VENTRICULAR)
    return v.ECTOPIC if is_ectopic else v.ACCEPTED


@stage
def _follow_doubt(screen: Record, flags: int) -> None:
    """Count an interval. One of an unexplained odd shape speaks neither for doubt nor against."""
    if flags & findings.DOUBTFUL:
        screen.doubt += DOUBT_RATE * (1 - screen.doubt)
    elif flags & findings.VENTRICULAR or not flags & v.ODD_SHAPE:
        screen.doubt -= DOUBT_RATE * screen.doubt
    screen.in_doubt = screen.doubt > (LITTLE_DOUBT if screen.in_doubt else MUCH_DOUBT)


@stage
def _by_timing(
    screen: Record, times: Floats, intervals: Floats, flags: Flags, i: int, settled_s: float
) -> int:
    interval = intervals[i]
    if screen.follows != v.ACCEPTED:
        return _after_early_beat(screen, interval)
    verdict = v.ACCEPTED
    is_first = screen.level_count == 0
    level = math.nan if is_first else rhythm.usual_level(screen)
    if is_first or timing.is_doubtful(screen, interval, level):
        ahead = _known_ahead(times, flags, i, settled_s)
        if ahead == _WAIT:
            return _WAIT
        second = intervals[i + 1] if ahead > 0 else math.nan
        third = intervals[i + 2] if ahead > 1 else math.nan
        if is_first:
            level = screen.last_accepted = _median_of_three(interval, second, third)
            rhythm.remember_level(screen, level)
        if timing.is_doubtful(screen, interval, level):
            verdict = timing.judge(screen, interval, level, second, third)
    if verdict == v.ACCEPTED:
        rhythm.accept(screen, interval)
    if verdict in (v.ECTOPIC, v.EXTRA):
        screen.follows, screen.early_interval, screen.run = verdict, interval, 1
    else:
        rhythm.remember_level(screen, interval)
    rhythm.observe(screen, interval)
    return verdict


@stage
def _after_early_beat(screen: Record, interval: float) -> int:
    """Reject the interval that an early beat begins. If it is early too, a run goes on."""
    verdict: int = screen.follows
    level = rhythm.usual_level(screen)
    rhythm.observe(screen, interval)
    screen.follows = v.ACCEPTED
    if (
        verdict == v.ECTOPIC
        and not screen.irregular
        and timing.is_early(screen, interval, level, 1.0)
    ):
        screen.run += 1
        if screen.run < LONGEST_RUN:
            screen.follows = verdict
        else:
            screen.level_count = 0
    elif screen.run == 1:  # The two together still show the rate.
        both = screen.early_interval + interval
        rhythm.remember_level(screen, both if verdict == v.EXTRA else both / 2)
    return verdict


@stage
def _after_odd_shape(screen: Record, interval: float) -> None:
    """Pass the verdict on if the interval is early: not all beats of a run need look odd."""
    early = timing.is_early(screen, interval, rhythm.usual_level(screen), 1.0)
    screen.follows = v.ECTOPIC if early and not screen.irregular else v.ACCEPTED
    screen.early_interval, screen.run = interval, 1


@stage
def _known_ahead(times: Floats, flags: Flags, i: int, settled_s: float) -> int:
    """Return how many of the next two intervals come in time, or that it is too soon to say."""
    deadline_s = times[i] + TIMEOUT_S
    for ahead in range(2):
        j = i + ahead + 1
        if j == len(times):
            return ahead if settled_s > deadline_s else _WAIT
        if times[j] > deadline_s or flags[j] & v.GAP_BEFORE:
            return ahead
    return 2


@stage
def _median_of_three(first: float, second: float, third: float) -> float:
    if not (second > 0 and third > 0):
        return first
    return max(min(first, second), min(max(first, second), third))
