"""The recent signal at a working rate: as it came, and smoothed without a shift in time."""

import math

import numpy as np

from kernels.arrays import Floats
from kernels.jit import Record, stage

KEPT = 2048  # A power of two, so that a mask finds a point's place in the rings.
BATCH = 256
_MOST_TAPS = 49

TRACE = np.dtype(
    [
        ("factor", np.int64),  # Samples to a point.
        ("rate_hz", np.float64),
        ("reach", np.int64),  # Points on each side that smoothing looks at.
        ("taps", np.float64, _MOST_TAPS),
        ("sign", np.float64),  # -1 while the signal is turned upside down.
        ("origin", np.int64),  # The first point's number on the recording's clock.
        ("phase", np.int64),  # Samples of the first point that came before the run.
        ("total", np.float64),
        ("summed", np.int64),
        ("points", np.int64),
        ("incoming", np.float64, _MOST_TAPS + BATCH),
        ("smoothed", np.float64, BATCH),
        ("raw", np.float64, KEPT),
        ("smooth", np.float64, KEPT),
    ]
)


def set_up_trace(trace: Record, rate_hz: float, working_hz: float, blur_s: float) -> None:
    """Average down to between one and two times `working_hz`, and smooth with a Gaussian.

    A Gaussian does not ring, so it adds no turning point, even after a step or a spike.
    """
    trace["factor"] = max(1, int(rate_hz / working_hz))
    trace["rate_hz"], trace["sign"] = rate_hz / trace["factor"], 1.0
    blur = blur_s * trace["rate_hz"]
    trace["reach"] = reach = math.ceil(3 * blur)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / blur) ** 2)
    trace["taps"][: len(taps)] = taps / taps.sum()


def align_trace(trace: Record, first_sample: int) -> None:
    """Begin a run so that its points average the same samples wherever it begins."""
    trace["origin"], trace["phase"] = divmod(first_sample, trace["factor"])
    trace["summed"] = trace["phase"]


@stage
def restart_trace(trace: Record) -> None:
    """Forget the signal."""
    trace.total, trace.summed, trace.points = 0.0, 0, 0


@stage
def turn_over(trace: Record) -> None:
    """Turn the signal upside down: what is kept of it, and what is to come."""
    trace.sign = -trace.sign
    for index in range(KEPT):
        trace.raw[index], trace.smooth[index] = -trace.raw[index], -trace.smooth[index]
    for index in range(2 * trace.reach):
        trace.incoming[index] = -trace.incoming[index]


@stage
def extend(trace: Record, samples: Floats) -> int:
    """Add up to a batch of points, and return how many samples that took."""
    span = 2 * trace.reach
    if trace.points == 0 and trace.summed == trace.phase and len(samples):
        trace.total = trace.phase * samples[0]
    taken = min(len(samples), BATCH * trace.factor - trace.summed)
    count = _average(trace, samples[:taken], trace.incoming[span:])
    if count and trace.points == 0:
        for index in range(span):
            trace.incoming[index] = trace.incoming[span]
    _smooth_incoming(trace, count)
    return taken


@stage
def finish(trace: Record) -> None:
    """Hold the last value for long enough to smooth the signal up to its end."""
    span = 2 * trace.reach
    if trace.points:
        for index in range(trace.reach):
            trace.incoming[span + index] = trace.incoming[span - 1]
        _smooth_incoming(trace, trace.reach)


@stage
def smoothed_points(trace: Record) -> int:
    """Return how many points of the smooth trace are known."""
    count: int = trace.points - trace.reach
    return count


@stage
def raw(trace: Record, point: int) -> float:
    """Return a recent point. The first one stands for all before it."""
    value: float = trace.raw[max(point, 0) & (KEPT - 1)]
    return value


@stage
def smooth(trace: Record, point: int) -> float:
    """Return a recent point of the smooth trace. The first one stands for all before it."""
    value: float = trace.smooth[max(point, 0) & (KEPT - 1)]
    return value


@stage
def vertex(before: float, at: float, after: float) -> tuple[float, float]:
    """Return the offset and the value of the extreme of a parabola through three points."""
    bend = (before - at) + (after - at)
    if (before - at) * (after - at) < 0 or bend == 0:
        return 0.0, at
    offset = 0.5 * (before - after) / bend
    return offset, at - 0.25 * (before - after) * offset


@stage
def in_samples(trace: Record, position: float) -> float:
    """Convert a position: a point lies in the middle of the samples that it averages."""
    samples: float = (position + 0.5) * trace.factor - 0.5 - trace.phase
    return samples


@stage
def _average(trace: Record, samples: Floats, points: Floats) -> int:
    factor, total, summed = trace.factor, trace.total, trace.summed
    count = start = 0
    while start < len(samples):
        stop = min(start + factor - summed, len(samples))
        for index in range(start, stop):
            total += samples[np.uint64(index)]  # Unsigned, to spare the check for a negative.
        summed, start = summed + stop - start, stop
        if summed == factor:
            points[count] = trace.sign * total / factor
            total, summed, count = 0.0, 0, count + 1
    trace.total, trace.summed = total, summed
    return count


@stage
def _smooth_incoming(trace: Record, count: int) -> None:
    reach, first = trace.reach, trace.points
    for index in range(count):
        trace.smoothed[index] = 0.0
    for tap in range(2 * reach + 1):
        weight = trace.taps[tap]
        for index in range(count):
            trace.smoothed[index] += weight * trace.incoming[tap + index]
    for index in range(count):
        trace.raw[(first + index) & (KEPT - 1)] = trace.incoming[2 * reach + index]
        trace.smooth[(first + index - reach) & (KEPT - 1)] = trace.smoothed[index]
    for index in range(2 * reach):
        trace.incoming[index] = trace.incoming[count + index]
    trace.points += count
