"""What is usual for this heart: its interval, how much that changes, and whether it has order."""

import numpy as np

from kernels.jit import Record, stage

LEVELS = 5  # The usual interval is the median of this many, so two wrong ones do not move it.
ORDER_LAGS = 4  # Breathing, bigeminy and trigeminy all show as correlation within four beats.

# Quantiles of the change from beat to beat follow it by this factor a beat: tenfold in 25 beats.
TRACKING = 1.1
# A newcomer is taken to vary as much as a young resting heart, until shown otherwise.
FIRST_CHANGE = 0.05
LEAST_CHANGE = 0.005

# In atrial fibrillation the median change is 15 to 25% of the interval, few changes are small,
# and no interval predicts the next ones. Sinus arrhythmia and ectopy may pass one test, not all.
IRREGULAR_MEDIAN = 0.10
IRREGULAR_QUARTILE = 0.05
IRREGULAR_CORRELATION = 0.3
# The rhythm counts as regular again once a test fails by this factor.
HYSTERESIS = 1.8
# Or once it has not passed them all for this many beats, so that no episode is remembered for ever.
GRACE_BEATS = 200
MEMORY_BEATS = 48
FEWEST_BEATS = 24
LARGEST_DEVIATION = 0.5  # A missed beat must not swamp the correlations.

RHYTHM_FIELDS = [
    ("levels", np.float64, LEVELS),
    ("level_count", np.int64),
    ("last_accepted", np.float64),
    ("sinus_change", np.float64),  # The median change between accepted intervals, as a share.
    ("previous", np.float64),
    ("seen", np.int64),
    ("median_change", np.float64),
    ("quartile_change", np.float64),
    ("average", np.float64),
    ("deviations", np.float64, ORDER_LAGS + 1),
    ("covariances", np.float64, ORDER_LAGS + 1),
    ("irregular", np.bool_),
    ("grace", np.int64),
]


@stage
def remember_level(rhythm: Record, interval: float) -> None:
    """Count an interval towards the usual one."""
    rhythm.levels[rhythm.level_count % LEVELS] = interval
    rhythm.level_count += 1


@stage
def usual_level(rhythm: Record) -> float:
    """Return the median of the remembered intervals, of which there must be one."""
    count = min(rhythm.level_count, LEVELS)
    median: float = np.inf
    for i in range(count):
        at_most = 0
        for j in range(count):
            at_most += rhythm.levels[j] <= rhythm.levels[i]
        if 2 * at_most > count:
            median = min(median, rhythm.levels[i])
    return median


@stage
def accept(rhythm: Record, interval: float) -> None:
    """Learn from an accepted interval. Only these set the tolerance, so ectopy cannot widen it."""
    change = abs(interval / rhythm.last_accepted - 1)
    rhythm.sinus_change = _track(rhythm.sinus_change, change, 0.5)
    rhythm.last_accepted = interval


@stage
def observe(rhythm: Record, interval: float) -> None:
    """Learn from an interval between beats of the usual shape, whatever its verdict."""
    if rhythm.seen == 0:
        rhythm.median_change, rhythm.quartile_change = FIRST_CHANGE, FIRST_CHANGE / 2
        rhythm.average = interval
    else:
        change = abs(interval - rhythm.previous) / rhythm.average
        rhythm.median_change = _track(rhythm.median_change, change, 0.5)
        rhythm.quartile_change = _track(rhythm.quartile_change, change, 0.25)
    rhythm.seen += 1
    rhythm.previous = interval
    weight = 1 / min(rhythm.seen, MEMORY_BEATS)
    deviation = min(interval / rhythm.average - 1, LARGEST_DEVIATION)
    rhythm.average *= 1 + 2 * min(weight, 0.25) * deviation
    strongest = 0.0
    for lag in range(ORDER_LAGS, -1, -1):
        rhythm.deviations[lag] = rhythm.deviations[lag - 1] if lag else deviation
        product = deviation * rhythm.deviations[lag]
        rhythm.covariances[lag] += weight * (product - rhythm.covariances[lag])
        if lag:
            strongest = max(strongest, abs(rhythm.covariances[lag]))
    rhythm.grace = GRACE_BEATS if _is_disordered(rhythm, strongest, 1.0) else rhythm.grace - 1
    rhythm.irregular = rhythm.grace > 0 and _is_disordered(rhythm, strongest, HYSTERESIS)
    if not rhythm.irregular:
        rhythm.grace = 0


@stage
def _is_disordered(rhythm: Record, strongest: float, slack: float) -> bool:
    return bool(
        rhythm.seen >= FEWEST_BEATS
        and rhythm.median_change * slack > IRREGULAR_MEDIAN
        and rhythm.quartile_change * slack**2 > IRREGULAR_QUARTILE
        and strongest < slack * IRREGULAR_CORRELATION * rhythm.covariances[0]
    )


@stage
def _track(estimate: float, sample: float, quantile: float) -> float:
    """Move towards a quantile. The step fades near the sample, or no start would be forgotten."""
    ratio = sample / estimate
    below = 1 / (1 + (ratio * ratio) * (ratio * ratio))
    step = (TRACKING - 1) * 2 * (quantile - below)
    return max(estimate * (1 + step if step > 0 else 1 / (1 - step)), LEAST_CHANGE)
