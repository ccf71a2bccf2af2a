"""All that follows from a window's own values and costs more than its running sums.

Nothing here is computed until it is read.
"""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from kernels.screening.tally import tally
from monitor.lags.bands import BANDED, LagBands, lag_bands
from monitor.lags.comparison import CurveComparison, compare_bands
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import Measure
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.model.value_log import ValueLog
from monitor.model.values import NO_VALUES, Values
from monitor.model.verdict import Tally, WindowVerdict, doubt_keys, judge
from monitor.variability.panel import Hrv

BANDS_MEANING = (
    "The shaded band is the 95% confidence interval: how far the curve would scatter by chance if "
    "nothing in the patient changed. It narrows as the window grows."
)
_FROM_THE_START = np.zeros(1, np.int64)


class Evidence:
    """The verdict, the bands and the HRV measures of one window, stretch or recording.

    `values` are those of the `series` of this name, as screened. They give these `pairs` at each
    lag under these `settings`, and stand for `span_s` seconds. If they were spliced, `screened`
    holds them as they were before, which is what the verdict is on.
    """

    def __init__(
        self,
        series: str,
        values: Values,
        pairs: Integers,
        span_s: float,
        settings: Settings,
        screened: Values | None = None,
    ) -> None:
        self._screened = values if screened is None else screened
        self._series, self._values, self._pairs = series, values, pairs
        self.span_s, self.settings = span_s, settings
        self._judged: tuple[float, WindowVerdict] | None = None
        self._compared: tuple[Evidence, CurveComparison] | None = None

    @property
    def verdict(self) -> WindowVerdict:
        """Whether its figures can be trusted, and why not."""
        return self.verdict_over(self.span_s)

    @property
    def coverage(self) -> float:
        """The share of its time that its values cover, from 0 to 1."""
        return min(float(self._tally.covered(self.span_s)), 1.0)

    @cached_property
    def bands(self) -> LagBands:
        """Its curves with their 95% confidence intervals."""
        values = self._values.spliced() if self.settings.gaps == "join" else self._values
        return lag_bands(values.masked(), len(self._pairs), gap_before=values.gap_before)

    @cached_property
    def hrv(self) -> Hrv:
        """Its spectrum, scaling, entropy and the like."""
        return hrv_of(self._series, self._values, self.settings)

    def verdict_over(self, span_s: float) -> WindowVerdict:
        """Return the verdict if the values stand for `span_s` seconds, as time passes with none."""
        judged = self._judged
        if judged is None or judged[0] != span_s:
            judged = self._judged = span_s, judge(self._tally, self._pairs, span_s, self.settings)
        return judged[1]

    def compared_with(self, before: "Evidence") -> CurveComparison:
        """Return how its curves differ from those `before`, at the lags that both have."""
        compared = self._compared
        if compared is None or compared[0] is not before:
            compared = self._compared = before, self._compare(before)
        return compared[1]

    def columns(self, bands: LagBands | None, verdict: WindowVerdict) -> dict[str, np.ndarray]:
        """Return a table's columns: each lag's doubts in a `verdict`, and its `bands`."""
        limits = {
            f"{name}_{end}": column
            for name in BANDED
            if bands
            for end, column in zip(("low", "high"), bands.of(name), strict=True)
        }
        return {
            "doubts": doubt_keys(verdict.doubts, self._pairs, self.settings.least_pairs),
            **limits,
        }

    def _compare(self, before: "Evidence") -> CurveComparison:
        lags = min(len(before._pairs), len(self._pairs))
        found = compare_bands(before._bands_up_to(lags), self._bands_up_to(lags))
        if len(np.intersect1d(before._values.time, self._values.time)):
            return dataclasses.replace(found, p=math.nan, caveat="Still overlaps the baseline")
        if (doubts := before.verdict.doubts | self.verdict.doubts) and not math.isnan(found.p):
            return dataclasses.replace(found, caveat=f"This is doubtful: {doubts.words}")
        return found

    def _bands_up_to(self, lags: int) -> LagBands:
        if lags == len(self._pairs):
            return self.bands
        return Evidence(self._series, self._values, self._pairs[:lags], 0, self.settings).bands

    @cached_property
    def _tally(self) -> Tally:
        sums = _tallied(self._screened, _FROM_THE_START, np.array([len(self._screened)], np.int64))
        return Tally(*sums.ravel().tolist())


def _tallied(values: Values, firsts: Integers, stops: Integers) -> Integers:
    """Return the `Tally` of the values from each of `firsts` up to its stop, as a column."""
    sums = np.empty((len(Tally._fields), len(firsts)), np.int64)
    tally(values.time, values.verdict, values.gap_before, values.irregular, firsts, stops, sums)
    return sums


NO_EVIDENCE = Evidence("rr", NO_VALUES, np.zeros(1, np.int64), 0.0, Settings())


def hrv_of(series: str, values: Values, settings: Settings) -> Hrv:
    """Return the HRV measures of these `values` of a `series`."""
    if settings.gaps == "join":
        values = values.spliced()
    in_ms = SERIES[series].of_intervals and SERIES[series].unit == "ms"
    return Hrv(values.masked(), values.gap_before, values.time, settings.bands_hz, in_ms)


def first_places(log: ValueLog, stops: Integers, counts: Integers, settings: Settings) -> Integers:
    """Return where in the log windows begin that end at `stops` and hold `counts` values."""
    firsts: Integers = np.maximum(stops - counts, 0)
    if settings.gaps == "join":  # Then a window counts only the accepted values.
        accepted = np.concatenate(([0], log.values.accepted.cumsum()))
        firsts = (accepted.searchsorted(accepted[stops] - counts, side="right") - 1).clip(0, stops)
    return firsts


class StepEvidence:
    """The `Evidence` of each step in `curves`, which a `window` made from the values in `log`."""

    def __init__(
        self, log: ValueLog, window: Window, curves: SlidingCurves, settings: Settings
    ) -> None:
        self._log, self._window, self._curves, self.settings = log, window, curves, settings

    def __len__(self) -> int:
        return len(self._curves)

    def __getitem__(self, step: int) -> Evidence:
        values, pairs = self.values_of(step), self._curves.pairs[step]
        span_s = float(np.broadcast_to(self.spans_s, len(self))[step])
        return Evidence(self._window.series, values, pairs, span_s, self.settings)

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        """Where each step's values begin and end in the log."""
        stops = self._log.places_after(self._curves.time)
        counts = self._curves.companions.count.astype(np.int64)
        return first_places(self._log, stops, counts, self.settings), stops

    @cached_property
    def doubts(self) -> Integers:
        """The `Doubt` bits of each step; 0 where there is none."""
        sums, pairs = _tallied(self._log.room, *self.places), self._curves.pairs[:, 0]
        if len(pairs) == 1:  # As live. Plain numbers are several times as quick as arrays.
            span_s = self.spans_s if isinstance(self.spans_s, int | float) else self.spans_s.item()
            return np.array(
                [Tally(*sums.ravel().tolist()).doubts(pairs.item(), span_s, self.settings)]
            )
        doubts: Integers = Tally(*sums).doubts(pairs, self.spans_s, self.settings)
        return doubts

    @property
    def doubtful(self) -> Mask:
        """True for each step whose figures are doubtful."""
        return self.doubts.astype(np.bool_)

    def read(self, measure: Measure, lag: int = 1) -> Floats:
        """Return any `measure` at each step, at one `lag` if it has any."""
        return self.read_all([measure], lag).reshape(len(self))

    def read_all(self, measures: Sequence[Measure], lag: int = 1) -> Floats:
        """Return a row as `read` does for each of several `measures`, which share their work."""
        curves = self._curves
        rows = np.array([each.read(curves, curves.companions, lag) for each in measures])
        dear = [(row, each.of_values) for row, each in enumerate(measures) if each.of_values]
        for step in range(len(self) if dear else 0):
            hrv = self[step].hrv
            for row, of_values in dear:
                rows[row, step] = of_values(hrv)
        return rows

    def values_of(self, step: int) -> Values:
        """Return the values in the window at one `step`."""
        firsts, stops = self.places
        return self._log.between(firsts[step], stops[step])

    @cached_property
    def spans_s(self) -> Floats | float:
        """The time that each step stands for, or that all do."""
        if self._window.seconds is not None or self._log.count == 0:
            return self._window.seconds or 0.0
        return self._curves.time - self._log.values.time.take(self.places[0], mode="clip")
