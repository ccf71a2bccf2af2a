"""Wake the network wherever a lead's beats are not the usual ones, and mark what it finds.

While usual beats come on time, only their outline is followed, which costs next to nothing. The
network's grid is laid from the moment that wakes it, so it does not depend on where a run began.
"""

import math

import numpy as np

from kernels.arrays import Floats, Records, new_state
from kernels.ecg.ticks import REACH_S
from kernels.findings import DOUBTFUL, EVENT, PACED, TRAITS, VENTRICULAR
from kernels.jit import Record, borrowing_kernel, stage, subroutine
from kernels.rhythm import network, signs, usual
from kernels.rhythm.inputs import BASELINE, HALF, INPUTS, OUTLINE, TICK_HZ, describe, trace_outline
from kernels.rhythm.network import DELAY, STEP, Weights

# The samples that are kept: those that the network is shown on waking, and the detector's delay.
KEPT_S = 8.0
BATCH_S = 1.0
# In steps. The network's answers hold once it has seen this much, and it starts further back still.
SETTLING, WARM_UP = 46, 70
# A beat is judged by the answers up to this many steps either side of it.
AROUND = 3
SIGN_EVERY = 4
# Breathing changes an interval by less than this factor from one beat to the next.
ON_TIME = 1.3
LONGEST_WAIT_S = 2.0
# Beats over 180 a minute whose intervals agree to this factor are no artefacts, however odd.
RACING_S, STEADY = 0.33, 1.05
CALM_BEATS = 2
# A run is never taken for the new usual beat before it has had hundreds of beats.
STRANGER_IN_RUN = 1 / 40
LIKELY, UNLIKELY = 0.5, 0.15
# By convention fine fibrillation gives way to asystole between 0.2 and 0.1 mV. The middle of that
# is about this share of a usual beat.
FINEST = 0.125

REVIEW = np.dtype(
    [
        ("samples_per_tick", np.float64),
        ("reach", np.int64),  # The samples that a tick needs after the one before it.
        ("sample_count", np.int64),
        ("is_awake", np.int64),
        ("origin", np.float64),  # The position of the network's first tick.
        ("step", np.int64),  # The next one.
        ("settled", np.float64),
        ("beat", np.float64),  # The position of the last beat, and the interval before it.
        ("interval", np.float64),
        ("calm", np.int64),  # Usual beats in a row that came on time.
        ("ticks", np.float64, BASELINE + STEP),
        ("around", np.float64, OUTLINE),
        ("outline", np.float64, OUTLINE),
        ("inputs", np.float64, INPUTS),
        ("usual", usual.USUAL_BEAT),
        ("history", signs.HISTORY),
        ("network", network.NETWORK),
    ]
)


def new_review(rate_hz: float) -> tuple[Records, Floats]:
    """Return the state for a patient of whom nothing is known, and its ring of samples."""
    state = new_state(REVIEW)
    state["samples_per_tick"], state["reach"] = rate_hz / TICK_HZ, math.ceil(REACH_S * rate_hz)
    start_run(state)
    return state, np.zeros(2 ** math.ceil(math.log2(KEPT_S * rate_hz)))


def start_run(state: Records) -> None:
    """Begin a run of samples. The usual beat is kept."""
    state["sample_count"] = state["is_awake"] = state["settled"] = state["calm"] = 0
    state["beat"] = state["interval"] = 0


@borrowing_kernel
def review(
    state: Records,
    raw: Floats,
    blur: Floats,
    weights: Weights,
    samples: Floats,
    found: Records,
    detected: float,
    out: Records,
) -> tuple[int, int, float]:
    """Take a run's next `samples`, and mark the beats among what the detector has `found`.

    `raw` is the ring of samples, `blur` makes ticks of them, and `weights` are the network's.
    The detector will find no more before the position `detected`, which is infinite at a run's end.
    Returns how many findings are decided, how many signs are in `out`, and the settled position.
    """
    lead = state[0]
    decided = count = 0
    taken, is_ending = 0, detected == math.inf
    while True:
        batch = min(len(samples) - taken, int(BATCH_S * TICK_HZ * lead.samples_per_tick))
        for index in range(batch):
            raw[(lead.sample_count + index) & (len(raw) - 1)] = samples[taken + index]
        lead.sample_count, taken = lead.sample_count + batch, taken + batch
        seen = math.inf if is_ending else lead.sample_count - lead.reach - 1.0
        while True:
            position = found[decided].position if decided < len(found) else math.inf
            if lead.is_awake and position > lead.settled:
                last_tick = lead.origin + (STEP * lead.step + STEP - 1) * lead.samples_per_tick
                moment = last_tick - STEP * (DELAY + AROUND) * lead.samples_per_tick
                if last_tick > seen or moment >= detected or lead.settled >= lead.sample_count:
                    break
                count = _take_step(lead, raw, blur, weights, moment, out, count)
            elif not lead.is_awake and _due(lead) < min(position, detected, lead.sample_count):
                _wake(lead, raw, blur, _due(lead))
            elif position == math.inf or position + HALF * lead.samples_per_tick > seen:
                break
            elif found[decided].code < EVENT:
                decided += 1
            elif _judge(lead, raw, blur, found[decided]):
                decided += 1
                if lead.is_awake and lead.calm >= CALM_BEATS:
                    lead.is_awake = False
                    count = signs.tell(lead.history, lead.settled, (0.0, 0.0, 1.0, 0.0), out, count)
            else:
                _wake(lead, raw, blur, position)
        if taken == len(samples):
            break
    if is_ending:
        count = signs.tell(lead.history, lead.sample_count - 1.0, (0.0, 0.0, 0.0, 0.0), out, count)
    settled = lead.settled if lead.is_awake else max(lead.settled, min(detected, _due(lead)))
    return decided, count, min(settled, position, detected)


@stage
def _due(lead: Record) -> float:
    """Return the position at which the next beat is overdue."""
    longest = LONGEST_WAIT_S * TICK_HZ * lead.samples_per_tick
    return max(lead.beat + min(ON_TIME * lead.interval, longest), lead.settled)  # type: ignore[no-any-return]


@subroutine
def _tick_at(lead: Record, raw: Floats, blur: Floats, position: float) -> float:
    """Return the blurred signal at a position. Beyond a run's ends, its end values are held."""
    place = math.floor(position * len(blur) + 0.5)
    first, weights = place // len(blur) + 1 - lead.reach, blur[place % len(blur)]
    last, total = lead.sample_count - 1, 0.0
    level = raw[min(max(first, 0), last) & (len(raw) - 1)]
    for index in range(2 * lead.reach):
        total += weights[index] * (raw[min(max(first + index, 0), last) & (len(raw) - 1)] - level)
    return level + total  # type: ignore[no-any-return]


@subroutine
def _wake(lead: Record, raw: Floats, blur: Floats, position: float) -> None:
    lead.is_awake, lead.step, lead.calm = True, 0, 0
    lead.settled = np.nextafter(position, -math.inf)
    lead.origin = position - STEP * WARM_UP * lead.samples_per_tick
    for index in range(BASELINE - 1):
        before = (BASELINE - 1 - index) * lead.samples_per_tick
        lead.ticks[STEP + index] = _tick_at(lead, raw, blur, lead.origin - before)
    lead.history.beats = 0
    for step in range(signs.RING):
        for output in range(network.OUTPUTS):
            lead.history.answers[step, output] = 0.0


@subroutine
def _take_step(
    lead: Record,
    raw: Floats,
    blur: Floats,
    weights: Weights,
    moment: float,
    out: Records,
    count: int,
) -> int:
    """Run the network for a step, which settles `moment`. Return the new count of signs."""
    step, known, ticks = lead.step, lead.usual, lead.ticks
    for index in range(BASELINE - 1):
        ticks[index] = ticks[index + STEP]
    for index in range(STEP):
        position = lead.origin + (STEP * step + index) * lead.samples_per_tick
        ticks[BASELINE - 1 + index] = _tick_at(lead, raw, blur, position)
        if known.beats < usual.FEWEST:
            usual.follow_range(known, ticks[index:])
        describe(ticks[index:], known.shown, known.height, lead.outline, lead.inputs)
        network.show(lead.network, STEP * step + index, lead.inputs)
    answers = lead.history.answers[step % signs.RING]
    network.answer(lead.network, weights, step, answers)
    if step < SETTLING:
        for output in range(network.OUTPUTS):
            answers[output] = 0.0
    lowest = highest = ticks[0]
    for index in range(len(ticks) - 1):
        lowest, highest = min(lowest, ticks[index]), max(highest, ticks[index])
    if highest - lowest < FINEST * known.height and known.beats >= usual.FEWEST:
        answers[network.RUN] = answers[network.FIBRILLATION] = 0.0
    signs.count_beats(lead.history, step)
    lead.step += 1
    if moment <= lead.settled:
        return count
    lead.settled = moment
    if step % SIGN_EVERY or moment >= lead.sample_count - 1:
        return count
    return signs.tell_recent(lead.history, step, moment, out, count)


@subroutine
def _judge(lead: Record, raw: Floats, blur: Floats, beat: Record) -> bool:
    """Mark a beat and learn from it. Return False instead if the network must wake first."""
    known, interval = lead.usual, beat.position - lead.beat
    for index in range(OUTLINE):
        position = beat.position + (index - HALF) * lead.samples_per_tick
        lead.around[index] = _tick_at(lead, raw, blur, position)
    length = trace_outline(lead.around, lead.outline)
    is_like = known.beats > 0 and usual.is_like(known, lead.outline, length)
    is_plain = beat.code & ~TRAITS == EVENT and not beat.code & DOUBTFUL
    is_on_time = lead.interval / ON_TIME < interval < lead.interval * ON_TIME
    is_calm = is_like and is_plain and is_on_time and known.beats >= usual.FEWEST
    is_usual, in_run = True, False
    if lead.is_awake:
        is_usual, in_run = _mark(lead, beat, is_like)
    elif not is_calm:
        return False
    is_due = known.strangers >= usual.STRANGERS and not in_run
    if is_plain and (is_like or known.beats == 0) and (is_usual or is_due):
        usual.learn(known, lead.outline)
    elif is_plain:
        usual.note_stranger(known, STRANGER_IN_RUN if in_run else 1.0)
    lead.calm = lead.calm + 1 if is_calm and is_usual else 0
    lead.beat, lead.interval = beat.position, interval
    return True


@stage
def _mark(lead: Record, beat: Record, is_like: bool) -> tuple[bool, bool]:
    """Add the network's traits to a beat. Return whether it is usual, and whether in a run."""
    history, step, steps = lead.history, lead.step - 1, 2 * AROUND + 2
    plain = signs.highest(history, network.USUAL, step, steps)
    ventricular = signs.highest(history, network.VENTRICULAR, step, steps)
    run = signs.highest(history, network.RUN, step, steps)
    fibrillation = signs.highest(history, network.FIBRILLATION, step, steps)
    in_run = max(run, fibrillation) > max(plain, LIKELY)
    is_known = is_like and lead.usual.beats >= usual.FEWEST
    if in_run or (ventricular > max(plain, LIKELY) and not is_known and not beat.code & PACED):
        beat.code |= VENTRICULAR
        return False, in_run
    interval = beat.position - lead.beat
    is_racing = interval < RACING_S * TICK_HZ * lead.samples_per_tick
    is_racing &= lead.interval / STEADY < interval < lead.interval * STEADY
    if max(plain, ventricular) < UNLIKELY and not is_like and not is_racing:
        beat.code |= DOUBTFUL
    return plain > LIKELY or is_known, False
