"""A study's window. The same code steps it live and over a finished recording."""

import dataclasses

import numpy as np

from acquisition.errors import UserError
from kernels.arrays import Floats, Integers, Mask
from monitor.lags.curves import Companions, LagCurves, SlidingCurves
from monitor.lags.sums import RunningSums
from monitor.model.live_window import LiveWindow
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.values import NO_VALUES, Values
from monitor.model.verdict import Doubt
from monitor.presets.blocks import Detrend, FigureRule, Threshold
from monitor.presets.detrending import detrend
from monitor.presets.preset import Preset

# A window whose intervals fill less of it than this is mostly a gap, and is not the study's.
LEAST_COVERED = 0.8
# Each step decomposes its whole window afresh. Ten thousand values take about 10 ms.
MOST_DETRENDED = 10_000
# With fewer values than this, a correlation is mostly noise.
FEWEST_PROVISIONAL = 30


class StudyWindow:
    """Turns values into steps. A step that the preset does not trust is NaN throughout."""

    def __init__(self, preset: Preset, settings: Settings, start_s: float, lags: int) -> None:
        self.window = preset.window(settings)
        self._preset, self._joins = preset, settings.gaps == "join"
        self._lags = min(lags, settings.max_lag)
        self._live = LiveWindow(self.window, settings, start_s, self._lags)
        self._held = NO_VALUES
        self.doubts: Integers = np.empty(0, np.int64)
        """The `Doubt` bits of the newest steps."""
        if preset.detrend and (self.window.count or 0) > MOST_DETRENDED:
            raise UserError(
                f"a window of {self.window} is too long to detrend at every step; "
                f"use at most {MOST_DETRENDED:,}"
            )

    def extend(self, values: Values, settled_s: float) -> SlidingCurves:
        """Take in values, and return the steps that end before `settled_s`."""
        steps = self._live.extend(values, settled_s)
        if len(steps):
            self.doubts = self._live.steps(steps).evidence.doubts
        if self._joins and self._preset.detrend:
            values = values.spliced()
        doubtful = self._doubtful(steps.companions) if len(steps) else np.empty(0, np.bool_)
        if self._preset.detrend:
            steps = self._detrended(values, steps, settled_s, self._preset.detrend)
        if doubtful.any():
            kept = measures_in(Group.TALLY)
            names = (each.name for each in dataclasses.fields(Companions) if each.name not in kept)
            companions = (getattr(steps.companions, name) for name in names)
            for column in (steps.r, steps.sd1, steps.sd2, *companions):
                column[doubtful] = np.nan
        return steps

    def so_far(self, settled_s: float) -> tuple[LagCurves, Companions] | None:
        """Return a window that is still filling, if it gives a first idea of what is to come."""
        if self._preset.detrend:
            return None
        state = self._live.state(settled_s)
        is_clean = state.companions.share_rejected <= self._preset.select.most_rejected
        is_enough = state.companions.accepted >= FEWEST_PROVISIONAL
        return (state.curves, state.companions) if is_clean and is_enough else None

    def newest_doubts(self, settled_s: float) -> Doubt:
        """Return those about the last step or, before the first, about the window so far."""
        if len(self.doubts):
            return Doubt(int(self.doubts[-1]))
        return self._live.state(settled_s).verdict.doubts

    def _doubtful(self, companions: Companions) -> Mask:
        doubtful = companions.share_rejected > self._preset.select.most_rejected + 1e-12
        per_minute = SERIES[self.window.series].per_minute
        if per_minute and self.window.seconds:
            covered_s = companions.count * companions.mean * 60 / per_minute
            doubtful |= covered_s < LEAST_COVERED * self.window.seconds
        return doubtful

    def _detrended(
        self, values: Values, steps: SlidingCurves, settled_s: float, method: Detrend
    ) -> SlidingCurves:
        held = Values.join([self._held, values]) if len(values) else self._held
        self._held = held[int(self._firsts(held, np.nextafter([settled_s], -np.inf))[0]) :]
        if len(steps) == 0:
            return steps
        lasts = held.time.searchsorted(steps.time, side="right")
        spans = list(zip(self._firsts(held, steps.time).tolist(), lasts.tolist(), strict=True))
        numbers = held.masked()
        rows = {
            (a, b): measured(numbers[a:b], held.gap_before[a:b], self._lags, method)
            for a, b in set(spans)
        }
        return dataclasses.replace(SlidingCurves.join([rows[s] for s in spans]), time=steps.time)

    def _firsts(self, held: Values, ends_s: Floats) -> np.ndarray:
        """Return where the windows that end at these times begin."""
        firsts = held.time.searchsorted(ends_s - (self.window.seconds or 0.0), side="right")
        return np.maximum(firsts - (self.window.count or 0), 0)


def measured(numbers: Floats, gaps: Mask, lags: int, method: Detrend | None) -> SlidingCurves:
    """Return the curves of all these values, as one window."""
    if method:
        numbers = detrend(numbers, gaps, method).value
    return RunningSums(lags, None, None).slide(np.zeros(len(numbers)), numbers, gaps, np.zeros(1))


def figure_of(steps: SlidingCurves, rule: FigureRule) -> Floats:
    """Return what a figure reads from each window."""
    return figure_from(steps, steps.companions, rule)


def figure_from(curves: LagCurves, companions: Companions, rule: FigureRule) -> Floats:
    """Return what a figure reads from one window, or from each of many."""
    if rule.take == "curvature":
        return MEASURES[rule.measure].curvature(curves)
    return MEASURES[rule.measure].read(curves, companions, rule.lag)


def lags_needed(preset: Preset, settings: Settings) -> int:
    """Return the largest lag that the preset's figures and threshold read."""
    rules: list[FigureRule | Threshold] = [*preset.figures, *filter(None, [preset.threshold])]
    # A measure that has no lag of its own may read every lag, as the suggested order does.
    lags = (rule.lag if MEASURES[rule.measure].per_lag else settings.max_lag for rule in rules)
    return max(lags, default=1)
