"""The spectrum of a series of intervals, by Welch's method and by Lomb and Scargle's.

Both average over segments of up to 5 min that span no gap. A segment counts only at the
frequencies that it is long enough for.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.arrays import Floats, Mask
from kernels.variability import spectra
from monitor.drawing import panels
from monitor.support.notebook import Tabular, frame
from monitor.variability import LEAST_S

if TYPE_CHECKING:
    from pandas import DataFrame

SEGMENT_S = 300.0
STEP_HZ = 1 / 512
# A spline is no guess at more than a few beats, so a longer hole breaks the series for Welch.
LONGEST_BRIDGE_S = 5.0
# A segment's accepted intervals must fill this much of it.
LEAST_FILLED = 0.6
_SPARED_CYCLES = 4
_UNKNOWN = "No spectrum: it needs a longer or less broken series of heart intervals."

Edges = tuple[float, ...]
_Periodogram = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum(Tabular):
    """The `density` of power, in ms²/Hz, at each `frequency_hz`.

    It is NaN at frequencies that the series is too short for. `bands` has the low and the high
    edge, in Hz, of "vlf", "lf" and "hf".
    """

    frequency_hz: Floats
    density: Floats
    bands: Mapping[str, tuple[float, float]]
    caveat: str = ""
    """Why it is doubtful, if it is known to be."""

    @property
    def known(self) -> bool:
        """Whether there is anything to draw."""
        return bool(np.isfinite(self.density).any())

    def to_frame(self) -> "DataFrame":
        """Return a row for each frequency."""
        return frame({"frequency_hz": self.frequency_hz, "density": self.density})

    def plot(self, ax: Any = None) -> Any:
        """Draw it with its bands on the matplotlib axes `ax`, or new ones, and return those."""
        ax = panels.axes_or_new(ax)
        panels.draw_spectrum(ax, self.frequency_hz, self.density, self.bands, bool(self.caveat))
        panels.note_doubt(ax, self.caveat if self.known else _UNKNOWN)
        return ax

    def _summary(self) -> list[str]:
        powers = ", ".join(f"{band.upper()} {self.power(band):.4g}" for band in self.bands)
        first = f"Spectrum: {powers.replace('nan', '–')} ms²." if self.known else _UNKNOWN
        return [first, self.caveat] if self.caveat else [first]

    def power(self, band: str) -> float:
        """Return the power in ms² in the `band` of this name; NaN if the heart is too slow."""
        low, high = self.bands[band]
        # A frequency stands for the step around it, of which a band may hold only a part.
        inside = np.minimum(self.frequency_hz + STEP_HZ / 2, high)
        inside -= np.maximum(self.frequency_hz - STEP_HZ / 2, low)
        return float(self.density[inside > 0] @ inside[inside > 0]) or math.nan

    def peak_hz(self, band: str) -> float:
        """Return the frequency of the highest peak in the `band` of this name; NaN if it has none.

        A slope that only rises to the band's edge is no peak.
        """
        low, high = self.bands[band]
        inside = (self.frequency_hz >= low) & (self.frequency_hz < high)
        around = np.pad(self.density, 1, constant_values=np.nan)
        inside &= (self.density > around[:-2]) & (self.density >= around[2:])
        if not (inside.any() and self.power(band) > 0):
            return math.nan
        return float(self.frequency_hz[inside][self.density[inside].argmax()])


def welch(times: Floats, intervals_ms: Floats, gap_before: Mask, edges_hz: Edges) -> Spectrum:
    """Average the Hann periodograms of a cubic spline through the accepted intervals."""
    segments = _segments(times, intervals_ms, gap_before, LONGEST_BRIDGE_S, advance=0.5)
    return _averaged(segments, _of_spline, edges_hz)


def lomb(times: Floats, intervals_ms: Floats, gap_before: Mask, edges_hz: Edges) -> Spectrum:
    """Average the Lomb–Scargle periodograms of the accepted intervals. Nothing is interpolated.

    From HF's lower edge up they are of what is left once the slower waves are taken out.
    """
    segments = _segments(times, intervals_ms, gap_before, LEAST_S["hf"], advance=1.0)
    return _averaged(segments, partial(_of_uneven, hf_from_hz=edges_hz[2]), edges_hz)


def _segments(
    times: Floats, values: Floats, gap_before: Mask, longest_hole_s: float, advance: float
) -> Iterator[tuple[Floats, Floats]]:
    """Spread segments evenly over each run, at most the share `advance` of their length apart."""
    kept = values > 0
    kept[kept] = np.diff(times[kept], prepend=-math.inf) > 0
    is_parted = np.diff(np.cumsum(gap_before, dtype=np.int32)[kept]) > 0
    times = times[kept]
    breaks = np.flatnonzero(is_parted | (np.diff(times) > longest_hole_s)) + 1
    values = values[kept]
    for first, stop in pairwise([0, *breaks.tolist(), len(times)] if len(times) else []):
        spare_s = times[stop - 1] - times[first] - SEGMENT_S
        count = 1 + max(0, math.ceil(spare_s / (advance * SEGMENT_S) - 0.05))
        own = times[first:stop]
        for index in range(count):
            start_s = own[0] + index * spare_s / max(count - 1, 1)
            end_s = start_s + SEGMENT_S if count > 1 else own[-1]
            low, high = first + own.searchsorted((start_s - 1e-6, end_s + 1e-6))
            span_s = times[high - 1] - times[low]
            if span_s >= LEAST_S["hf"] and values[low:high].sum() / 1000 >= LEAST_FILLED * span_s:
                yield times[low:high] - times[low], values[low:high]


def _averaged(
    segments: Iterator[tuple[Floats, Floats]], periodogram: _Periodogram, edges_hz: Edges
) -> Spectrum:
    bands = dict(zip(LEAST_S, pairwise(edges_hz), strict=True))
    frequency = np.arange(1, math.ceil(1.25 * edges_hz[-1] / STEP_HZ) + 1, dtype=float) * STEP_HZ
    band = np.searchsorted(edges_hz[1:3], frequency + STEP_HZ / 2)
    least_s = np.array([*LEAST_S.values()])[band]
    total, weight = np.zeros((2, len(frequency)))
    for times, values in segments:
        if len(values) > 3 and np.ptp(values) > 0:
            # Beats are the samples, so nothing above half their rate is more than a mirror image.
            own = frequency[frequency * values.mean() <= 500]
            counts = times[-1] * (times[-1] >= least_s)
            total[: len(own)] += counts[: len(own)] * periodogram(times, values, own)
            weight += counts
    return Spectrum(frequency, total / np.where(weight > 0, weight, np.nan), bands)


def _of_spline(times: Floats, values: Floats, frequency: Floats) -> Floats:
    rate_hz = 4 * max(1, math.ceil(len(frequency) * STEP_HZ))
    even = np.empty(int(times[-1] * rate_hz) + 1)
    spectra.resample(times, values, 1 / rate_hz, np.zeros((2, len(times))), even)
    taper = 0.5 - 0.5 * np.cos(2 * np.pi / len(even) * np.arange(len(even)))
    terms = np.fft.rfft((even - even.mean()) * taper, round(rate_hz / STEP_HZ))
    power = np.abs(terms[1 : len(frequency) + 1]) ** 2 * 2 / (rate_hz * (taper @ taper))
    # A spline damps what is near half the heart rate: by 16% in power at three beats a breath.
    cycles = frequency * values.mean() / 1000
    gain = 3 * np.sinc(cycles) ** 4 / (2 + np.cos(2 * np.pi * cycles))
    restored: Floats = power / gain**2
    return restored


def _of_uneven(times: Floats, values: Floats, frequency: Floats, hf_from_hz: float) -> Floats:
    centred, work = values - values.mean(), np.empty((4, len(times)))
    density = _explained(times, centred, len(frequency), work)
    # Strong slow waves would leak into HF through each missing beat. Those within a few cycles a
    # segment of its edge are left, as taking them out would take some of HF along.
    slow = int(hf_from_hz * times[-1]) - _SPARED_CYCLES
    spectra.take_out_slow_waves(times, centred, 1 / times[-1], slow, work)
    faster = _explained(times, centred, len(frequency), work)
    return np.where(frequency >= hf_from_hz, faster, density) * float(values.mean() / 1000)


def _explained(times: Floats, values: Floats, count: int, work: Floats) -> Floats:
    """Return the sum of squares that a least-squares sinusoid explains, at `count` frequencies."""
    sums = np.empty((count, 4))
    spectra.lomb_sums(times, values, STEP_HZ, work, sums)
    xc, xs, cc, cs = sums.T
    ss = len(times) - cc
    explained = (ss * xc**2 - 2 * cs * xc * xs + cc * xs**2) / np.maximum(cc * ss - cs**2, 1e-6)
    positive: Floats = np.maximum(explained, 0.0)
    return positive
