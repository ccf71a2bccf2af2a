"""Series and their windows over time."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.analysis.results import SeriesResult
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.series import SERIES
from monitor.presets.blocks import Threshold
from monitor.report.canvas import BLUE, GREEN, GREY, RED, Chart, short
from monitor.studies.sliding import Sliding
from monitor.studies.study import Excerpt

Span = tuple[float, float]

# More points than this go into an SVG as an image, or the page would be slow to open.
_MOST_VECTOR_POINTS = 2000


def trends(series: SeriesResult, steps: SlidingCurves, selected: Sequence[Span]) -> Chart:
    """Draw the values, and under them the headline measures at lag 1 of a window's steps.

    Measures in the series' unit share a panel, and each other one has its own.
    """
    measures = measures_in(Group.CURVE, headline=True).values() if len(steps) else ()
    shared = [measure for measure in measures if measure.unit is None]
    below = [*filter(None, [shared]), *([each] for each in measures if each not in shared)]
    chart, values = Chart(1.75 + len(below), 1 + len(below), sharex=True), series.values
    top, per_s = chart.panels[0], _time_axis(chart.panels[-1], (series.start_s, series.end_s))
    time, kept = values.time * per_s, np.where(values.accepted, values.value, np.nan)
    chart.legend["Accepted"] = _line(top, time, kept, BLUE, 0.5, values.gap_before)
    _label(top, SERIES[series.name].title, series.unit)
    if len(rejected := time[~values.accepted]):
        # Along the top edge, because a rejected value may be missing or far off the scale.
        edge: dict[str, Any] = {"transform": top.get_xaxis_transform(), "clip_on": False}
        (ticks,) = top.plot(rejected, np.full(len(rejected), 1.03), "|", c=RED, ms=4, **edge)
        ticks.set(markeredgewidth=0.5, rasterized=len(time) > _MOST_VECTOR_POINTS)
        chart.legend["Rejected"] = ticks
    for start, end in np.multiply(selected, per_s):
        chart.legend["Selected for the study"] = top.axvspan(start, end, fc=GREY, alpha=0.2, lw=0)
    for axes, drawn in zip(chart.panels[1:], below, strict=True):
        colours = cycle((GREEN, "black", RED) if drawn is shared else ("black",))
        for measure in drawn:
            line = _line(axes, steps.time * per_s, measure.curve(steps)[:, 0], next(colours), 0.8)
            chart.legend |= {measure.title: line} if drawn is shared else {}
        _label(axes, ", ".join(each.title for each in drawn), measure.unit_for(series.unit))
        if all(each.bounds[0] == 0 for each in drawn):
            axes.set_ylim(bottom=0)
    chart.figure.align_ylabels()
    return chart


def detrending(excerpt: Excerpt, title: str, raw_unit: str, unit: str) -> Chart:
    """Draw the selected values with their trend, and under them what is left."""
    chart = Chart(2.8, 2, sharex=True)
    top, bottom = chart.panels
    time = excerpt.time * _time_axis(bottom, (excerpt.time[0], excerpt.time[-1]))
    chart.legend["Values"] = _line(top, time, excerpt.raw, BLUE, 0.7)
    chart.legend["Trend"] = _line(top, time, excerpt.trend, RED, 1.3)
    bottom.axhline(0, color=GREY, linewidth=0.5)
    _line(bottom, time, excerpt.value, BLUE, 0.7)
    _label(top, title, raw_unit)
    _label(bottom, "Detrended", unit or "z-score")
    chart.figure.align_ylabels()
    return chart


def thresholds(sliding: Sliding, score: Floats, threshold: Threshold, span: Span) -> Chart:
    """Draw the thresholded measure over time, with both levels and the labelled states."""
    chart = Chart(2.4)
    (axes,) = chart.panels
    time = sliding.time * _time_axis(axes, span)
    skipped = np.diff(sliding.time, prepend=-np.inf) > 1.5 * sliding.window.step_s
    _line(axes, time, score, "black", 0.6, skipped)
    for name, colour, dashes in (("published", GREEN, "--"), ("own", RED, "-")):
        level = sliding.splits[name].level
        chart.legend[f"{name.capitalize()} threshold"] = axes.axhline(level, c=colour, ls=dashes)
    tall: dict[str, Any] = {"y1": 0, "y2": 1, "transform": axes.get_xaxis_transform()}
    for name, state in sliding.states.items():
        colour, alpha = (RED, 0.3) if name == threshold.above else (BLUE, 0.12)
        chart.legend[f"Labelled {name}"] = axes.fill_between(
            time, where=state.inside & ~skipped, fc=colour, alpha=alpha, rasterized=True, **tall
        )
    axes.set_ylabel(MEASURES[threshold.measure].title)
    return chart


def _label(axes: Any, title: str, unit: str) -> None:
    axes.set_ylabel(f"{title}\n({short(unit)})" if unit else title)


def _time_axis(axes: Any, span: Span) -> float:
    """Label the time axis in a unit that suits the span, and return that unit's count a second."""
    units = ((4 * 86_400, 86_400, "days"), (3 * 3600, 3600, "h"), (180, 60, "min"), (0, 1, "s"))
    length_s = max(span[1] - span[0], 1.0)
    unit_s, unit = next((unit_s, unit) for least_s, unit_s, unit in units if length_s >= least_s)
    axes.set_xlim(span[0] / unit_s, (span[0] + length_s) / unit_s)
    axes.set_xlabel(f"Time ({unit})")
    return 1 / unit_s


def _line(
    axes: Any, x: Floats, y: Floats, colour: str, width: float, breaks: Mask | None = None
) -> Any:
    """Draw a line that stops at NaN and before each break. A point with no neighbour is a dot."""
    if breaks is not None:
        x, y = (np.insert(each, np.flatnonzero(breaks), np.nan) for each in (x, y))
    style: dict[str, Any] = {"color": colour, "rasterized": len(x) > _MOST_VECTOR_POINTS}
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(x[alone], y[alone], "o", markersize=2 * width, markeredgewidth=0, **style)
    return axes.plot(x, y, linewidth=width, **style)[0]
