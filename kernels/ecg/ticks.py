"""Remove mains hum, and put the signal on one grid of ticks whatever its sampling rate.

Each tick is a weighted mean of the samples around it, so the grid is not shifted in time. Later
stages count in ticks and work a frame at a time, so they see neither the rate nor the blocks.
"""

import functools
import math

import numpy as np

from kernels.arrays import Floats, aligned_dtype
from kernels.jit import Record, stage
from kernels.lanes import LANES, fold, load, padded, spread, store

# A QRS complex has little power above 40 Hz.
TICK_HZ = 125.0
FRAME = LANES

MAINS_HZ = (50.0, 60.0)
# A Gaussian of this width halves 27 Hz. Its tails, out to REACH_S, are bent to cancel the mains.
BLUR_S = 0.007
REACH_S = 0.032
# A tick's place between two samples is rounded to this.
FINEST_S = 1 / 6000
MOST_WEIGHTS = 1280

# The rings outlast a batch and the wait for a decision, also at the highest rate. Each repeats its
# start after its end, so that no stretch that is read has to wrap.
TICK_RING, TICK_REPEAT = 512, 40
SAMPLE_RING, SAMPLE_REPEAT = 2048, 264
BATCH_TICKS, BATCH_SAMPLES = 96, 256

TICKS = aligned_dtype(
    [
        ("samples_per_tick", np.float64),
        ("origin", np.float64),  # The position of tick 0, in samples.
        ("first_frame", np.int64),  # Its number on the recording's clock.
        ("batch", np.int64),  # Samples.
        ("reach", np.int64),  # Samples that are needed after the one before a tick.
        ("width", np.int64),
        ("phase_bits", np.int64),
        ("sample_count", np.int64),
        ("tick_count", np.int64),
        ("weights", np.float64, MOST_WEIGHTS),  # A row of `width` for each phase.
        ("smooth", np.float64, TICK_RING + TICK_REPEAT),
        ("raw", np.float64, SAMPLE_RING + SAMPLE_REPEAT),
    ]
)


def design(ticks: Record, rate_hz: float) -> None:
    """Set the weights for this sampling rate."""
    weights = blur_weights(rate_hz)
    ticks.samples_per_tick = rate_hz / TICK_HZ
    ticks.batch = min(BATCH_SAMPLES, int(BATCH_TICKS * ticks.samples_per_tick))
    ticks.reach, ticks.width = math.ceil(REACH_S * rate_hz), weights.shape[1]
    ticks.phase_bits = len(weights).bit_length() - 1
    ticks.weights[: weights.size] = weights.ravel()


def start(ticks: Record, first_sample: int) -> None:
    """Begin a run whose first sample has this number on the recording's clock.

    Ticks and frames keep to that clock, so that where a run began soon makes no difference.
    """
    per_frame = FRAME * ticks.samples_per_tick
    ticks.first_frame = math.ceil(first_sample / per_frame)
    ticks.origin = max(ticks.first_frame * per_frame - first_sample, 0.0)
    ticks.sample_count, ticks.tick_count = 0, -FRAME


@functools.lru_cache(maxsize=16)
def blur_weights(rate_hz: float) -> Floats:
    """Return, for each phase, the weights nearest a Gaussian that have its moments and no hum."""
    reach, phases = math.ceil(REACH_S * rate_hz), 2 ** math.ceil(-math.log2(FINEST_S * rate_hz))
    weights = np.zeros((phases, padded(2 * reach)))
    for phase, row in enumerate(weights):
        lag = np.arange(1 - reach, reach + 1) - phase / phases
        angle = 2 * np.pi * np.outer(MAINS_HZ, lag) / rate_hz
        tests = np.vstack([np.vander(lag / reach, 3, True).T, np.cos(angle), np.sin(angle)])
        bell = np.exp(-0.5 * (lag / rate_hz / BLUR_S) ** 2)
        bell /= bell.sum()
        free = np.cos(np.pi * lag / (2 * reach + 2)) ** 2 * tests
        # The rate may fold one test onto another, which leaves fewer to pass.
        wrong = tests @ bell - [1, 0, (BLUR_S * rate_hz / reach) ** 2, 0, 0, 0, 0]
        row[: 2 * reach] = bell - np.linalg.lstsq(tests @ free.T, wrong, rcond=1e-4)[0] @ free
    return weights


@stage
def extend(ticks: Record, samples: Floats) -> int:
    """Take up to a batch of samples, add the ticks that they complete, and return how many."""
    if ticks.sample_count == 0:
        _fill(ticks.raw, samples[0])
        _fill(ticks.smooth, samples[0])
    first = sample_slot(ticks.sample_count)
    taken: int = min(len(samples), ticks.batch, SAMPLE_RING - first)
    _copy(samples, ticks.raw[first:], taken)
    if first < SAMPLE_REPEAT:
        _copy(samples, ticks.raw[SAMPLE_RING + first :], min(taken, SAMPLE_REPEAT - first))
    ticks.sample_count += taken
    _add_ticks(ticks)
    return taken


@stage
def position_of(ticks: Record, tick: float) -> float:
    """Return a tick's position in the run, in samples."""
    return float(ticks.origin + tick * ticks.samples_per_tick)


@stage
def tick_at(ticks: Record, position: float) -> float:
    """Return the tick at a position in the run."""
    return float((position - ticks.origin) / ticks.samples_per_tick)


@stage
def sample_slot(sample: int) -> int:
    """Return a sample's place in its ring."""
    return sample & (SAMPLE_RING - 1)


@stage
def slot(tick: int) -> int:
    """Return a tick's place in its ring."""
    return tick & (TICK_RING - 1)


@stage
def _add_ticks(ticks: Record) -> None:
    """Add each whole frame for which the samples have come."""
    stop = (ticks.sample_count - ticks.reach) << ticks.phase_bits
    first = ticks.tick_count
    while _place(ticks, first + FRAME - 1) < stop:
        # Differences serve, since the weights sum to one, and so a constant stays exactly itself.
        level = ticks.raw[sample_slot(_place(ticks, first) >> ticks.phase_bits)]
        early = fold(_two_ticks(ticks, first, level), _two_ticks(ticks, first + 2, level))
        late = fold(_two_ticks(ticks, first + 4, level), _two_ticks(ticks, first + 6, level))
        for place in range(slot(first), TICK_RING + TICK_REPEAT, TICK_RING):
            store(ticks.smooth, place, level + fold(early, late))
        first += FRAME
    ticks.tick_count = first


@stage
def _place(ticks: Record, tick: int) -> int:
    """Return a tick's position in phases. Rounding from 0.501 leaves no common rate with a tie."""
    phases = float(1 << ticks.phase_bits)
    place: float = tick * (ticks.samples_per_tick * phases) + (ticks.origin * phases + 0.501)
    return math.floor(place)


@stage
def _two_ticks(ticks: Record, tick: int, level: float) -> Floats:
    """Return the weighted samples around this tick and the next, as four partial sums each."""
    bits, width = ticks.phase_bits, ticks.width
    place, next_place = _place(ticks, tick), _place(ticks, tick + 1)
    first = sample_slot((place >> bits) + 1 - ticks.reach)
    next_first = sample_slot((next_place >> bits) + 1 - ticks.reach)
    row, next_row = (place & ((1 << bits) - 1)) * width, (next_place & ((1 << bits) - 1)) * width
    raw, weights = ticks.raw, ticks.weights
    sums = next_sums = spread(0.0)
    for at in range(0, width, LANES):
        sums = sums + load(weights, row + at) * (load(raw, first + at) - level)
        next_sums = next_sums + load(weights, next_row + at) * (load(raw, next_first + at) - level)
    return fold(sums, next_sums)


@stage
def _fill(ring: Floats, value: float) -> None:
    for index in range(len(ring)):
        ring[index] = value


@stage
def _copy(source: Floats, target: Floats, count: int) -> None:
    whole = count - count % LANES
    for index in range(0, whole, LANES):
        store(target, index, load(source, index))
    for index in range(whole, count):
        target[index] = source[index]
