"""A window's steps over a recording: their mean and SD, and the states that thresholds give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.source import Stretch
from kernels.arrays import Floats, Mask
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import MEASURES
from monitor.model.settings import Settings, Window
from monitor.model.values import NO_VALUES
from monitor.presets.blocks import Threshold
from monitor.presets.preset import Preset
from monitor.presets.selection import ROUNDING_S, Piece, cleanest, counted, pieces_of
from monitor.presets.windows import StudyWindow, lags_needed


@dataclass(frozen=True, slots=True)
class Summary:
    """Each measure at lag 1, over the usable windows of some stretch."""

    windows: int
    mean: Mapping[str, float]
    sd: Mapping[str, float]


@dataclass(frozen=True, slots=True, eq=False)
class State:
    """The part of a recording that its labels put in one of the threshold's two states."""

    seconds: float
    inside: Mask
    """True for each of `Sliding.time` whose window lies wholly in this state."""
    overall: Summary
    cleanest: Summary
    """Over the state's cleanest stretch of the preset's length, or a shorter one if need be."""
    cleanest_s: float


@dataclass(frozen=True, slots=True)
class Split:
    """How one threshold sorts the usable windows. Shares are from 0 to 1."""

    level: float
    share_above: float
    share_below: float
    sensitivity: float
    """The share of windows labelled as the state above that lie above. NaN without labels."""
    specificity: float

    @property
    def balanced_accuracy(self) -> float:
        """The mean of the two: 0.5 is chance."""
        return (self.sensitivity + self.specificity) / 2


@dataclass(frozen=True, slots=True, eq=False)
class Sliding:
    """A window stepped through a recording."""

    window: Window
    time: Floats
    values: Mapping[str, Floats]
    """Each of the preset's measures at lag 1, for each step. NaN where a window is not usable."""
    score: Floats | None
    """The measure that the threshold applies to, for each step."""
    selected: Summary
    overall: Summary
    splits: Mapping[str, Split]
    """By the "published" threshold and by the patient's "own", if the preset has one."""
    states: Mapping[str, State]
    """The state above and the state below, as far as the recording's labels have them."""


def steps_in(pieces: Sequence[Piece], preset: Preset, settings: Settings) -> SlidingCurves:
    """Step the window through each piece. One that would end with its piece is left out."""
    lags, parts = lags_needed(preset, settings), []
    for piece in pieces or [Piece(0.0, 0.0, NO_VALUES)]:
        window = StudyWindow(preset, settings, piece.start_s, lags)
        parts.append(window.extend(piece.values, piece.end_s - ROUNDING_S))
    return SlidingCurves.join(parts)


class FinishedSteps:
    """One measure at the steps of a finished recording, without those where it is undefined."""

    def __init__(self, values: Floats) -> None:
        self._known = values[~np.isnan(values)]

    def mean(self) -> float:
        """Return their mean."""
        return float(self._known.mean()) if len(self._known) else math.nan

    def sd(self) -> float:
        """Return their sample standard deviation."""
        return float(self._known.std(ddof=1)) if len(self._known) > 1 else math.nan

    def median(self) -> float:
        """Return their median."""
        return float(np.median(self._known)) if len(self._known) else math.nan

    def share_above(self, level: float) -> float:
        """Return the share of them that lies above a level, from 0 to 1."""
        return float((self._known > level).mean()) if len(self._known) else math.nan


def slide(
    whole: Piece,
    pieces: Sequence[Piece],
    selected: SlidingCurves,
    labelled: Sequence[Stretch],
    preset: Preset,
    settings: Settings,
) -> Sliding:
    """Summarise the windows inside `pieces`. The patient's own threshold is from the whole."""
    window, threshold = preset.window(settings), preset.threshold
    steps = steps_in([whole], preset, settings)
    starts_s = _starts_s(whole, steps, window, settings)
    kept = _inside(starts_s, steps.time, pieces)
    values = {measure: MEASURES[measure].curve(steps)[kept, 0] for measure in preset.measures}
    time, score, splits, states = steps.time[kept], None, {}, {}
    if threshold:
        for name, stretches in stretches_of(threshold, labelled).items():
            parts = [part for piece in pieces for part in pieces_of(piece, stretches)]
            if parts:
                inside = _inside(starts_s[kept], time, parts)
                states[name] = _state(parts, inside, values, preset, settings)
        every = MEASURES[threshold.measure].read(steps, steps.companions, threshold.lag)
        score = every[kept]
        for name, level in threshold.levels(FinishedSteps(every).median()).items():
            splits[name] = _split(level, score, threshold, states)
    summaries = _summary_of(selected, preset), _summary(values)
    return Sliding(window, time, values, score, *summaries, splits, states)


def _starts_s(whole: Piece, steps: SlidingCurves, window: Window, settings: Settings) -> Floats:
    if window.seconds is not None:
        return steps.time - window.seconds
    times = counted([whole], settings.gaps).time
    return times[times.searchsorted(steps.time, side="right") - (window.count or 0)]


def _inside(starts_s: Floats, ends_s: Floats, pieces: Sequence[Piece]) -> Mask:
    latest = np.searchsorted([piece.start_s for piece in pieces], starts_s + ROUNDING_S)
    return ends_s <= np.array([-math.inf, *(piece.end_s + ROUNDING_S for piece in pieces)])[latest]


def stretches_of(threshold: Threshold, labelled: Sequence[Stretch]) -> dict[str, list[Stretch]]:
    """Return the labelled stretches that are the state above, and those that are the one below."""
    sides = {threshold.above: threshold.above_labels, threshold.below: threshold.below_labels}
    return {
        name: [each for each in labelled if each.label.casefold() in map(str.casefold, labels)]
        for name, labels in sides.items()
    }


def _state(
    parts: list[Piece], inside: Mask, values: dict[str, Floats], preset: Preset, settings: Settings
) -> State:
    best = cleanest(parts, preset.select)
    return State(
        sum(part.end_s - part.start_s for part in parts),
        inside,
        _summary({measure: each[inside] for measure, each in values.items()}),
        _summary_of(steps_in(best, preset, settings), preset),
        sum(part.end_s - part.start_s for part in best),
    )


def _summary_of(steps: SlidingCurves, preset: Preset) -> Summary:
    return _summary({measure: MEASURES[measure].curve(steps)[:, 0] for measure in preset.measures})


def _summary(values: Mapping[str, Floats]) -> Summary:
    return Summary(
        max(int(np.isfinite(each).sum()) for each in values.values()),
        {measure: FinishedSteps(each).mean() for measure, each in values.items()},
        {measure: FinishedSteps(each).sd() for measure, each in values.items()},
    )


def _split(level: float, score: Floats, threshold: Threshold, states: dict[str, State]) -> Split:
    above, below = (
        FinishedSteps(score[states[name].inside]).share_above(level) if name in states else math.nan
        for name in (threshold.above, threshold.below)
    )
    share = FinishedSteps(score).share_above(level)
    return Split(level, share, 1 - share, above, 1 - below)
