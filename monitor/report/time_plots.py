"""Series and their windows over time."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from acquisition.source import Stretch
from kernels.arrays import Floats
from monitor.analysis.results import SeriesResult
from monitor.analysis.views import FirstLagSteps
from monitor.drawing.panels import (
    Span,
    draw_line,
    draw_spans,
    draw_tachogram,
    draw_trend,
    time_axis,
)
from monitor.drawing.style import BLUE, GREEN, GREY, RED
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.series import SERIES
from monitor.model.values import Values
from monitor.presets.blocks import Threshold
from monitor.report.canvas import Chart, short
from monitor.studies.sliding import Sliding
from monitor.studies.study import Excerpt

_LETTERS_ACROSS = 115
_MOST_PHASES_RULED = 60


def trends(
    series: SeriesResult,
    steps: FirstLagSteps,
    selected: Sequence[Span],
    phases: Sequence[Stretch] = (),
    bad: Sequence[Span] = (),
) -> Chart:
    """Draw the tachogram with its `phases` and `bad` stretches,
    and under them the headline measures at lag 1 of a window's steps.

    Measures in the series' unit share a panel, and each other one has its own.
    Doubtful steps are grey.
    """
    measures = measures_in(Group.CURVE, headline=True).values() if len(steps.time) else ()
    doubtful = steps.doubts > 0
    shared = [measure for measure in measures if measure.unit is None]
    below = [*filter(None, [shared]), *([each] for each in measures if each not in shared)]
    chart, values = Chart(2.3 + len(below), 1 + len(below), sharex=True), series.values
    top, span = chart.panels[0], (series.start_s, series.end_s)
    top.get_gridspec().set_height_ratios([1.8, *[1] * len(below)])  # type: ignore[union-attr]
    per_s = time_axis(chart.panels[-1], span, series.started_at)
    time = values.time * per_s
    chart.legend |= draw_tachogram(top, time, values.value, values.accepted, values.gap_before)
    _label(top, SERIES[series.name].title, series.unit)
    for start, end in np.multiply(selected, per_s):
        chart.legend["Selected for the study"] = top.axvspan(start, end, fc=GREY, alpha=0.2, lw=0)
    if bad:
        chart.legend["Bad stretch"] = draw_spans(top, np.multiply(bad, per_s), RED, 0.15)
    _mark_phases(chart, phases, span, per_s)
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


def _mark_phases(chart: Chart, phases: Sequence[Stretch], span: Span, per_s: float) -> None:
    """Rule each phase's start and end, and name those that have the room."""
    top, few = chart.panels[0], phases if len(phases) <= _MOST_PHASES_RULED else ()
    edges = np.unique([(each.start_s, each.end_s) for each in few]) * per_s
    for axes in chart.panels if few else ():
        place = axes.get_xaxis_transform()
        axes.vlines(edges, 0, 1, transform=place, colors=GREY, lw=0.5, linestyles=":")
    free_s, letter_s = -np.inf, (span[1] - span[0]) / _LETTERS_ACROSS
    for each in few:
        room = int((each.end_s - each.start_s) / letter_s)
        if room >= min(len(name := short(each.label)), 4) and each.start_s >= free_s:
            name = name if len(name) <= room else f"{name[: room - 1]}…"
            middle, free_s = (each.start_s + each.end_s) / 2 * per_s, each.end_s - letter_s
            top.text(middle, 1.08, name, transform=top.get_xaxis_transform(), ha="center", size=7)


class Strip(NamedTuple):
    """A few seconds of a waveform: a `title`, their `span`, and the samples with their `time`."""

    title: str
    span: Span
    time: Floats
    samples: Floats


def ecg_strips(strips: Sequence[Strip], beats_s: Floats, intervals: Values, unit: str) -> Chart:
    """Draw each strip with the beats that were found, and shade the rejected `intervals`."""
    chart = Chart(0.55 + 1.1 * len(strips), len(strips), sharex=True)
    for axes, (title, (start_s, end_s), time, samples) in zip(chart.panels, strips, strict=True):
        steps_s = np.diff(time, prepend=start_s)
        breaks = steps_s > 1.5 * np.median(steps_s) if len(time) else None
        draw_line(axes, time - start_s, samples, "black", 0.5, breaks).set_rasterized(False)
        beats = beats_s[(beats_s >= start_s) & (beats_s <= end_s)] - start_s
        (chart.legend["Beat found"],) = axes.plot(
            beats, np.full(len(beats), 0.97), "v", c=BLUE, transform=axes.get_xaxis_transform()
        )
        near = intervals[(intervals.time > start_s) & ~intervals.accepted]
        spans = np.column_stack((near.time - near.value / 1000, near.time)) - start_s
        if len(spans := spans[spans[:, 0] < end_s - start_s]):
            chart.legend["Rejected interval"] = draw_spans(axes, spans, RED, 0.15)
        axes.set_title(
            textwrap.shorten(title, _LETTERS_ACROSS, placeholder="…"), loc="left", size=7
        )
        axes.set(xlim=(0, end_s - start_s), ylabel=short(unit), ymargin=0.15)
        axes.locator_params(axis="y", nbins=3)
    chart.panels[-1].set_xlabel("Time in the strip (s)")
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
