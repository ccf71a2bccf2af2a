"""All the measures of one series, each computed when it is first read."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kernels.arrays import Floats, Mask
from monitor.lags.checks import checked_times, checked_values
from monitor.lags.curves import Companions
from monitor.lags.noise import rounding_of
from monitor.lags.window import LagWindow
from monitor.support.notebook import Tabular, frame
from monitor.variability import BANDS_HZ, bands_problem, entropy, scaling, time_domain
from monitor.variability.spectrum import Spectrum, lomb, welch

if TYPE_CHECKING:
    from pandas import DataFrame

# No heart waits this long. A larger number is no interval, and tells nothing of the time.
_LONGEST_MS = 1e9
# From a shrew's heart to a whale's.
_USUAL_MS = 30.0, 30_000.0


class Hrv(Tabular, Mapping[str, float]):
    """A series' measures by name, as in `h["lf_hf"]`. What is undefined is NaN. `hrv` makes one.

    `values` has NaN for those that are rejected, `gap_before` is true after a gap, and `times` are
    in seconds. `bands_hz` has the edges of the bands. Unless the values are intervals `in_ms`,
    only the measures that suit any series are defined.
    """

    caveat = ""
    """Why the measures are doubtful, if they are known to be."""

    def __init__(
        self,
        values: Floats,
        gap_before: Mask,
        times: Floats,
        bands_hz: tuple[float, ...] = BANDS_HZ,
        in_ms: bool = True,
    ) -> None:
        is_huge = np.abs(values) > 1e140
        self._values = np.where(is_huge, np.nan, values) if is_huge.any() else values
        known = self._values[~np.isnan(self._values)]
        if len(known) and np.ptp(known) <= rounding_of(known):
            self._values = self._values * 0 + known[0]
        self._intervals_ms = self._values if in_ms else np.full(len(values), np.nan)
        self._gaps, self._times, self._bands_hz = gap_before, times, bands_hz
        self._in_ms = in_ms
        self._found: dict[str, float] = {}

    def __getitem__(self, name: str) -> float:
        if name not in self._found:
            self._found[name] = float(_READERS[name](self))
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in _READERS

    def __iter__(self) -> Iterator[str]:
        return iter(_READERS)

    def __len__(self) -> int:
        return len(_READERS)

    def __repr__(self) -> str:
        return f"Hrv({', '.join(f'{name}={value:.4g}' for name, value in self.items())})"

    def to_frame(self) -> "DataFrame":
        """Return one row, with a column for each measure."""
        return frame([dict(self)])

    def _summary(self) -> list[str]:
        return [repr(self), self.caveat] if self.caveat else [repr(self)]

    @cached_property
    def spectrum(self) -> Spectrum:
        """The spectrum by Welch's method."""
        found = welch(self._times, self._intervals_ms, self._gaps, self._bands_hz)
        return replace(found, caveat=self.caveat)

    @cached_property
    def lomb_spectrum(self) -> Spectrum:
        """The spectrum by the method of Lomb and Scargle."""
        found = lomb(self._times, self._intervals_ms, self._gaps, self._bands_hz)
        return replace(found, caveat=self.caveat)

    @cached_property
    def entropy_by_scale(self) -> Floats:
        """Multiscale entropy at the scales 1 to 20. Index 0 is scale 1."""
        later = self._entropies(range(entropy.SUMMED_SCALES + 1, entropy.SCALES + 1))
        return np.array([*self._first_entropies, *later])

    @cached_property
    def _first_entropies(self) -> list[float]:
        return self._entropies(range(1, entropy.SUMMED_SCALES + 1))

    @cached_property
    def _companions(self) -> Companions:
        window = LagWindow(1)
        window.extend(np.zeros(len(self._values)), self._values, gap_before=self._gaps)
        return window.companions()

    @cached_property
    def _over_segments(self) -> tuple[float, float]:
        return time_domain.over_segments(self._times, self._intervals_ms)

    def _entropies(self, scales: range) -> list[float]:
        tolerance = entropy.MULTISCALE_TOLERANCE_SD * float(self._companions.sdnn)
        return [entropy.entropy_at_scale(self._values, self._gaps, tolerance, s) for s in scales]


def hrv(
    intervals_ms: ArrayLike,
    *,
    accepted: ArrayLike | None = None,
    gap_before: ArrayLike | None = None,
    times: ArrayLike | None = None,
    bands_hz: Sequence[float] = BANDS_HZ,
) -> Hrv:
    """Return the usual measures of heart rate variability by name. Powers are in ms².

    Each is NaN if the series is too short for it. Nothing is screened here.

    - `intervals_ms`: the intervals between beats, in ms.
    - `accepted`: true for each that counts; by default all. NaN, infinity and those of zero or
      less never count. A rejected interval still takes its time.
    - `gap_before`: true for each that follows a gap, which no measure spans; by default none.
    - `times`: when each ends, in seconds. By default their running sum, in which a missing one
      lasts as long as its neighbours.
    - `bands_hz`: the four edges of VLF, LF and HF.

    >>> h = hrv(800 + 20 * np.sin(2 * np.pi * 0.25 * 0.8 * np.arange(375)))
    >>> round(h["hf"]), round(h["hf_peak"], 2)
    (200, 0.25)
    """
    if problem := bands_problem(edges_hz := tuple(map(float, bands_hz))):
        raise ValueError(problem)
    lengths, gaps = checked_values(intervals_ms, None, gap_before)
    real = (lengths > 0) & (lengths < _LONGEST_MS)
    values, _ = checked_values(np.where(real, lengths, np.nan), accepted, None)
    typical = float(np.median(lengths[real])) if real.any() else _USUAL_MS[0]
    if not (in_ms := _USUAL_MS[0] <= typical <= _USUAL_MS[1]):
        problem = (
            f"intervals of about {typical:g} are not in ms, so the measures that need ms are NaN"
        )
        warnings.warn(f"{problem}; multiply seconds by 1000", stacklevel=2)
    if times is not None:
        return Hrv(values, gaps, checked_times(times, len(values), -math.inf), edges_hz, in_ms)
    if not real.any():
        lengths = np.zeros(len(real))
    elif not real.all():
        lengths = np.interp(np.arange(len(real)), np.flatnonzero(real), lengths[real])
    return Hrv(values, gaps, np.cumsum(lengths) / 1000, edges_hz, in_ms)


def _ratio(above: float, below: float) -> float:
    return above / below if below > 0 else math.nan


_OF_A_SPECTRUM: dict[str, Callable[[Spectrum], float]] = {
    "vlf": lambda s: s.power("vlf"),
    "lf": lambda s: s.power("lf"),
    "hf": lambda s: s.power("hf"),
    "total_power": lambda s: sum(map(s.power, s.bands)),
    "lf_nu": lambda s: 100 * _ratio(s.power("lf"), s.power("lf") + s.power("hf")),
    "hf_nu": lambda s: 100 * _ratio(s.power("hf"), s.power("lf") + s.power("hf")),
    "lf_hf": lambda s: _ratio(s.power("lf"), s.power("hf")),
    "lf_peak": lambda s: s.peak_hz("lf"),
    "hf_peak": lambda s: s.peak_hz("hf"),
}


def _through(attribute: str, read: Callable[[Spectrum], float]) -> Callable[[Hrv], float]:
    return lambda h: read(getattr(h, attribute))


_READERS: dict[str, Callable[[Hrv], float]] = {
    **{n: attrgetter(f"_companions.{n}") for n in ("mean", "sdnn", "rmssd")},
    "pnn50": lambda h: float(h._companions.pnn50) if h._in_ms else math.nan,
    "pnn20": lambda h: float(h._companions.pnn20) if h._in_ms else math.nan,
    **{name: _through("spectrum", read) for name, read in _OF_A_SPECTRUM.items()},
    **{f"{name}_lomb": _through("lomb_spectrum", read) for name, read in _OF_A_SPECTRUM.items()},
    "dfa_alpha1": lambda h: scaling.scaling_exponent(
        h._values, h._gaps, scaling.SHORT_BOXES, scaling.LEAST_FOR_SHORT
    ),
    "dfa_alpha2": lambda h: scaling.scaling_exponent(
        h._values, h._gaps, scaling.LONG_BOXES, scaling.LEAST_FOR_LONG
    ),
    "sample_entropy": lambda h: entropy.sample_entropy(
        h._values, h._gaps, entropy.TOLERANCE_SD * h["sdnn"]
    ),
    "multiscale_entropy": lambda h: sum(h._first_entropies),
    "triangular_index": lambda h: time_domain.triangular_index(h._intervals_ms),
    "sdann": lambda h: h._over_segments[0],
    "sdnn_index": lambda h: h._over_segments[1],
    "deceleration_capacity": lambda h: time_domain.deceleration_capacity(h._intervals_ms, h._gaps),
}
