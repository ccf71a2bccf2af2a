"""Let the leads vote on each beat, by their running quality.

Each interval is measured within one lead, the main one while it is clean, so that none carries
the offset between two leads' peaks.
"""

import math

import numpy as np

from kernels.arrays import Records, new_state
from kernels.findings import DOUBTFUL, GOOD, NOISE, PACED, VENTRICULAR
from kernels.jit import Record, borrowing_kernel, stage
from kernels.screening.verdicts import FIRST, GAP_BEFORE, ODD_SHAPE

MOST_LEADS = 12
# One beat's peaks lie this close in all leads, and a usual beat's much closer.
SAME_BEAT_S, LARGEST_OFFSET_S = 0.15, 0.08
# Two leads may time one broad beat this far apart.
BROADEST_S = 0.25
# How much a beat's vote counts, by what its lead made of it. A clean lead's silence counts too.
PLAIN, LIKE_VENTRICULAR, ODD_ON_TIME, ODD, IN_DOUBT, SILENCE = 1.0, 0.9, 0.7, 0.5, 0.15, 0.6
ON_TIME, TREMOR = 1.2, 2.5
# Quality follows the last five beats or so. The main lead is left only for a clearly better one.
PACE, MAIN_BONUS, TRUSTED, UNPROVEN = 0.2, 0.15, 0.6, 0.5
# A lead that shows under this share of the beats cannot vouch for a silence.
BLIND = 0.5

BEAT = -1
USED = -1
# All fields are floats, so that NumPy can join and sort entries as the rows of a plain array.
ENTRY = np.dtype(
    [
        ("time", np.float64),
        ("lead", np.float64),
        ("quality", np.float64),  # `BEAT`, or the quality that begins: `GOOD` or any other number.
        ("bits", np.float64),
        ("amplitude", np.float64),
        ("interval_ms", np.float64),
    ]
)
LEAD = np.dtype(
    [
        ("quality", np.float64),
        ("trust", np.float64),  # The share of its recent beats that were plain and true.
        ("sight", np.float64),  # The share of the recent beats that it showed.
        ("offset_s", np.float64),  # Of its peaks, after the main lead's.
        ("own_s", np.float64),  # Its last beat, true or not, and the interval before that.
        ("own_interval_s", np.float64),
        ("shared_s", np.float64),  # Its peak of the last fused beat; NaN if it has none or broke.
        ("shared_belief", np.float64),
        ("entry", np.int64),  # Its beat in the present vote, or `USED`.
        ("belief", np.float64),
    ]
)
FUSION = np.dtype(
    [
        ("count", np.int64),
        ("quality", np.float64),
        ("reported_s", np.float64),
        ("beat_s", np.float64),
        ("interval_s", np.float64),
        ("has_gap", np.int64),
        ("leads", LEAD, MOST_LEADS),
    ]
)


def new_fusion(leads: int) -> Records:
    """Return the state for this many `leads`, of which nothing is known. The first is the main."""
    state = new_state(FUSION)
    state["count"], state["reported_s"], state["beat_s"] = leads, -math.inf, math.nan
    each = state["leads"]
    each["trust"], each["sight"], each["shared_s"], each["own_s"] = UNPROVEN, 1, math.nan, math.nan
    return state


@borrowing_kernel
def fuse(state: Records, entries: Records, settled_s: float, out: Records) -> tuple[int, int]:
    """Take `entries`, in order of time, as far as all leads are settled.

    Returns how many were taken, and how many beats and changes of quality are in `out`.
    """
    fusion, count, taken = state[0], 0, 0
    while taken < len(entries):
        entry = entries[taken]
        is_beat = entry.quality == BEAT
        if entry.time + is_beat * SAME_BEAT_S >= settled_s:
            break
        if not is_beat:
            lead = fusion.leads[int(entry.lead)]
            lead.quality, lead.trust = entry.quality, min(lead.trust, UNPROVEN)
            lead.shared_s = math.nan if entry.quality != GOOD else lead.shared_s
        elif entry.lead != USED:
            _gather(fusion, entries, taken)
            is_true = _vote(fusion, entry.time)
            if is_true:
                _report_beat(fusion, entries, entry.time, out[count])
                count += 1
            _learn(fusion, entries, taken, is_true)
        quality = _quality(fusion)
        if quality != fusion.quality:
            fusion.quality = quality
            fusion.has_gap |= quality != GOOD
            fusion.reported_s = max(entry.time, fusion.reported_s)
            out[count].time, out[count].quality = fusion.reported_s, quality
            count += 1
        taken += 1
    return taken, count


@stage
def _gather(fusion: Record, entries: Records, first: int) -> None:
    """Find each lead's beat, if any, that may be the same as the `first` entry's."""
    for index in range(fusion.count):
        fusion.leads[index].entry, fusion.leads[index].belief = USED, 0.0
    for index in range(first, len(entries)):
        entry = entries[index]
        if entry.time > entries[first].time + SAME_BEAT_S:
            break
        if entry.quality != BEAT or entry.lead == USED:
            continue
        lead, flags = fusion.leads[int(entry.lead)], int(entry.bits)
        if lead.entry != USED:
            continue
        lead.entry, lead.belief = index, PLAIN
        if flags & DOUBTFUL:
            lead.belief = IN_DOUBT
        elif flags & VENTRICULAR:
            lead.belief = LIKE_VENTRICULAR
        elif flags & ODD_SHAPE:
            is_due = _is_on_time(entry.time - fusion.beat_s, fusion.interval_s)
            lead.belief = ODD_ON_TIME if is_due else ODD


@stage
def _is_on_time(interval_s: float, last_s: float) -> bool:
    return last_s / ON_TIME < interval_s < last_s * ON_TIME


@stage
def _vote(fusion: Record, time: float) -> bool:
    best = total = against = 0.0
    is_new = not time - fusion.beat_s < BROADEST_S
    for index in range(fusion.count):
        lead = fusion.leads[index]
        if lead.entry != USED:
            best, total = max(best, lead.trust * lead.belief), total + lead.trust * lead.belief
            is_new |= lead.shared_s == lead.shared_s
        elif lead.quality == GOOD:
            against = max(against, SILENCE * lead.trust)
    return bool(fusion.quality == GOOD and is_new and (best + total) / 2 >= against)


@stage
def _report_beat(fusion: Record, entries: Records, first_s: float, beat: Record) -> None:
    """Take the shape from the best lead, and the interval from the best that has both its ends."""
    judge = timer = USED
    judge_score = timer_score = -1.0
    traits = 0
    for index in range(fusion.count):
        lead = fusion.leads[index]
        if lead.entry == USED:
            continue
        flags, bonus = int(entries[lead.entry].bits), MAIN_BONUS * (index == 0)
        traits |= flags & (PACED | VENTRICULAR) if lead.trust > TRUSTED else 0
        if lead.trust + bonus > judge_score:
            judge, judge_score = index, lead.trust + bonus
        score = (lead.trust + bonus) * lead.belief * lead.shared_belief
        if lead.shared_s == lead.shared_s and not flags & FIRST and score > timer_score:
            timer, timer_score = index, score
    is_plain = fusion.leads[judge].belief == PLAIN
    flags = int(entries[fusion.leads[judge].entry].bits) & ~(GAP_BEFORE | FIRST)
    flags |= traits & PACED if is_plain else traits
    main = fusion.leads[0]
    lead = (
        main if main.belief == PLAIN and judge == 0 else fusion.leads[judge if timer < 0 else timer]
    )
    time = entries[lead.entry].time - lead.offset_s
    time = max(time, first_s - LARGEST_OFFSET_S, fusion.reported_s)
    interval_s = time - fusion.beat_s
    if fusion.has_gap:
        flags |= GAP_BEFORE | FIRST
    elif timer != USED:
        interval_s = entries[fusion.leads[timer].entry].time - fusion.leads[timer].shared_s
    else:
        flags |= ODD_SHAPE if interval_s == interval_s else FIRST
    beat.time, beat.quality, beat.bits, beat.interval_ms = time, BEAT, flags, 1000 * interval_s
    beat.amplitude = math.nan if main.entry == USED else entries[main.entry].amplitude
    fusion.beat_s = fusion.reported_s = time
    fusion.interval_s, fusion.has_gap = interval_s, False


@stage
def _learn(fusion: Record, entries: Records, first: int, is_true: bool) -> None:
    """Move each lead's quality. Later parts of a beat that lost may yet belong to another."""
    main, any_plain = fusion.leads[0], False
    for index in range(fusion.count):
        any_plain |= fusion.leads[index].belief == PLAIN
    for index in range(fusion.count):
        lead = fusion.leads[index]
        if lead.entry == USED and is_true:
            lead.shared_s = math.nan
            if any_plain and lead.quality == GOOD:
                lead.trust, lead.sight = (1 - PACE) * lead.trust, (1 - PACE) * lead.sight
        elif lead.entry == first or (lead.entry != USED and is_true):
            time = entries[lead.entry].time
            entries[lead.entry].lead = USED
            is_steady = _is_on_time(time - lead.own_s, lead.own_interval_s)
            lead.own_s, lead.own_interval_s = time, time - lead.own_s
            # Steady beats earn trust even against the vote, or a lead could never win it back.
            # A tremor is steady too, but the heart's beats go on beside it.
            is_tremor = TREMOR * lead.own_interval_s < fusion.interval_s
            is_steady &= not (is_tremor and time - fusion.beat_s < ON_TIME * fusion.interval_s)
            is_sound = lead.belief >= LIKE_VENTRICULAR and (is_true or is_steady)
            if is_sound or (is_true and lead.belief > IN_DOUBT):
                lead.sight += PACE * (1 - lead.sight)
            if not (is_true and lead.belief > IN_DOUBT and not any_plain):  # Else all find it odd.
                lead.trust += PACE * (is_sound - lead.trust)
            if is_true:
                lead.shared_s, lead.shared_belief = time, lead.belief
            if is_true and lead.belief == PLAIN and main.belief == PLAIN:
                offset_s = min(max(time - main.shared_s, -LARGEST_OFFSET_S), LARGEST_OFFSET_S)
                lead.offset_s += PACE * (offset_s - lead.offset_s)


@stage
def _quality(fusion: Record) -> float:
    """Return `GOOD` if any lead would show a beat; else what ails the first that is not good."""
    fault = float(NOISE)
    for index in range(fusion.count - 1, -1, -1):
        lead = fusion.leads[index]
        if lead.quality == GOOD and lead.sight >= BLIND:
            return float(GOOD)
        if lead.quality != GOOD:
            fault = lead.quality
    return fault
