"""Judge whether the signal could show a beat. If it could and shows none, the heart is silent."""

import math

import numpy as np

from kernels.ecg.bands import REACH
from kernels.ecg.shapes import HALF
from kernels.ecg.ticks import FRAME, TICK_HZ, position_of, sample_slot, slot
from kernels.findings import CLIPPED, GOOD, NOISE
from kernels.jit import Record, stage, subroutine

# Noise above this share of the usual beat could hide one. It must fall to QUIET to clear.
NOISY = 0.13
QUIET = 0.7
# 192 ms on one value. A clipped R or T wave is shorter, and costs no beat.
PINNED_FRAMES = 3
# Without known rails, a constant stretch is clipped if it lies this many beats' heights from the
# mean of the last seconds. Nearer than that it is the baseline of a noise-free signal.
FAR = 0.5
MEAN_RATE = FRAME / (4 * TICK_HZ)
HEIGHT_RATE = 0.1
# A signal that has rested on its baseline within the slowest beat does so at any level.
RESTFUL = 3 * TICK_HZ
# The edge on which the signal leaves the rail must pass the filters too.
RECOVERY = 0.28 * TICK_HZ
# An overloaded amplifier throws the baseline this many beats' heights off, for longer than any wave
# lasts. It shows no beats as it falls back. That excuses a silence only if it began with it.
THROWN, THROWN_FRAMES, FALLS_BACK = 0.5, 8, 0.2
WITH_LAST_BEAT, BLIND_AFTER, LONGEST_OVERLOAD = 1.5 * TICK_HZ, 3.5 * TICK_HZ, 6 * TICK_HZ
# Waves twice the usual beat's size and of no known shape are artefacts. One or two may be ectopic
# beats; more in quick succession are movement.
HUGE = 1.8
MOVEMENT = 4
STILL = 1.0 * TICK_HZ
# No beat is this many times as tall as the recent ones, unless the gain has changed.
SPIKE = 3.0
# A QRS complex, even a notched or paced one, crosses its own range fewer times than this. Steady
# hum and noise, as seen 200 ms to either side, do not count.
MOST_SWINGS, MOST_SWINGS_IF_TIMELY = 3.5, 5.0
AROUND = 25
# Noise does not come this close to the usual outline.
UNMISTAKABLE = 0.95
# Ragged waves that keep coming are this patient's beats, as through a converter that overflows.
MOST_TWITCHES = 2.9
RAGGED_MEMORY = 0.95
# Noise throws up a beat now and then, but not this many alike in a row.
PROOF = 4

WATCH = np.dtype(
    [
        ("low_rail", np.float64),
        ("high_rail", np.float64),
        ("height", np.float64),  # Of recent beats.
        ("last_height", np.float64),
        ("baseline", np.float64),
        ("rests_until", np.float64),
        ("pinned", np.int64),  # Frames in a row.
        ("clipped_until", np.float64),
        ("thrown", np.int64),  # Frames in a row.
        ("thrown_to", np.float64),
        ("overload_from", np.float64),
        ("overload_until", np.float64),
        ("artefacts", np.int64),  # Since the last beat of a known shape.
        ("artefact_tick", np.int64),
        ("twitches", np.float64),  # Among the recent beats.
        ("verdict", np.int64),
        ("heard_noise", np.int64),
        ("alike", np.int64),  # Beats of a known shape in a row, counted until they are proof.
    ]
)


def start(watch: Record) -> None:
    """Begin a run, which is good until it shows otherwise."""
    watch.pinned = watch.artefacts = watch.thrown = 0
    watch.overload_from = watch.overload_until = -math.inf
    watch.clipped_until, watch.rests_until, watch.verdict = -math.inf, -math.inf, GOOD


@stage
def look_for_clipping(watch: Record, ticks: Record, first: int) -> None:
    """Note whether the frame at tick `first` rests on a rail, known or not."""
    stop = first + FRAME
    level = ticks.smooth[slot(stop - 1)]
    departure = level - watch.baseline
    watch.baseline = watch.baseline + MEAN_RATE * departure if first else ticks.smooth[0]
    watch.thrown = watch.thrown + 1 if abs(departure) > THROWN * watch.height > 0 else 0
    if watch.thrown <= THROWN_FRAMES:
        watch.thrown_to = level
    elif (watch.thrown_to - level) * math.copysign(1.0, departure) > FALLS_BACK * watch.height:
        watch.overload_from = stop - FRAME * watch.thrown
        watch.overload_until = min(stop + BLIND_AFTER, watch.overload_from + LONGEST_OVERLOAD)
    samples = ticks.raw[sample_slot(int(position_of(ticks, first) + 0.001)) :]
    for index in range(int((FRAME + 1) * ticks.samples_per_tick), 0, -1):
        if samples[index] != samples[0]:
            watch.pinned = 0
            return
    far = abs(departure) > FAR * watch.height > 0 and first > watch.rests_until
    if far or watch.pinned > 0 or not watch.low_rail < samples[0] < watch.high_rail:
        watch.pinned += 1
        if watch.pinned >= PINNED_FRAMES:
            watch.clipped_until = stop + RECOVERY
    else:
        watch.rests_until = first + RESTFUL


@stage
def look_for_artefacts(watch: Record, tick: int, scale: float, familiar_beat: bool) -> None:
    """Count the huge waves since the last beat of a known shape."""
    if familiar_beat:
        watch.artefacts = 0
    elif scale > HUGE:
        recent = tick - watch.artefact_tick < STILL
        watch.artefacts = watch.artefacts + 1 if recent else 1
        watch.artefact_tick = tick


@subroutine
def is_twitch(watch: Record, ticks: Record, beat: Record, timely: bool) -> bool:
    """Return whether what seems a beat is a burst of muscle noise."""
    ragged = False
    if beat.resemblance < UNMISTAKABLE:
        tick = beat.tick - REACH
        own, span = _travel(ticks, tick)
        around = min(_travel(ticks, tick - AROUND)[0], _travel(ticks, tick + AROUND)[0])
        ragged = own - around > (MOST_SWINGS_IF_TIMELY if timely else MOST_SWINGS) * span
    watch.twitches = RAGGED_MEMORY * watch.twitches + ragged
    return bool(ragged and watch.twitches < MOST_TWITCHES)


@stage
def is_moving(watch: Record, tick: int) -> bool:
    """Return whether artefacts drown the signal at `tick`."""
    moving: bool = watch.artefacts >= MOVEMENT and tick - watch.artefact_tick < STILL
    return moving


@stage
def is_spike(watch: Record, height: float) -> bool:
    """Return whether a beat towers over those before it. Filtered, any spike looks like a beat."""
    return bool(height > SPIKE * max(watch.height, watch.last_height) > 0)


@stage
def note_height(watch: Record, height: float) -> None:
    """Follow the height of the beats, unmoved by one spike."""
    watch.last_height = height
    if watch.height > 0:
        height = watch.height + HEIGHT_RATE * (min(height, SPIKE * watch.height) - watch.height)
    watch.height = height


@stage
def may_be_noise(watch: Record, follows_its_like: bool) -> bool:
    """Count a beat, and return whether noise has been heard but no heart yet for certain."""
    watch.heard_noise |= watch.verdict == NOISE
    if watch.alike < PROOF:
        watch.alike = watch.alike + 1 if follows_its_like else 0
    return bool(watch.heard_noise and watch.alike < PROOF)


@stage
def judge(watch: Record, tick: int, last_beat: int, in_doubt: bool, bank: Record) -> int:
    """Return the verdict at `tick`."""
    is_blinded = abs(watch.overload_from - last_beat) < WITH_LAST_BEAT < tick - last_beat
    if tick < watch.clipped_until or (is_blinded and tick < watch.overload_until):
        return CLIPPED
    if is_moving(watch, tick):
        return NOISE
    limit = QUIET * NOISY if watch.verdict == NOISE else NOISY
    return NOISE if in_doubt and bank.mixed_noise > limit * limit * bank.mixed_beat else GOOD


@subroutine
def _travel(ticks: Record, tick: int) -> tuple[float, float]:
    """Return how far the samples around a tick move up and down in all, and their range."""
    samples = ticks.raw[sample_slot(int(position_of(ticks, tick - HALF) + 0.001)) :]
    travel, lowest, highest = 0.0, samples[0], samples[0]
    for index in range(1, int(2 * HALF * ticks.samples_per_tick) + 1):
        travel += abs(samples[index] - samples[index - 1])
        lowest, highest = min(lowest, samples[index]), max(highest, samples[index])
    return travel, highest - lowest
