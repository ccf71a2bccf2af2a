"""Find the bumps in the energy of the mix, and describe each as a possible beat."""

import math

import numpy as np

from kernels.arrays import Floats, aligned_dtype
from kernels.ecg import patient, shapes
from kernels.ecg.bands import BANDS, REACH, mix
from kernels.ecg.patient import TEMPLATES
from kernels.ecg.shapes import HALF, SLACK, SPAN
from kernels.ecg.ticks import FRAME, TICK_RING, slot
from kernels.jit import Record, stage, subroutine
from kernels.lanes import LANES, load, padded, store

# Ticks that must follow a bump before it can be compared with the templates.
LOOK_AHEAD = HALF + SLACK
# Two running sums of 48 ms merge the waves of a QRS complex into one bump.
BOX = 6
SMOOTHING_DELAY = BOX - 1
# A bump must top everything within 40 ms.
NEIGHBOURHOOD = 5
# More than can wait at once, as bumps are over NEIGHBOURHOOD ticks apart.
QUEUE = 8

CANDIDATE = np.dtype(
    [
        ("tick", np.int64),  # In the bands.
        ("power", np.float64, BANDS),
        ("steepness", np.float64),
        ("sharpness", np.float64),
        ("prominence", np.float64),  # RMS over that of the noise.
        ("low_prominence", np.float64),  # The same in the low band alone.
        ("clarity", np.float64),  # Steepness over the noise in the high band, which no wave fills.
        ("evidence", np.float64),
        ("resemblance", np.float64),  # Of its outline to the usual one.
        # The rest compare it with each template.
        ("likeness", np.float64, TEMPLATES),
        ("shift", np.float64, TEMPLATES),
        ("scale", np.float64, TEMPLATES),
    ]
)

SEARCH = aligned_dtype(
    [
        ("squares", np.float64, padded(2 * SMOOTHING_DELAY + FRAME)),
        ("envelope", np.float64, TICK_RING),
        ("window", np.float64, padded(SPAN)),
        ("room", np.float64, padded(SPAN)),
        ("queue", CANDIDATE, QUEUE),
        # Counts of candidates, in the order in which they pass through the queue.
        ("found", np.int64),
        ("described", np.int64),
        ("decided", np.int64),
    ]
)


@stage
def take_frame(search: Record, bank: Record, first: int) -> None:
    """Mix and square the frame at tick `first`, and the ticks before it that smoothing needs."""
    squares = search.squares
    mix(bank.weights, bank.waves, slot(first + FRAME - len(squares)), squares)
    for index in range(0, len(squares), LANES):
        wave = load(squares, index)
        store(squares, index, wave * wave)


@stage
def find(search: Record, first: int, least: float) -> None:
    """Queue the bumps above a power of `least` that the frame at tick `first` completes."""
    _extend_envelope(search, first)
    for tick in range(first - LOOK_AHEAD, first + FRAME - LOOK_AHEAD):
        if _is_bump(search, tick, least) and tick > REACH:
            search.queue[search.found % QUEUE].tick = tick
            search.found += 1


@stage
def strongest_near(search: Record, tick: int, reach: int) -> int:
    """Return the tick of the bands, within `reach` of this one, at which the energy is greatest."""
    best = tick + SMOOTHING_DELAY
    for other in range(best - reach, best + reach + 1):
        if search.envelope[slot(other)] > search.envelope[slot(best)]:
            best = other
    return best - SMOOTHING_DELAY


@subroutine
def describe_new(search: Record, bank: Record, known: Record, smooth: Floats) -> None:
    """Measure the candidates in the queue that have not been measured yet."""
    while search.described < search.found:
        describe(search.queue[search.described % QUEUE], search, bank, known, smooth)
        search.described += 1


@stage
def _extend_envelope(search: Record, first: int) -> None:
    """Add a frame of the mix's smoothed power, which lags the bands by SMOOTHING_DELAY."""
    newest = len(search.squares) - FRAME
    sums = float(BOX) * load(search.squares, newest - SMOOTHING_DELAY)
    for lag in range(SMOOTHING_DELAY):
        pair = load(search.squares, newest - lag)
        pair = pair + load(search.squares, newest - 2 * SMOOTHING_DELAY + lag)
        sums = sums + (lag + 1.0) * pair
    store(search.envelope, slot(first), sums * (1 / (BOX * BOX)))


@stage
def _is_bump(search: Record, tick: int, least: float) -> bool:
    """Return whether the energy peaks at this tick of the bands."""
    centre = tick + SMOOTHING_DELAY
    top = search.envelope[slot(centre)]
    if not top > least:
        return False
    for step in range(1, NEIGHBOURHOOD + 1):
        if search.envelope[slot(centre + step)] > top:
            return False
        if search.envelope[slot(centre - step)] >= top:
            return False
    return True


@subroutine
def describe(
    candidate: Record, search: Record, bank: Record, known: Record, smooth: Floats
) -> None:
    """Measure the bump at the candidate's tick."""
    templates = known.templates
    mix(bank.weights, bank.waves, slot(candidate.tick - LOOK_AHEAD), search.window)
    rms = math.sqrt(shapes.power(search.window, SLACK))
    for band in range(BANDS):
        candidate.power[band] = shapes.power(bank.waves[band], slot(candidate.tick - HALF))
    candidate.steepness = shapes.steepness(candidate.power)
    candidate.sharpness = shapes.sharpness(candidate.power)
    for which in range(TEMPLATES):
        likeness, shift, scale = 0.0, 0.0, 1.0
        if templates[which].beats > 0:
            likeness, shift, own = shapes.compare(
                templates[which], bank.weights, search.window, search.room
            )
            scale = rms / own
        candidate.likeness[which], candidate.shift[which] = likeness, shift
        candidate.scale[which] = scale
    centre = candidate.tick + candidate.shift[known.usual]
    candidate.resemblance = patient.resemblance(known, centre, smooth)
