"""Return maps, and curves over lag."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.drawing.panels import draw_cloud, draw_ellipse, lag_axis, map_limits
from monitor.drawing.style import BLUE, GREY
from monitor.lags.bands import LagBands
from monitor.lags.curves import Companions, LagCurves
from monitor.lags.references import reference_curves
from monitor.model.measures import MEASURES
from monitor.model.snapshot import Points
from monitor.model.text import with_unit
from monitor.presets.notes import lag_time
from monitor.report.canvas import Chart, short

MAP_COLUMNS = 6
_NOISE_DASHES = {"white": (0, (1, 1.5)), "pink": (0, (4, 2)), "Brownian": (0, (6, 1.5, 1, 1.5))}


def return_maps(points: Points, curves: LagCurves, label: str, lag_s: float | None) -> Chart:
    """Draw each value against a later one, at four lags from the first to the last."""
    last = len(curves.lag)
    lags = sorted({1, max(last // 4, min(2, last)), max(last // 2, min(3, last)), last})
    chart = Chart(2.1, len(lags), len(lags), sharex=True, sharey=True)
    limits = map_limits(points.value)
    for axes, lag in zip(chart.panels, lags, strict=True):
        counts = points.paired(lag)
        earlier, later = points.value[:-lag][counts], points.value[lag:][counts]
        draw_cloud(axes, earlier, later, limits)
        draw_ellipse(axes, earlier, later, curves.sd1[lag - 1], curves.sd2[lag - 1])
        axes.set_title(with_unit(f"Lag {lag}", lag_time(lag * lag_s) if lag_s else ""))
        del earlier, later  # Of ten days, each is as large as the series.
    chart.panels[0].set_ylabel("Later value")
    chart.figure.supxlabel(label)
    return chart


def small_maps(maps: Mapping[str, Points], label: str) -> Chart:
    """Draw a titled return map at lag 1 for each set of points, all on the same axes."""
    height_in = 0.5 + 1.2 * math.ceil(len(maps) / MAP_COLUMNS)
    chart = Chart(height_in, len(maps), min(len(maps), MAP_COLUMNS), sharex=True, sharey=True)
    limits = map_limits(np.concatenate([points.value for points in maps.values()]))
    for axes, (title, points) in zip(chart.panels, maps.items(), strict=True):
        draw_cloud(axes, *points.pairs(1)[:2], limits)
        axes.set_title(title, fontsize=7, pad=2)
        axes.locator_params(nbins=3)
    chart.figure.supxlabel(label)
    chart.figure.supylabel("Next value")
    return chart


def lag_curves(
    bands: LagBands,
    doubtful: Mask,
    companions: Companions,
    names: Sequence[str],
    unit: str,
    lag_s: float | None,
) -> Chart:
    """Draw measures over lag, against noise of the same length and SD, and then the PACF.

    The lags that are `doubtful` are grey.
    """
    curves, colour = bands.curves, GREY if doubtful.all() else BLUE
    chart, lags = lag_panels((*names, "pacf"), unit, lag_s, len(curves.lag))
    *panels, last = chart.panels
    references, sd = reference_curves(len(lags), int(companions.count)), companions.sdnn
    for axes, measure in zip(panels, map(MEASURES.__getitem__, names), strict=True):
        values = measure.curve(curves)
        if not doubtful.all():
            (chart.legend["Measured"],) = axes.plot(lags, values, "o-", c=BLUE, zorder=3)
        if doubtful.any():
            (chart.legend["Measured, but doubtful"],) = axes.plot(
                lags, np.where(doubtful, values, np.nan), "o-", c=GREY, mfc="white", zorder=4
            )
        chart.legend["95% confidence interval"] = axes.fill_between(
            lags, *bands.of(measure.name), color=colour, alpha=0.18, linewidth=0
        )
        for name, noise in references.items():
            scaled = LagCurves(noise.pairs, noise.r, noise.sd1 * sd, noise.sd2 * sd)
            if name != "Brownian" or measure.against_brownian:
                (chart.legend[f"{name.capitalize()} noise"],) = axes.plot(
                    lags, measure.curve(scaled), color=GREY, lw=0.8, ls=_NOISE_DASHES[name]
                )
    bound = 1.96 / np.sqrt(np.where(curves.pairs > 0, curves.pairs, np.nan))
    last.fill_between(lags, -bound, bound, color=GREY, alpha=0.25, linewidth=0)
    last.axhline(0, color=GREY, linewidth=0.5)
    last.vlines(lags, 0, curves.pacf, color=colour, linewidth=0.9)
    last.plot(lags, curves.pacf, "o", color=colour)
    return chart


def lag_panels(
    names: Sequence[str], unit: str, lag_s: float | None, max_lag: int
) -> tuple[Chart, Floats]:
    """Return an empty, labelled panel for each measure, and where the lags lie on their axis.

    Lags lie at their numbers, or at their times if one lag stands for `lag_s` seconds.
    """
    rows = 1 if len(names) <= 4 else 2
    chart = Chart(0.3 + 1.8 * rows, len(names), math.ceil(len(names) / rows))
    for axes, label in zip(chart.panels, titles(names, short(unit)), strict=True):
        axes.set_ylabel(label)
        lags = lag_axis(axes, max_lag, lag_s)
    return chart, lags


def titles(names: Iterable[str], unit: str) -> list[str]:
    """Return the titles of these measures, with their units for a series in `unit`."""
    return [with_unit(MEASURES[name].title, MEASURES[name].unit_for(unit)) for name in names]
