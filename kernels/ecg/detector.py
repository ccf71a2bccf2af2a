"""Run the stages in order, a frame at a time, and report what they find."""

import math

import numpy as np

from kernels.arrays import Floats, Records, aligned_dtype, new_state
from kernels.ecg import (
    bands,
    broad,
    candidates,
    cycles,
    decision,
    evidence,
    pacing,
    patient,
    quality,
    shapes,
    ticks,
    timing,
)
from kernels.ecg.candidates import LOOK_AHEAD, QUEUE
from kernels.ecg.ticks import FRAME, TICK_HZ
from kernels.findings import EVENT, GOOD, ODD_EVENT, PACED, TOO_FAST, report
from kernels.jit import Record, borrowing_kernel, stage, subroutine

# A candidate waits until all rivals within the refractory period are known. With the filters'
# delay and the length of a frame, that reports a beat 0.42 to 0.49 s after its peak.
WAIT = LOOK_AHEAD + 26
# How far a beat's peak may precede its candidate, in the bands' ticks.
EARLIEST_PEAK = bands.REACH + patient.FARTHEST_MOVE + timing.FOOT_REACH + 3
# A wave this close to either end of a run is part of a complex, or the filters' answer to the edge.
CUT_SHORT = 0.06 * TICK_HZ
# A beat that noise has spoilt is still timed on the usual wave, if it is this like the usual beat.
RECOGNISABLE = 0.6
# The energy of a fast rhythm's complex peaks within 32 ms of its tallest wave.
ENERGY_REACH = 4
# Cycles are sought only if the bands may be losing beats: the rate is over 150 a minute, waves
# of this scale are rejected, or the low band's power between the beats is this share of theirs.
HURRIED, RIVALLING, NO_REST = 0.4 * TICK_HZ, 0.5, 0.02
# The bands take narrow beats back at under 170 a minute, as only they find the premature ones.
CALM, CALM_PROMINENCE = 0.35 * TICK_HZ, 5.0

DETECTOR = aligned_dtype(
    [
        ("ticks", ticks.TICKS),
        ("bank", bands.BANK),
        ("search", candidates.SEARCH),
        ("rhythm", decision.RHYTHM),
        ("patient", patient.PATIENT),
        ("broad", broad.BROAD),
        ("cycles", cycles.CYCLES),
        ("cycle", candidates.CANDIDATE),  # The complex of the last cycle.
        ("pacing", pacing.PACING),
        ("stranger", shapes.TEMPLATE),  # Stands in for the template of a beat that has none.
        ("timer", timing.TIMER),
        ("watch", quality.WATCH),
        ("now", np.int64),  # Ticks that have been analysed. The grid may be ahead of them.
        ("settled", np.float64),  # Nothing more will be reported before this position.
        ("end", np.float64),  # The position at which the run ended, or infinity.
    ]
)


def new_detector(rate_hz: float, rails: tuple[float, float] | None) -> Records:
    """Return the state for a patient of whom nothing is known."""
    state = new_state(DETECTOR)
    detector = state[0]
    ticks.design(detector.ticks, rate_hz)
    timing.design(detector.timer, rate_hz)
    detector.watch.low_rail, detector.watch.high_rail = rails or (-math.inf, math.inf)
    start_run(state, 0)
    return state


def end_run(state: Records, out: Records) -> int:
    """Decide on the waiting candidates as if the last sample were held."""
    grid = state[0].ticks
    state["end"] = grid.sample_count - 1
    held = math.ceil((WAIT + bands.REACH + FRAME) * grid.samples_per_tick) + grid.reach
    last = grid.raw[(grid.sample_count - 1) % ticks.SAMPLE_RING]
    return detect(state, np.full(held, last), out)[0]


def start_run(state: Records, first_sample: int) -> None:
    """Begin a run, whose first sample has the number `first_sample` on the recording's clock."""
    detector = state[0]
    state["bank"] = state["search"] = state["now"] = state["settled"] = 0
    state["end"] = math.inf
    ticks.start(detector.ticks, first_sample)
    cycles.start(detector.cycles)
    pacing.start(detector.pacing)
    decision.start(detector.rhythm)
    broad.start(detector.broad)
    quality.start(detector.watch)


@borrowing_kernel
def detect(state: Records, samples: Floats, out: Records) -> tuple[int, float]:
    """Consume a run's next samples. Return the count of findings in `out`, and what is settled."""
    detector = state[0]
    count, taken = 0, 0
    while taken < len(samples):
        taken += ticks.extend(detector.ticks, samples[taken:])
        frames = range(detector.now, detector.ticks.tick_count - FRAME + 1, FRAME)
        for first in frames:
            bands.split(detector.bank, detector.ticks.smooth, first)
        for _ in frames:
            _analyse_frame(detector)
            while _take_next(detector):
                oldest = detector.search.queue[detector.search.decided % QUEUE]
                if _is_whole(detector, oldest):
                    count = _decide(detector, oldest, out, count)
                detector.search.decided += 1
            if detector.cycles.due and _is_cycle_ready(detector):
                count = _accept_cycle(detector, out, count)
            count = _settle(detector, out, count)
    return count, detector.settled


@stage
def _analyse_frame(detector: Record) -> None:
    """Take the next frame as far as the queue of candidates."""
    bank, first = detector.bank, detector.now
    detector.now += FRAME
    # The last frame's weights serve, so that the search need not wait for this one's.
    candidates.take_frame(detector.search, bank, first)
    least = evidence.least_bump(bank)
    if detector.end == math.inf or first == 0:
        bands.measure_noise(bank, first)
        quality.look_for_clipping(detector.watch, detector.ticks, first)
    _weigh(detector)
    candidates.find(detector.search, first, least)
    frame = detector.ticks.first_frame + first // FRAME
    racing = detector.cycles.period > 0 or _may_be_racing(detector)
    if racing and frame % cycles.CROWD_EVERY_FRAMES == 0:
        cycles.look_for_crowd(
            detector.cycles, detector.ticks.smooth, detector.now, detector.watch.height
        )
    if detector.cycles.period > 0:
        cycles.follow(detector.cycles, detector.ticks.smooth, detector.now)
    elif racing:
        last = detector.rhythm.last.tick - bands.REACH
        smooth, height = detector.ticks.smooth, detector.watch.height
        cycles.search(detector.cycles, smooth, detector.now, last, height)
    if frame % patient.RENEWAL_FRAMES == 0:
        patient.age(detector.patient)


@stage
def _may_be_racing(detector: Record) -> bool:
    known, rhythm = detector.patient, detector.rhythm
    usual = known.templates[known.usual]
    overdue = detector.now - WAIT - rhythm.last.tick > decision.OVERDUE * rhythm.interval
    rivalled = max(known.clutter, known.largest_rejected) > RIVALLING
    restless = detector.bank.noise[0] > NO_REST * usual.power[0]
    return bool(overdue or rivalled or restless or rhythm.interval < HURRIED)


@stage
def _is_cycle_ready(detector: Record) -> bool:
    """Return whether the last cycle can be described, and all before it has been decided."""
    search, found = detector.search, detector.cycles
    waiting = search.queue[search.decided % QUEUE].tick - bands.REACH
    if search.decided < search.found and not cycles.covers(found, waiting):
        return False
    return bool(detector.now > found.peak + bands.REACH + ENERGY_REACH + LOOK_AHEAD + 2)


@stage
def _weigh(detector: Record) -> None:
    known = detector.patient
    silence = decision.silence_at(detector.rhythm, detector.now - FRAME)
    small = evidence.expects_small_beats(known, silence)
    usual = known.templates[known.usual]
    power = usual.power if usual.beats > 0 else detector.broad.power
    bands.weigh(detector.bank, power, small or detector.broad.run > 0)


@stage
def _take_next(detector: Record) -> bool:
    """Return whether the oldest candidate's wait is over. If so, describe it and its rivals."""
    search, known = detector.search, detector.patient
    if search.decided == search.found:
        return False
    if search.queue[search.decided % QUEUE].tick > detector.now - WAIT:
        return False
    if known.revised:
        _weigh(detector)
        search.described, known.revised = search.decided, False
    candidates.describe_new(search, detector.bank, known, detector.ticks.smooth)
    return True


@stage
def _is_whole(detector: Record, candidate: Record) -> bool:
    """Return whether neither clipping nor an end of the run has cut into the candidate."""
    margin = CUT_SHORT * detector.ticks.samples_per_tick
    position = ticks.position_of(detector.ticks, candidate.tick - bands.REACH)
    inside = margin < position < detector.end - margin
    return bool(inside and candidate.tick >= detector.watch.clipped_until)


@stage
def _decide(detector: Record, oldest: Record, out: Records, count: int) -> int:
    """Report the oldest candidate if it is a beat of either kind."""
    if cycles.covers(detector.cycles, oldest.tick - bands.REACH) or _is_lone_spike(
        detector, oldest
    ):
        return count
    if _is_broad_beat(detector, oldest):
        return _accept_broad(detector, oldest, out, count)
    return _accept(detector, oldest, out, count) if _sort(detector, oldest) else count


@stage
def _is_lone_spike(detector: Record, wave: Record) -> bool:
    """Look for a pacemaker's spike, and return whether the wave is one that captured nothing."""
    found, tick = detector.cycles, wave.tick - bands.REACH
    if tick - found.peak < cycles.TOO_FAST_HOLDS and detector.rhythm.interval < CALM:
        return False  # A small animal's complexes are as narrow, but no pacemaker is as fast.
    pacing.look_for_spike(detector.pacing, detector.ticks, tick, detector.watch.height)
    return bool(pacing.is_spike(detector.pacing, tick) and detector.pacing.answer == 0)


@stage
def _is_broad_beat(detector: Record, wave: Record) -> bool:
    if not broad.is_worth_a_look(detector.broad, wave, detector.rhythm):
        return False
    if quality.is_moving(detector.watch, wave.tick):
        return False
    # While the template finds such beats, timing them in two ways would only add jitter.
    by_template = detector.broad.run == 0 and _is_blunter(detector.patient, broad.PARTLY_BLUNT)
    if by_template and not decision.in_doubt(detector.rhythm, wave.tick):
        return False
    return broad.is_beat(detector.broad, wave, detector.ticks, detector.watch.height)


@stage
def _is_blunter(known: Record, sharpness: float) -> bool:
    """Return whether there is a usual beat, and it is blunter than that."""
    usual = known.templates[known.usual]
    return bool(usual.beats > 0 and shapes.sharpness(usual.power) < sharpness)


@stage
def _is_dwarfed(detector: Record, wave: Record) -> bool:
    """Return whether a wave is a P or T wave beside broad beats, or a part of the last one."""
    if wave.sharpness > evidence.NARROW:
        return False
    run, known = detector.broad.run, detector.patient
    if run > 1 and wave.tick - detector.rhythm.last.tick < broad.SOONEST:
        return True  # After only one, it may be the second beat of a ventricular run.
    # The evidence weighs size in the bands, which is fair only if both waves have sharp edges.
    established = known.templates[known.usual].beats >= patient.ESTABLISHED
    blunt_usual = _is_blunter(known, broad.BLUNT)
    if run > 0:
        doubtful = blunt_usual or not established or wave.sharpness < broad.BLUNT
    else:
        doubtful = blunt_usual and wave.resemblance < evidence.SAME  # Or the gain has fallen.
    if not doubtful:
        return False
    position = ticks.position_of(detector.ticks, wave.tick - bands.REACH)
    return bool(timing.amplitude(detector.ticks, position) < evidence.SMALL * detector.watch.height)


@subroutine
def _sort(detector: Record, oldest: Record) -> bool:
    """Return whether the oldest candidate is a beat. If not, learn what there is from it."""
    search, known, rhythm = detector.search, detector.patient, detector.rhythm
    is_beat = decision.is_beat(search, detector.bank, known, rhythm)
    is_beat = is_beat and not _is_dwarfed(detector, oldest)
    if is_beat:
        timely = decision.is_timely(rhythm, oldest.tick)
        twitch = quality.is_twitch(detector.watch, detector.ticks, oldest, timely)
        twitch &= not pacing.is_spike(detector.pacing, oldest.tick - bands.REACH)
        is_beat = not twitch or known.templates[known.usual].beats < patient.ESTABLISHED
    familiar = is_beat and patient.is_familiar(known, oldest)
    quality.look_for_artefacts(detector.watch, oldest.tick, oldest.scale[known.usual], familiar)
    if is_beat and not quality.is_moving(detector.watch, oldest.tick):
        return True
    knows_none = detector.watch.height == 0
    if is_beat or knows_none or decision.in_doubt(rhythm, oldest.tick):
        patient.look_for_repeats(known, oldest, detector.ticks.smooth, detector.bank.waves)
    elif decision.stands_apart(search, rhythm):
        patient.note_rejected(known, oldest)
    return False


@subroutine
def _time(detector: Record, beat: Record, kind: int, odd: bool) -> tuple[float, bool]:
    """Return the beat's position, and whether it is the first timed on another wave."""
    known = detector.patient
    if beat.likeness[known.usual] > RECOGNISABLE and (kind == patient.NOVEL or not odd):
        kind = known.usual
    detector.stranger.polarity, detector.timer.racing = 0.0, detector.cycles.period > 0
    template = detector.stranger if kind == patient.NOVEL else known.templates[kind]
    centre = beat.tick - bands.REACH + (0.0 if kind == patient.NOVEL else beat.shift[kind])
    return timing.locate(detector.timer, detector.ticks, template, centre)


@subroutine
def _accept(detector: Record, beat: Record, out: Records, count: int) -> int:
    """Learn from a beat, time it and report it."""
    known, grid = detector.patient, detector.ticks
    shift = patient.misplacement(known, beat, grid.smooth)
    if shift:
        beat.tick += shift
        candidates.describe(beat, detector.search, detector.bank, known, grid.smooth)
    odd, usual = patient.is_odd(known, beat), known.usual
    follows = beat.tick - detector.rhythm.last.tick < decision.LONGEST_INTERVAL
    suspect = quality.may_be_noise(detector.watch, follows and patient.is_familiar(known, beat))
    last = detector.rhythm.last.tick
    decision.note_beat(detector.rhythm, beat)
    # One of a run of broad beats, sharpened by a P wave, must not pass for a new lead.
    strayed = detector.broad.run > 1 and beat.sharpness < broad.PARTLY_BLUNT
    sure = decision.is_sure(beat) and not strayed
    kind = patient.learn(known, beat, grid.smooth, detector.bank.waves, sure)
    position, switched = _time(detector, beat, kind, odd)
    position = max(position, detector.settled)
    height = size = timing.amplitude(grid, position)
    template = detector.stranger if kind == patient.NOVEL else known.templates[kind]
    traits = _paced(detector, beat, last, template)
    if traits and detector.pacing.answer > 0 and beat.tick - detector.pacing.tick < WAIT:
        size = detector.pacing.answer  # The spike's height says nothing of the heart.
    # A change in the wave that times the beats spoils one interval, which screening must know.
    odd |= switched or known.usual != usual or broad.ends_run(detector.broad, beat)
    odd |= suspect or quality.is_spike(detector.watch, size)
    detector.broad.run = 0
    quality.note_height(detector.watch, size)
    return _report_beat(detector, position, height, _code(odd) | traits, out, count)


@subroutine
def _accept_broad(detector: Record, beat: Record, out: Records, count: int) -> int:
    """Report the beat that `broad` has just found and timed."""
    found, known = detector.broad, detector.patient
    odd = found.run < broad.TAKEOVER and patient.is_odd(known, beat)
    odd |= found.run == 0 and known.templates[known.usual].beats > 0  # Timed in another way.
    odd |= quality.may_be_noise(detector.watch, found.run > 0)
    broad.note_beat(found, beat)
    position = ticks.position_of(detector.ticks, found.tick)
    return _report_blunt(detector, beat, position, found.height, odd, out, count)


@subroutine
def _accept_cycle(detector: Record, out: Records, count: int) -> int:
    """Report the beat of the cycle that `cycles` has found."""
    found, beat, known, grid = detector.cycles, detector.cycle, detector.patient, detector.ticks
    found.due = False
    if (
        found.beats == 0
        and found.period > CALM
        and found.peak - detector.pacing.tick < 2 * found.period
    ):
        found.period = 0.0  # Spikes recur too, whether or not they capture.
        return count
    beat.tick = found.peak + bands.REACH
    too_late = ticks.position_of(grid, found.peak) < detector.settled
    if too_late or cycles.is_too_fast(found, found.peak) or not _is_whole(detector, beat):
        return count
    detector.watch.artefacts = 0
    beat.tick = candidates.strongest_near(detector.search, found.peak + bands.REACH, ENERGY_REACH)
    candidates.describe(beat, detector.search, detector.bank, known, grid.smooth)
    decision.set_against_noise(beat, detector.bank)
    beat.evidence, detector.rhythm.interval = decision.SURE, found.period
    if found.beats == 0:
        found.narrow = beat.sharpness > broad.PARTLY_BLUNT or patient.is_familiar(known, beat)
    found.beats += 1
    if found.narrow:
        clear = found.beats >= patient.ESTABLISHED and beat.prominence > CALM_PROMINENCE
        if found.period > CALM and clear:
            found.period = 0.0
        return _accept(detector, beat, out, count)
    odd = patient.is_odd(known, beat) or (found.beats == 1 and detector.watch.height > 0)
    broad.note_beat(detector.broad, beat)
    detector.broad.run = 1
    position = ticks.position_of(grid, found.peak)
    position = timing.climb(detector.timer, grid, position, found.polarity)
    height = cycles.height(found, grid.smooth)
    return _report_blunt(detector, beat, position, height, odd, out, count)


@subroutine
def _report_blunt(
    detector: Record,
    beat: Record,
    position: float,
    height: float,
    odd: bool,
    out: Records,
    count: int,
) -> int:
    """Report a beat that teaches no template."""
    code = _code(odd) | _paced(detector, beat, detector.rhythm.last.tick, detector.stranger)
    beat.evidence = decision.SURE
    decision.note_beat(detector.rhythm, beat)
    quality.note_height(detector.watch, height)
    return _report_beat(detector, max(position, detector.settled), height, code, out, count)


@stage
def _paced(detector: Record, beat: Record, last: int, template: Record) -> int:
    detector.stranger.paced = 0.0
    tick = beat.tick - bands.REACH
    return PACED * pacing.is_paced(detector.pacing, tick, last - bands.REACH, template)


@stage
def _code(odd: bool) -> int:
    return ODD_EVENT if odd else EVENT


@stage
def _report_beat(
    detector: Record, position: float, height: float, code: int, out: Records, count: int
) -> int:
    if detector.watch.verdict != GOOD:
        detector.watch.verdict = GOOD
        count = report(out, count, GOOD, detector.settled, 0.0)
    detector.settled = position
    return report(out, count, code, position, height)


@stage
def _settle(detector: Record, out: Records, count: int) -> int:
    """Move the settled position up to the first undecided tick, and judge the signal there."""
    search, watch = detector.search, detector.watch
    tick = detector.now - LOOK_AHEAD
    if search.decided < search.found:
        tick = search.queue[search.decided % QUEUE].tick
    next_cycle = cycles.earliest_peak(detector.cycles) + bands.REACH
    if next_cycle < tick:
        tick = int(next_cycle)
    doubt = decision.in_doubt(detector.rhythm, tick)
    verdict = quality.judge(watch, tick, detector.rhythm.last.tick, doubt, detector.bank)
    if cycles.is_too_fast(detector.cycles, tick - bands.REACH):
        verdict = TOO_FAST
    if verdict != watch.verdict and detector.end == math.inf:
        watch.verdict = verdict
        count = report(out, count, verdict, detector.settled, 0.0)
    earliest = ticks.position_of(detector.ticks, tick - EARLIEST_PEAK)
    detector.settled = max(detector.settled, earliest)
    return count
