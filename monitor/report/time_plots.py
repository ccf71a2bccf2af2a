"""Series and their windows over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import MEASURES
from monitor.model.values import Values
from monitor.presets.blocks import Threshold
from monitor.report.canvas import BLUE, GREEN, GREY, RED, legend, new_figure, with_unit
from monitor.studies.sliding import Sliding
from monitor.studies.study import Excerpt

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Span = tuple[float, float]

# More points than this go into an SVG as an image, or the page would be slow to open.
_MOST_VECTOR_POINTS = 2000


def trends(
    values: Values,
    steps: SlidingCurves,
    span: Span,
    title: str,
    unit: str,
    selected: Sequence[Span],
) -> "Figure":
    """Draw the values, and under them the window's steps at lag 1 if it has any."""
    rows = 3 if len(steps) else 1
    figure, panels = new_figure(0.75 + 1.0 * rows, rows, sharex=True)
    per_s, top, accepted = _time_axis(panels[-1], span), panels[0], values.accepted
    time = values.time * per_s
    kept = _line(top, time, np.where(accepted, values.value, np.nan), BLUE, 0.5, values.gap_before)
    entries: list[tuple[Artist, str]] = [(kept, "Accepted")]
    top.set_ylabel(with_unit(title, unit).replace(" (", "\n(", 1))
    if not accepted.all():
        # Along the top edge, because a rejected value may be missing or far off the scale.
        (ticks,) = top.plot(
            *(time[~accepted], np.full(np.count_nonzero(~accepted), 1.03), "|"),
            color=RED, markersize=4, markeredgewidth=0.5, clip_on=False,
            transform=top.get_xaxis_transform(), rasterized=len(time) > _MOST_VECTOR_POINTS,
        )  # fmt: skip
        entries.append((ticks, "Rejected"))
    bands = [top.axvspan(a * per_s, b * per_s, color=GREY, alpha=0.2, lw=0) for a, b in selected]
    entries += [(band, "Selected for the study") for band in bands[:1]]
    if len(steps):
        for measure, colour in (("sd1", GREEN), ("sd2", "black")):
            line = _line(panels[1], steps.time * per_s, steps.measure(measure)[:, 0], colour, 0.8)
            entries.append((line, MEASURES[measure].title))
        panels[1].set_ylabel(with_unit("SD1, SD2", unit).replace(" (", "\n(", 1))
        panels[1].set_ylim(bottom=0)
        _line(panels[2], steps.time * per_s, steps.r[:, 0], "black", 0.8)
        panels[2].set_ylabel("r")
    figure.align_ylabels()
    legend(figure, entries)
    return figure


def detrending(excerpt: Excerpt, raw_label: str, label: str) -> "Figure":
    """Draw the selected values with their trend, and under them what is left."""
    figure, (top, bottom) = new_figure(2.8, 2, sharex=True)
    time = excerpt.time * _time_axis(bottom, (excerpt.time[0], excerpt.time[-1]))
    raw = _line(top, time, excerpt.raw, BLUE, 0.7)
    trend = _line(top, time, excerpt.trend, RED, 1.3)
    bottom.axhline(0, color=GREY, linewidth=0.5)
    _line(bottom, time, excerpt.value, BLUE, 0.7)
    top.set_ylabel(raw_label.replace(" (", "\n(", 1))
    bottom.set_ylabel(label.replace(" (", "\n(", 1))
    figure.align_ylabels()
    legend(figure, [(raw, "Values"), (trend, "Trend")])
    return figure


def thresholds(sliding: Sliding, score: Floats, threshold: Threshold, span: Span) -> "Figure":
    """Draw the thresholded measure over time, with both levels and the labelled states."""
    figure, (axes,) = new_figure(2.4)
    time = sliding.time * _time_axis(axes, span)
    skipped = np.diff(sliding.time, prepend=-np.inf) > 1.5 * sliding.window.step_s
    _line(axes, time, score, "black", 0.6, skipped)
    entries: list[tuple[Artist, str]] = [
        (axes.axhline(split.level, color=colour, ls=dashes), f"{name.capitalize()} threshold")
        for (name, split), colour, dashes in zip(
            sliding.splits.items(), (GREEN, RED), ("--", "-"), strict=True
        )
    ]
    for name, state in sliding.states.items():
        band = axes.fill_between(
            *(time, 0, 1),
            where=state.inside & ~skipped,
            color=RED if name == threshold.above else BLUE,
            alpha=0.3 if name == threshold.above else 0.12,
            linewidth=0,
            transform=axes.get_xaxis_transform(),
            rasterized=True,
        )
        entries.append((band, f"Labelled {name}"))
    axes.set_ylabel(MEASURES[threshold.measure].title)
    legend(figure, entries)
    return figure


def _time_axis(axes: "Axes", span: Span) -> float:
    """Label the time axis in a unit that suits the span, and return that unit's count a second."""
    units = ((4 * 86_400, 86_400, "days"), (3 * 3600, 3600, "h"), (180, 60, "min"), (0, 1, "s"))
    length_s = max(span[1] - span[0], 1.0)
    unit_s, unit = next((unit_s, unit) for least_s, unit_s, unit in units if length_s >= least_s)
    axes.set_xlim(span[0] / unit_s, (span[0] + length_s) / unit_s)
    axes.set_xlabel(f"Time ({unit})")
    return 1 / unit_s


def _line(
    axes: "Axes", x: Floats, y: Floats, colour: str, width: float, breaks: Mask | None = None
) -> "Artist":
    """Draw a line that stops at NaN and before each break. A point with no neighbour is a dot."""
    if breaks is not None:
        x, y = (np.insert(each, np.flatnonzero(breaks), np.nan) for each in (x, y))
    style: dict[str, Any] = {"color": colour, "rasterized": len(x) > _MOST_VECTOR_POINTS}
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(x[alone], y[alone], "o", markersize=2 * width, markeredgewidth=0, **style)
    return axes.plot(x, y, linewidth=width, **style)[0]
