"""Split the signal into three bands, and mix them by how clearly each shows the beats.

Electrode motion fills the low band and muscle the high one, so no fixed filter suits both.
"""

import math

import numpy as np

from kernels.arrays import Floats, aligned_dtype
from kernels.ecg.ticks import FRAME, TICK_HZ, TICK_REPEAT, TICK_RING, slot
from kernels.jit import Record, stage
from kernels.lanes import LANES, fold, load, smaller, spread, store

# Ventricular beats, the body of a normal QRS complex, and its sharp edges.
CENTRES_HZ = (7.0, 15.0, 26.0)
BANDS = len(CENTRES_HZ)
REACH = 10
# 256 ms: even at 250 beats a minute it holds a frame between two QRS complexes.
STRETCH = 4
# 1.5 s: enough to measure noise on, and short enough to follow a burst of it.
NOISE_FRAMES = 24
EARLY_CAUTION = 4.0
# Noise below this share of a beat's power is no reason to prefer another band.
NEGLIGIBLE_NOISE = 0.0015
# Until a beat is known, the same share of the noise in all bands.
BLIND_FLOOR = 0.005
# Far below any sensor's noise in any unit; it keeps a noise-free signal from dividing by zero.
LEAST_POWER = 1e-100

BANK = aligned_dtype(
    [
        ("waves", np.float64, (BANDS, TICK_RING + TICK_REPEAT)),  # REACH ticks behind the grid.
        # Each of these rows is a vector that begins with the bands.
        ("powers", np.float64, (STRETCH, LANES)),  # Of the last frames.
        ("quiet", np.float64, (NOISE_FRAMES, LANES)),
        ("recent", np.float64, LANES),
        ("noise", np.float64, LANES),  # Power between the beats.
        ("frames", np.int64),
        ("weights", np.float64, BANDS),
        ("blind", np.int64),  # Whether the weights leave room for far smaller beats.
        ("mixed_noise", np.float64),  # The powers, in the mix, of the noise and of the usual beat.
        ("mixed_beat", np.float64),
    ]
)


def _taps() -> Floats:
    """Return cosines under a Hann window: blind to a slope, and the upper two to a cubic."""
    lag = np.arange(-REACH, REACH + 1)
    window = np.cos(np.pi * lag / (2 * REACH + 2)) ** 2
    taps = window * np.cos(2 * np.pi * np.outer(CENTRES_HZ, lag) / TICK_HZ)
    for band, row in enumerate(taps):
        powers = np.vander(lag**2, 1 if band == 0 else 2).T
        row -= window * (np.linalg.solve(powers * window @ powers.T, powers @ row) @ powers)
    return np.asarray(taps / np.linalg.norm(taps, axis=1, keepdims=True))


TAPS = _taps()


@stage
def split(bank: Record, smooth: Floats, first: int) -> None:
    """Filter the frame that begins at tick `first`."""
    oldest = slot(first - 2 * REACH)
    centre = 2.0 * load(smooth, oldest + REACH)
    low = middle = high = spread(0.0)
    for tap in range(REACH):
        # The taps sum to zero, so differences serve, and a constant gives exactly nothing.
        pair = load(smooth, oldest + tap) + load(smooth, oldest + 2 * REACH - tap) - centre
        low = low + TAPS[0, tap] * pair
        middle = middle + TAPS[1, tap] * pair
        high = high + TAPS[2, tap] * pair
    for place in range(slot(first), TICK_RING + TICK_REPEAT, TICK_RING):
        store(bank.waves[0], place, low)
        store(bank.waves[1], place, middle)
        store(bank.waves[2], place, high)


@stage
def measure_noise(bank: Record, first: int) -> None:
    """Average the power of the quietest frame in each stretch that a beat cannot fill."""
    frames = bank.frames
    # The filters start at rest, so the first stretch of a run counts for nothing. The next few
    # frames may be quiet by chance, so their mean is raised.
    per_tick = 1 / (FRAME * NOISE_FRAMES)
    if frames < STRETCH + NOISE_FRAMES:
        counted = max(frames - STRETCH, 1)
        per_tick = max(EARLY_CAUTION / counted, 1.0) / (FRAME * counted)
    at, nothing = slot(first), spread(0.0)
    low, middle, high = load(bank.waves[0], at), load(bank.waves[1], at), load(bank.waves[2], at)
    power = fold(fold(fold(low * low, middle * middle), fold(high * high, nothing)), nothing)
    store(bank.powers[frames % STRETCH], 0, power)
    for index in range(STRETCH):
        power = smaller(power, load(bank.powers[index], 0))
    # Subtracting the oldest would leave a burst's rounding behind. So at each turn of the ring,
    # a row becomes the sum of those after it, and the frames since then have a sum of their own.
    newest = frames % NOISE_FRAMES
    if newest == 0:
        later = nothing
        for index in range(NOISE_FRAMES - 1, -1, -1):
            own = load(bank.quiet[index], 0)
            store(bank.quiet[index], 0, later)
            later = later + own
    recent = power + load(bank.recent, 0) if newest else power
    store(bank.noise, 0, (recent + load(bank.quiet[newest], 0)) * per_tick + LEAST_POWER)
    store(bank.recent, 0, recent)
    store(bank.quiet[newest], 0, power)
    bank.frames = frames + 1


@stage
def weigh(bank: Record, beat_power: Floats, blind: bool) -> None:
    """Set the weights that whiten the noise, given the usual beat's power in each band.

    If `blind`, the beats may have become far smaller than that.
    """
    overall = BLIND_FLOOR * (bank.noise[0] + bank.noise[1] + bank.noise[2])
    for band in range(BANDS):
        floor = NEGLIGIBLE_NOISE * beat_power[band] if beat_power[0] > 0 else overall
        bank.weights[band] = bank.noise[band] + (min(floor, overall) if blind else floor)
    # The middle band always weighs one, so that a change in the noise puts no step into the mix.
    middle, bank.weights[1] = bank.weights[1], 1.0
    for band in range(0, BANDS, 2):
        bank.weights[band] = math.sqrt(middle / bank.weights[band])
    bank.blind = blind
    bank.mixed_noise = mixed_power(bank.weights, bank.noise)
    bank.mixed_beat = mixed_power(bank.weights, beat_power)


@stage
def mix(weights: Floats, waves: Floats, start: int, mixed: Floats) -> None:
    """Fill `mixed` with the weighted sum of the bands from `start` on."""
    for index in range(0, len(mixed), LANES):
        sums = weights[0] * load(waves[0], start + index)
        for band in range(1, BANDS):
            sums = sums + weights[band] * load(waves[band], start + index)
        store(mixed, index, sums)


@stage
def mixed_power(weights: Floats, power: Floats) -> float:
    """Return the power in the mix of something with this power in each band."""
    square = 0.0
    for band in range(BANDS):
        square += weights[band] * weights[band] * power[band]
    return square
