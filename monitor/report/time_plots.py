"""Series and their windows over time."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.analysis.results import SeriesResult
from monitor.analysis.views import FirstLagSteps
from monitor.drawing.panels import Span, draw_line, draw_tachogram, draw_trend, time_axis
from monitor.drawing.style import BLUE, GREEN, GREY, RED
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.series import SERIES
from monitor.presets.blocks import Threshold
from monitor.report.canvas import Chart, short
from monitor.studies.sliding import Sliding
from monitor.studies.study import Excerpt


def trends(series: SeriesResult, steps: FirstLagSteps, selected: Sequence[Span]) -> Chart:
    """Draw the values, and under them the headline measures at lag 1 of a window's steps.

    Measures in the series' unit share a panel, and each other one has its own.
    Doubtful steps are grey.
    """
    measures = measures_in(Group.CURVE, headline=True).values() if len(steps.time) else ()
    doubtful = steps.doubts > 0
    shared = [measure for measure in measures if measure.unit is None]
    below = [*filter(None, [shared]), *([each] for each in measures if each not in shared)]
    chart, values = Chart(1.75 + len(below), 1 + len(below), sharex=True), series.values
    top, per_s = chart.panels[0], time_axis(chart.panels[-1], (series.start_s, series.end_s))
    time = values.time * per_s
    chart.legend |= draw_tachogram(top, time, values.value, values.accepted, values.gap_before)
    _label(top, SERIES[series.name].title, series.unit)
    for start, end in np.multiply(selected, per_s):
        chart.legend["Selected for the study"] = top.axvspan(start, end, fc=GREY, alpha=0.2, lw=0)
    for axes, drawn in zip(chart.panels[1:], below, strict=True):
        colours = cycle((GREEN, "black", RED) if drawn is shared else ("black",))
        for measure in drawn:
            ends, column = steps.time * per_s, measure.curve(steps.curves)[:, 0]
            lines = draw_trend(axes, ends, column, doubtful, next(colours), measure.title)
            chart.legend |= lines if drawn is shared else {}
        _label(axes, ", ".join(each.title for each in drawn), measure.unit_for(series.unit))
        if all(each.bounds[0] == 0 for each in drawn):
            axes.set_ylim(bottom=0)
    chart.figure.align_ylabels()
    return chart


def detrending(excerpt: Excerpt, title: str, raw_unit: str, unit: str) -> Chart:
    """Draw the selected values with their trend, and under them what is left."""
    chart = Chart(2.8, 2, sharex=True)
    top, bottom = chart.panels
    time = excerpt.time * time_axis(bottom, (excerpt.time[0], excerpt.time[-1]))
    chart.legend["Values"] = draw_line(top, time, excerpt.raw, BLUE, 0.7)
    chart.legend["Trend"] = draw_line(top, time, excerpt.trend, RED, 1.3)
    bottom.axhline(0, color=GREY, linewidth=0.5)
    draw_line(bottom, time, excerpt.value, BLUE, 0.7)
    _label(top, title, raw_unit)
    _label(bottom, "Detrended", unit or "z-score")
    chart.figure.align_ylabels()
    return chart


def thresholds(sliding: Sliding, score: Floats, threshold: Threshold, span: Span) -> Chart:
    """Draw the thresholded measure over time, with both levels and the labelled states."""
    chart = Chart(2.4)
    (axes,) = chart.panels
    time = sliding.time * time_axis(axes, span)
    skipped = np.diff(sliding.time, prepend=-np.inf) > 1.5 * sliding.window.step_s
    draw_line(axes, time, score, "black", 0.6, skipped)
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
