"""Several groups, labels or lengths side by side: their curves, and their subjects' own values."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from kernels.arrays import Floats
from monitor.drawing.panels import Band, draw_band, lag_axis
from monitor.drawing.style import line_style
from monitor.drawing.subjects import draw_subjects
from monitor.lags.curves import CURVATURE_LAGS, LagCurves, quadratic_terms
from monitor.model.measures import MEASURES
from monitor.report.canvas import Chart, short
from monitor.report.lag_plots import lag_panels

_COLUMNS = 4
# With more subjects than this, their lines go into an SVG as an image.
_MOST_VECTOR_LINES = 100


Bands = Mapping[str, Sequence[Band]]
"""For each name in the legend, its band in each panel."""


def bands_over_lags(bands: Bands, measures: Sequence[str], unit: str, lag_s: float | None) -> Chart:
    """Draw a panel for each measure."""
    max_lag = len(next(iter(bands.values()))[0].estimate)
    return _draw_bands(*lag_panels(measures, unit, lag_s, max_lag), bands)


def compared_curves(
    named: Mapping[str, LagCurves], measures: Sequence[str], unit: str, lag_s: float | None
) -> Chart:
    """Draw a panel for each measure, with a line for each name."""
    bands = {n: [Band(MEASURES[m].curve(curves)) for m in measures] for n, curves in named.items()}
    return bands_over_lags(bands, measures, unit, lag_s)


def bands_over_lengths(bands: Bands, labels: Sequence[str], lengths: Sequence[int]) -> Chart:
    """Draw a panel over series length for each label."""
    chart, ticks = _labelled_panels(labels), lengths[:: math.ceil(len(lengths) / 3)]
    for axes in chart.panels:
        axes.set(xscale="log", xlabel="Values")
        axes.set_xticks(ticks, [f"{length:,}" for length in ticks])
        axes.minorticks_off()
    return _draw_bands(chart, np.array(lengths, np.float64), bands)


def subjects_curves(
    tables: Mapping[str, Sequence[Floats]], measures: Sequence[str], unit: str, lag_s: float | None
) -> Chart:
    """Draw a thin line for each subject. A table is shaped (subjects, lags)."""
    chart, lags = lag_panels(measures, unit, lag_s, next(iter(tables.values()))[0].shape[1])
    for index, (name, by_measure) in enumerate(tables.items()):
        colour, form = line_style(index)["color"], "-" if len(lags) > 1 else "_"
        for axes, table in zip(chart.panels, by_measure, strict=True):
            # One line with breaks draws far faster than a line for each subject.
            x = np.tile(np.append(lags, np.nan), len(table))
            y = np.pad(table, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
            are_many = len(table) > _MOST_VECTOR_LINES
            axes.plot(x, y, form, color=colour, linewidth=0.4, alpha=0.55, rasterized=are_many)
        (chart.legend[name],) = axes.plot([], [], color=colour)
    return chart


def subjects_dots(
    panels: Mapping[str, Mapping[str, Floats]], conditions: Sequence[str], logs: Sequence[bool]
) -> Chart:
    """Draw a panel for each label, with each group's values shaped (subjects, conditions).

    `logs` says which panels have a logarithmic axis.
    """
    cells = len(conditions) * len(next(iter(panels.values())))
    chart = _labelled_panels(
        list(panels), columns=_COLUMNS if cells <= 2 else 3 if cells <= 4 else 2
    )
    for axes, tables, log in zip(chart.panels, panels.values(), logs, strict=True):
        named = {short(group): table for group, table in tables.items()}
        chart.legend |= draw_subjects(axes, named, list(map(short, conditions)), log=log)
    return chart


def fitted_curves(bands: Bands, titles: Sequence[str], label: str) -> Chart:
    """Draw a titled panel over lags, with the quadratic through each band's first ten."""
    chart = Chart(2.3, len(titles), len(titles))
    for panel, (axes, title) in enumerate(zip(chart.panels, titles, strict=True)):
        axes.set_title(title)
        for index, (name, by_panel) in enumerate(bands.items()):
            band = by_panel[panel]
            chart.legend[name] = draw_band(axes, lag_axis(axes, len(band.estimate)), band, index)
            lags = np.linspace(1, CURVATURE_LAGS)
            axes.plot(lags, np.polyval(quadratic_terms(band.estimate), lags), "k--", linewidth=0.6)
    chart.panels[0].set_ylabel(label)
    return chart


def _labelled_panels(labels: Sequence[str], columns: int = _COLUMNS) -> Chart:
    rows = math.ceil(len(labels) / columns)
    chart = Chart(0.3 + 1.8 * rows, len(labels), max(math.ceil(len(labels) / rows), 2))
    for axes, label in zip(chart.panels, labels, strict=True):
        axes.set_ylabel(textwrap.fill(short(label), 25))
        axes.locator_params(axis="y", nbins=5)
    return chart


def _draw_bands(chart: Chart, x: Floats, bands: Bands) -> Chart:
    for index, (name, by_panel) in enumerate(bands.items()):
        for axes, band in zip(chart.panels, by_panel, strict=True):
            chart.legend[name] = draw_band(axes, x, band, index)
    return chart
