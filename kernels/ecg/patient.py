"""What has been learned about this patient's beats. It outlasts gaps in the signal."""

import numpy as np

from kernels.arrays import Floats, aligned_dtype
from kernels.ecg import shapes
from kernels.ecg.bands import REACH
from kernels.ecg.shapes import TEMPLATE, sharpness
from kernels.ecg.ticks import FRAME, TICK_HZ
from kernels.jit import Record, stage, subroutine
from kernels.lanes import padded
from kernels.records import overwrite

# Templates 0 and 1 are the usual beat and its rival, in either order. The third is on trial.
TEMPLATES = 3
TRIAL = 2
NOVEL = -1

# The correlation from which a beat belongs to a template.
ALIKE = 0.8
# Beats after which a shape is more than a guess.
ESTABLISHED = 4
# Slow averages cover the last 15 beats or so, and quick ones the last 5.
SLOW = 0.06
QUICK = 0.2
# A rival with a smaller share of the beats gives way to any new shape.
RARE = 0.1
# The share, over the usual shape's, at which the rival takes its place. Ventricular beats are the
# wider ones, even when they are every second beat.
TAKEOVER_IF_NARROWER, TAKEOVER, TAKEOVER_IF_WIDER = 0.4, 1.4, 3.0
NARROWER = 1.25
# Breathing changes a beat's height by less than this. Two beats beyond it mean a new gain, if they
# keep the usual outline.
GAIN_STEP = 1.6
SAME_OUTLINE = 0.85
# A wave this many times off the usual size comes from another source.
ANOTHER_SOURCE = 3.0
# An outline is odd if its correlation falls short of 1 by this, plus so many times the shortfall of
# the patient's usual beats, which grows with noise.
ODD_MISMATCH = 0.1
ODD_VARIATIONS = 5.0
# A lesser mismatch makes a stray.
STRAY, STRAY_VARIATIONS = 0.05, 3.0
# Ventricular beats are this much blunter and larger. Noise excuses less of their mismatch.
WIDER = 1.4
ODD_VARIATIONS_IF_WIDER = 2.0
# The two edges of a QRS complex lie within 64 ms of each other.
FARTHEST_MOVE = 8
# Waves that come this many times, this alike, with size and interval this steady, are no noise
# however little they stand out.
REPEATS = 5
REPEAT_LIKENESS = 0.92
REPEAT_TOLERANCE = 0.2
REPEAT_WITHIN = 1.5 * TICK_HZ
# A template keeps the alignment of its first beat, and a rare rival could stay for hours. So that
# the start is forgotten, each is begun again every three minutes by the recording's clock.
RENEWAL_FRAMES = round(180 * TICK_HZ / FRAME)
GONE = 0.005

PATIENT = aligned_dtype(
    [
        ("templates", TEMPLATE, TEMPLATES),
        ("usual", np.int64),  # Which template is the usual one.
        ("revised", np.int64),  # The templates changed so much that comparisons are out of date.
        ("clarity", np.float64),  # Of the usual beat, in quiet times.
        ("variation", np.float64),  # How far the usual beats' resemblance falls short of 1.
        ("last_scale", np.float64),
        ("clutter", np.float64),  # The scale of the largest wave between two beats, on average.
        ("largest_rejected", np.float64),  # Since the last beat.
        ("repeat_tick", np.float64),
        ("repeat_interval", np.float64),
        ("outline", np.float64, padded(shapes.OUTLINE)),  # Room to work in.
    ]
)


@subroutine
def resemblance(patient: Record, centre: float, smooth: Floats) -> float:
    """Return the correlation of the usual outline with that at tick `centre` of the bands."""
    shapes.trace_outline(smooth, centre - REACH, patient.outline)
    return shapes.resemblance(patient.templates[patient.usual], patient.outline)


@subroutine
def misplacement(patient: Record, beat: Record, smooth: Floats) -> int:
    """Return by how many ticks a beat must move to have the usual outline, or 0 if none will do.

    A wide complex has a bump of energy at each edge, and either may be the higher.
    """
    best, highest = 0, 1 - ODD_MISMATCH / 2 - patient.variation
    if beat.resemblance < 1 - ODD_MISMATCH and patient.templates[patient.usual].beats > 0:
        for shift in range(-FARTHEST_MOVE, FARTHEST_MOVE + 1):
            found = resemblance(patient, float(beat.tick + shift), smooth)
            if found > highest:
                best, highest = shift, found
    return best


@stage
def is_odd(patient: Record, beat: Record) -> bool:
    """Return whether the beat differs from the usual one by more than noise explains."""
    if patient.templates[patient.usual].beats < ESTABLISHED:
        return False
    usual = patient.templates[patient.usual]
    blunter = beat.sharpness * WIDER < sharpness(usual.power)
    larger = beat.power[0] > WIDER * WIDER * usual.power[0]
    limit = ODD_MISMATCH
    if beat.scale[patient.usual] < ANOTHER_SOURCE:
        excused = ODD_VARIATIONS_IF_WIDER if blunter and larger else ODD_VARIATIONS
        limit += excused * patient.variation
    return bool(1 - beat.resemblance > limit)


@subroutine
def learn(patient: Record, beat: Record, smooth: Floats, waves: Floats, sure: bool) -> int:
    """Learn from a beat, and return the template that it belongs to, or NOVEL."""
    kind = _classify(patient, beat)
    patient.clutter += QUICK * (min(patient.largest_rejected, 1.0) - patient.clutter)
    patient.largest_rejected = 0.0
    if kind == patient.usual:
        _follow_variation(patient, beat)
    if sure:
        kind = _make_room(patient, beat, kind)
        if kind == patient.usual:
            _follow_gain(patient, beat)
    for which in range(2):
        template = patient.templates[which]
        template.share += SLOW * ((which == kind) - template.share)
    if sure and kind != NOVEL:
        _renew_if_stale(patient, beat, kind)
        _blend(patient, beat, kind, smooth, waves)
        _elect_usual(patient)
    if sure and patient.templates[TRIAL].beats > 0:
        shapes.forget(patient.templates[TRIAL])
    return kind


@subroutine
def age(patient: Record) -> None:
    """Have the templates renewed, and drop a rival that has not been seen for long."""
    for which in range(2):
        template = patient.templates[which]
        template.stale = True
        if which != patient.usual and template.share < GONE:
            shapes.forget(template)
            patient.revised = True


@stage
def note_rejected(patient: Record, candidate: Record) -> None:
    """Count a wave between two beats towards the clutter."""
    patient.largest_rejected = max(patient.largest_rejected, candidate.scale[patient.usual])


@stage
def is_familiar(patient: Record, beat: Record) -> bool:
    """Return whether the beat closely follows an established shape."""
    rival = 1 - patient.usual
    as_rival = patient.templates[rival].beats > 2 and beat.likeness[rival] > REPEAT_LIKENESS
    as_usual = beat.resemblance > SAME_OUTLINE or beat.likeness[patient.usual] > REPEAT_LIKENESS
    return bool(as_rival or as_usual)


@stage
def has_recurred(patient: Record, candidate: Record) -> bool:
    """Return whether the candidate is like the rival, or like a wave on trial that has repeated."""
    repeated = patient.templates[TRIAL].beats > 1
    likeness = max(candidate.likeness[1 - patient.usual], candidate.likeness[TRIAL] * repeated)
    recurred: bool = likeness > REPEAT_LIKENESS
    return recurred


@subroutine
def look_for_repeats(patient: Record, candidate: Record, smooth: Floats, waves: Floats) -> None:
    """Put a rejected candidate on trial, and make it the rival if it comes again and again.

    This finds beats that leave no quiet between them, as in a fast or wide tachycardia.
    """
    trial, scale = patient.templates[TRIAL], candidate.scale[TRIAL]
    interval = candidate.tick - patient.repeat_tick
    alike = candidate.likeness[TRIAL] > REPEAT_LIKENESS and abs(scale - 1) < REPEAT_TOLERANCE
    steady = abs(interval - patient.repeat_interval) < REPEAT_TOLERANCE * patient.repeat_interval
    if not alike and scale < 1 - REPEAT_TOLERANCE and 0 < interval < REPEAT_WITHIN:
        return
    if not (alike and (steady or trial.beats == 1)):
        _replace(patient, candidate, TRIAL)
    _blend(patient, candidate, TRIAL, smooth, waves)
    patient.repeat_tick, patient.repeat_interval = candidate.tick, interval
    if trial.beats >= REPEATS:
        trial.share, patient.revised = 3 * RARE, True
        overwrite(patient.templates[1 - patient.usual], trial)


@subroutine
def _blend(patient: Record, beat: Record, which: int, smooth: Floats, waves: Floats) -> None:
    centre, gain = beat.tick + beat.shift[which], min(GAIN_STEP / beat.scale[which], 1.0)
    shapes.trace_outline(smooth, centre - REACH, patient.outline)
    template = patient.templates[which]
    shapes.learn(template, waves, centre, gain)
    # The bands may take a narrow ectopic beat for a usual one. It must not blur the outline.
    stray = which == patient.usual and _is_stray(patient, beat)
    shapes.learn_outline(template, patient.outline, stray and template.beats > ESTABLISHED)


@stage
def _renew_if_stale(patient: Record, beat: Record, which: int) -> None:
    template = patient.templates[which]
    typical = which != patient.usual or not _is_stray(patient, beat)
    if template.stale and typical and beat.likeness[which] > REPEAT_LIKENESS:
        template.peak_offset += beat.shift[which]
        template.stale, template.averaged, beat.shift[which] = False, 0, 0.0
        patient.revised = True


@stage
def _is_stray(patient: Record, beat: Record) -> bool:
    """Return whether the outline is further from the usual one than most."""
    return bool(1 - beat.resemblance > STRAY + STRAY_VARIATIONS * patient.variation)


@stage
def _follow_variation(patient: Record, beat: Record) -> None:
    """Fall quickly and rise slowly, so that even bigeminy does not pass for noise."""
    change = 1 - beat.resemblance - patient.variation
    if change < 0:
        patient.variation += QUICK * change
    else:
        patient.variation += SLOW * min(change, patient.variation + ODD_MISMATCH / ODD_VARIATIONS)


@stage
def _classify(patient: Record, beat: Record) -> int:
    usual: int = patient.usual
    own = beat.likeness[usual]
    other = beat.likeness[1 - usual]
    if max(own, other) < ALIKE:
        return NOVEL
    # The rival must fit much better, or the two would share out one shape between them.
    return usual if own >= ALIKE and 1 - own < 2 * (1 - other) + (1 - ALIKE) / 4 else 1 - usual


@subroutine
def _make_room(patient: Record, beat: Record, kind: int) -> int:
    """Empty a template for the beat if it deserves one, and return the beat's template."""
    usual: int = patient.usual
    beats, scale = patient.templates[usual].beats, beat.scale[usual]
    wrong_guess = beats < ESTABLISHED and not 1 / ANOTHER_SOURCE < scale < ANOTHER_SOURCE
    new_lead = kind != usual and scale < 1 / (GAIN_STEP * ANOTHER_SOURCE)
    if wrong_guess and kind == 1 - usual:
        patient.usual, patient.clarity, patient.last_scale = kind, beat.clarity, 1.0
        patient.revised, beat.resemblance = True, 1.0
        return kind
    if beats == 0 or wrong_guess or new_lead:
        if wrong_guess and kind == NOVEL:  # The first guess may yet be right, as in bigeminy.
            usual = patient.usual = 1 - usual
        else:
            shapes.forget(patient.templates[1 - usual])
        _replace(patient, beat, usual)
        patient.clarity, patient.last_scale, beat.resemblance = beat.clarity, 1.0, 1.0
        return usual
    if kind == NOVEL and patient.templates[1 - usual].share < RARE:
        _replace(patient, beat, 1 - usual)
        return 1 - usual
    return kind


@subroutine
def _replace(patient: Record, beat: Record, which: int) -> None:
    shapes.forget(patient.templates[which])
    beat.shift[which], beat.scale[which], patient.revised = 0.0, 1.0, True


@subroutine
def _follow_gain(patient: Record, beat: Record) -> None:
    scale, last = beat.scale[patient.usual], patient.last_scale
    if scale > GAIN_STEP and beat.resemblance < SAME_OUTLINE:
        patient.last_scale = 1.0
        return
    # Of two scales on one side of 1, the nearer; otherwise 1.
    gain = min(max(min(scale, last), 1.0), max(scale, last))
    if not 1 / GAIN_STEP < gain < GAIN_STEP:
        for which in range(2):
            shapes.rescale(patient.templates[which], gain)
            beat.scale[which] /= gain
        patient.revised = True
    patient.last_scale = beat.scale[patient.usual]
    rate = QUICK if beat.clarity > patient.clarity else SLOW
    patient.clarity += rate * (beat.clarity - patient.clarity)


@subroutine
def _elect_usual(patient: Record) -> None:
    """Let the commoner shape be the usual one, but favour the narrower, as in bigeminy."""
    usual, rival = patient.templates[patient.usual], patient.templates[1 - patient.usual]
    if rival.beats > 1:
        sharper = sharpness(rival.power) / sharpness(usual.power)
        needed = TAKEOVER_IF_NARROWER if sharper > NARROWER else TAKEOVER
        if sharper < 1 / NARROWER:
            needed = TAKEOVER_IF_WIDER
        if rival.share > needed * usual.share:
            patient.usual, patient.last_scale = 1 - patient.usual, 1.0
