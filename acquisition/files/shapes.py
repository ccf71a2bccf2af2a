"""What a column of numbers is, by its shape alone.

Each test looks for evidence in most of a few short windows, and in doubt the user is asked: a
question costs one flag, and a wrong guess gives plausible numbers.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from acquisition.files.streams import Floats
from acquisition.kinds import Kind

LOOK_S = 300.0
"""How much of a channel's start is enough for `waveform_kind`."""

_WINDOW_S, _SHORTEST_WINDOW_S, _MOST_WINDOWS = 10.0, 4.0, 12
_GRID_HZ = 100
# R peaks cannot be timed at a lower rate, and a pulse's upstroke cannot be seen.
_SLOWEST_ECG_HZ, _SLOWEST_PPG_HZ = 100.0, 20.0
# Breathing lies under the first edge, a pulse up to the second, and a QRS reaches the third.
_HEART_HZ, _QRS_HZ, _NOISE_HZ = 0.65, 8.0, 30.0
# A pressure in a catheter that rings reaches a QRS's band, but has almost nothing above this.
_RINGING_HZ = 13.0
# Slower complexes are too few to compare, and slower pulses may be breaths.
_FEWEST_COMPLEXES_HZ, _FEWEST_PULSES_HZ = 25 / 60, 42 / 60
# An arterial pressure has a pulse's shape, so only its size tells it from a PPG.
_ARTERIAL_MMHG = (20, 260)

_WINDOW_VALUES, _FEWEST_VALUES = 3000, 200
# Fewer values than `_FEWEST_VALUES` show only whether they glide.
_FEWEST_GLIDING = 50
# Only slow breathing makes each step of a list like the last, and a breath spans fewer beats.
_GLIDING_PERSISTENCE, _LONGEST_BREATH_BEATS = 0.65, 15
# A short list of one value may be made up, or a pacemaker's. A long one is a dead channel.
_FEWEST_FLAT = 1000
_STRIDE = 16
_TRIED_HZ = (125, 250)
# A heartbeat is at least this many samples long, at any rate at which an ECG is of use.
_SHORTEST_CYCLE = 40


class _Limits(NamedTuple):
    """What real lists of intervals stay within."""

    reach: float
    """How much further values move in `_STRIDE` steps than in one: 16 times for a smooth wave."""
    least_step: float
    """The mean step, as a share of the median value."""
    persistence: float
    """The correlation of a step with the next, where some steps stand out."""
    spike_persistence: float
    """The same, weighted towards the largest steps."""
    echo: float
    """How much more the steps' sizes recur after a heart cycle's samples than sooner."""


# A few minutes of exercise or of slow breathing can be odder than hours on end.
_SHORT_LIST, _LONG_LIST = _Limits(6.5, 0.004, 0.35, 0.5, 0.6), _Limits(5.5, 0.006, 0.3, 0.25, 0.45)
_LONG_WINDOWS = 3


def waveform_kind(values: Floats, rate_hz: float) -> Kind | None:
    """Return ECG if samples at `rate_hz` have QRS complexes, PPG if they have pulses, else None."""
    if rate_hz < _SLOWEST_PPG_HZ:
        return None
    windows = _windows(values, round(_WINDOW_S * rate_hz), round(_SHORTEST_WINDOW_S * rate_hz))
    if not windows:
        return None
    low, high = np.quantile(np.concatenate(windows), (0.1, 0.9))
    votes = Counter(_kind_in(_Spectrum(window, rate_hz), high - low) for window in windows)
    if votes[Kind.ECG] > len(windows) / 2 and not votes[Kind.PPG]:
        return Kind.ECG if rate_hz >= _SLOWEST_ECG_HZ else None
    if votes[Kind.PPG] > len(windows) / 2 and not votes[Kind.ECG]:
        in_mmhg = _ARTERIAL_MMHG[0] < low and high < _ARTERIAL_MMHG[1]
        return None if in_mmhg else Kind.PPG
    return None


def is_sampled(values: Floats) -> bool:
    """Whether `values` behave like a wave's samples at some rate, and not like intervals."""
    windows = _windows(values, _WINDOW_VALUES, _FEWEST_GLIDING)
    if not windows:
        return bool(np.isfinite(values).sum() >= _FEWEST_FLAT)
    limits = _LONG_LIST if len(windows) >= _LONG_WINDOWS else _SHORT_LIST
    return sum(_is_wave(window, limits) for window in windows) * 2 >= len(windows)


def _windows(values: Floats, length: int, shortest: int) -> list[Floats]:
    """Return windows that are spread over the values, without those that are flat."""
    values = values[np.isfinite(values)]
    count = min(_MOST_WINDOWS, max(1, len(values) // length))
    starts = np.linspace(0, max(0, len(values) - length), count).astype(int)
    windows = (values[start : start + length] for start in starts)
    return [window for window in windows if len(window) >= shortest and np.ptp(window)]


class _Spectrum:
    def __init__(self, window: Floats, rate_hz: float) -> None:
        level = window - np.linspace(window[0], window[-1], len(window))
        self.seconds = len(window) / rate_hz
        self._size = round(self.seconds * _GRID_HZ)
        self._lines = np.fft.rfft(level - level.mean()) * self._size / len(window)
        tapered = (window - window.mean()) * np.hanning(len(window))
        self._powers = np.abs(np.fft.rfft(tapered)) ** 2
        self._hz = np.fft.rfftfreq(len(window), 1 / rate_hz)

    def power(self, low_hz: float, high_hz: float) -> float:
        return float(self._powers[(self._hz >= low_hz) & (self._hz < high_hz)].sum())

    def band(self, low_hz: float, high_hz: float) -> Floats:
        """Return the window filtered, at `_GRID_HZ`."""
        gain = self._hz**4 / (self._hz**4 + low_hz**4) / (1 + (self._hz / high_hz) ** 8)
        return np.fft.irfft(self._lines * gain, self._size)


def _kind_in(spectrum: _Spectrum, spread: float) -> Kind | None:
    cardiac = spectrum.power(_HEART_HZ, _NOISE_HZ)
    # Breathing and skin conductance may carry a trace of the heart, but it does not dominate.
    if cardiac <= 1.5 * spectrum.power(0.15, _HEART_HZ):
        return None
    sharpness = spectrum.power(_QRS_HZ, _NOISE_HZ) / cardiac
    is_sharp = sharpness > 0.06 and spectrum.power(_RINGING_HZ, _NOISE_HZ) > 0.012 * cardiac
    if is_sharp and _has_complexes(spectrum, spread):
        return Kind.ECG
    return Kind.PPG if sharpness < 0.01 and _has_pulses(spectrum) else None


def _has_complexes(spectrum: _Spectrum, spread: float) -> bool:
    """Whether there are short, tall bursts that are alike, and that end where they began."""
    energy = np.sqrt(np.convolve(spectrum.band(_QRS_HZ, _NOISE_HZ) ** 2, np.ones(8), "same"))
    peaks = _peaks(energy, apart_s=0.2)
    beats = _repeated(spectrum.band(_HEART_HZ, _NOISE_HZ), peaks, reach_s=0.12, least_r=0.92)
    if beats is None or len(peaks) < _FEWEST_COMPLEXES_HZ * spectrum.seconds:
        return False
    heights = np.ptp(beats, axis=1)
    excursions = np.minimum(np.abs(beats - beats[:, :1]), np.abs(beats - beats[:, -1:])).max(axis=1)
    return bool(
        np.median(energy[peaks]) > 5 * np.quantile(energy, 0.3)
        and np.median(excursions / heights) > 0.45
        and np.median(heights) > 0.25 * spread
    )


def _has_pulses(spectrum: _Spectrum) -> bool:
    """Whether there are waves that are alike, and narrow or much steeper on one side."""
    wave = spectrum.band(0.5, _QRS_HZ)
    slope = np.gradient(wave)
    steep, narrow = (np.mean(each**3) / np.mean(each**2) ** 1.5 for each in (slope, wave))
    if abs(steep) < 0.6 and abs(narrow) < 1.1:
        return False
    upstrokes = _peaks(slope * np.sign(steep), apart_s=0.25)
    pulses = _repeated(wave, upstrokes, reach_s=0.3, least_r=0.95)
    return pulses is not None and len(upstrokes) >= _FEWEST_PULSES_HZ * spectrum.seconds


def _peaks(wave: Floats, *, apart_s: float) -> NDArray[np.intp]:
    reach = round(apart_s * _GRID_HZ)
    tops = sliding_window_view(np.pad(wave, reach, mode="edge"), 2 * reach + 1).max(axis=1)
    peaks = np.flatnonzero(wave == tops)
    return peaks[wave[peaks] > 0.4 * np.quantile(wave[peaks], 0.8)]


def _repeated(
    wave: Floats, peaks: NDArray[np.intp], *, reach_s: float, least_r: float
) -> Floats | None:
    """Return the wave round each peak, if most have a twin."""
    reach = round(reach_s * _GRID_HZ)
    inner = peaks[(peaks >= reach) & (peaks < len(wave) - reach)]
    if len(inner) < 3:
        return None
    beats = wave[inner[:, None] + np.arange(-reach, reach + 1)]
    likeness = np.corrcoef(beats) - 2 * np.eye(len(beats))
    return beats if np.median(likeness.max(axis=1)) > least_r else None


def _is_wave(window: Floats, limits: _Limits) -> bool:
    steps, strides = (_clipped(window[lag:] - window[:-lag]) for lag in (1, _STRIDE))
    if not steps.std():
        return bool(steps.any()) and len(window) >= _FEWEST_VALUES
    if _glides(steps):
        return True
    if len(window) < _FEWEST_VALUES:
        return False
    step = np.abs(steps).mean()
    is_steady = step < limits.least_step * abs(np.median(window))
    if is_steady or np.abs(strides).mean() > limits.reach * step:
        return True
    # A QRS complex is a run of large steps in one direction. Among intervals a large step is an
    # ectopic or a missed beat, and the next step undoes it. Slow breathing gives runs too, but
    # of even steps, which have a low kurtosis.
    steps = (steps - steps.mean()) / steps.std()
    persistence = np.mean(steps[1:] * steps[:-1])
    if persistence > limits.persistence and np.mean(steps**4) > 6:
        return True
    # Mains hum hides that in all but the largest steps, and so does a low rate.
    squares = np.diff(window) * np.abs(np.diff(window))
    is_spiky = np.mean(squares**2) > 4 * np.mean(np.abs(squares)) ** 2
    if is_spiky and squares[1:] @ squares[:-1] > limits.spike_persistence * (squares @ squares):
        return True
    if persistence > 0.1 and any(waveform_kind(window, hz) for hz in _TRIED_HZ):
        return True
    # Where a QRS is only a step or two long, it still comes back after each cycle, and no sooner.
    sizes = np.convolve(np.abs(steps) - np.abs(steps).mean(), np.ones(5), "same")
    echo = np.fft.irfft(np.abs(np.fft.rfft(sizes, 2 * len(sizes))) ** 2)[: len(sizes) // 2]
    soon, late = echo[_SHORTEST_CYCLE // 4 : _SHORTEST_CYCLE * 3 // 4], echo[_SHORTEST_CYCLE:]
    return bool(late.max() - max(soon.max(), 0) > limits.echo * echo[0])


def _glides(steps: Floats) -> bool:
    """Whether each step is like the last, in swings that are too long to be breaths."""
    if steps[1:] @ steps[:-1] <= _GLIDING_PERSISTENCE * (steps @ steps):
        return False
    # Weighted between the steps and the values, so that neither a harmonic nor a drift wins.
    powers = np.abs(np.fft.rfft(steps)) ** 2
    cycles = np.argmax(powers / np.maximum(np.arange(len(powers)), len(steps) / 30))
    return bool(cycles * _LONGEST_BREATH_BEATS < len(steps))


def _clipped(steps: Floats) -> Floats:
    """A few pauses would outweigh all the other steps."""
    limit = np.quantile(np.abs(steps), 0.99, method="lower")  # Or it takes a part of a pause.
    return np.clip(steps, -limit, limit)
