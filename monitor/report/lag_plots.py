"""Return maps, and curves over lag."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import Companions, LagCurves
from monitor.lags.references import reference_curves
from monitor.model.measures import MEASURES
from monitor.model.snapshot import Points
from monitor.model.text import with_unit
from monitor.presets.notes import lag_time
from monitor.report.canvas import BLUE, GREY, RED, Chart, short

MAP_COLUMNS = 6
# Among thousands of values, this share at either end may lie outside a map's axes. One absurd
# interval would otherwise shrink the cloud to a dot.
CLIPPED_SHARE = 0.0005
_NOISE_DASHES = {"white": (0, (1, 1.5)), "pink": (0, (4, 2)), "Brownian": (0, (6, 1.5, 1, 1.5))}


def return_maps(points: Points, curves: LagCurves, label: str, lag_s: float | None) -> Chart:
    """Draw each value against a later one, at four lags from the first to the last."""
    last = len(curves.lag)
    lags = sorted({1, max(last // 4, min(2, last)), max(last // 2, min(3, last)), last})
    chart = Chart(2.1, len(lags), len(lags), sharex=True, sharey=True)
    limits = _limits(points.value)
    for axes, lag in zip(chart.panels, lags, strict=True):
        earlier, later, _ = points.pairs(lag)
        _cloud(axes, earlier, later, limits)
        if len(earlier):
            turn = np.linspace(0, 2 * math.pi, 73)
            along, across = curves.sd2[lag - 1] * np.cos(turn), curves.sd1[lag - 1] * np.sin(turn)
            x, y = (along - across) / math.sqrt(2), (along + across) / math.sqrt(2)
            axes.plot(earlier.mean() + x, later.mean() + y, color=RED, linewidth=1)
        axes.set_title(with_unit(f"Lag {lag}", lag_time(lag * lag_s) if lag_s else ""))
    chart.panels[0].set_ylabel("Later value")
    chart.figure.supxlabel(label)
    return chart


def small_maps(maps: Mapping[str, Points], label: str) -> Chart:
    """Draw a titled return map at lag 1 for each set of points, all on the same axes."""
    height_in = 0.5 + 1.2 * math.ceil(len(maps) / MAP_COLUMNS)
    chart = Chart(height_in, len(maps), min(len(maps), MAP_COLUMNS), sharex=True, sharey=True)
    limits = _limits(np.concatenate([points.value for points in maps.values()]))
    for axes, (title, points) in zip(chart.panels, maps.items(), strict=True):
        _cloud(axes, *points.pairs(1)[:2], limits)
        axes.set_title(title, fontsize=7, pad=2)
        axes.locator_params(nbins=3)
    chart.figure.supxlabel(label)
    chart.figure.supylabel("Next value")
    return chart


def lag_curves(
    curves: LagCurves, companions: Companions, names: Sequence[str], unit: str, lag_s: float | None
) -> Chart:
    """Draw measures over lag, against noise of the same length and SD, and then the PACF."""
    chart, lags = lag_panels((*names, "pacf"), unit, lag_s, len(curves.lag))
    *panels, last = chart.panels
    references, sd = reference_curves(len(lags), int(companions.count)), companions.sdnn
    for axes, measure in zip(panels, map(MEASURES.__getitem__, names), strict=True):
        (chart.legend["Measured"],) = axes.plot(lags, measure.curve(curves), "o-", c=BLUE, zorder=3)
        for name, noise in references.items():
            scaled = LagCurves(noise.pairs, noise.r, noise.sd1 * sd, noise.sd2 * sd)
            if name != "Brownian" or measure.against_brownian:
                (chart.legend[f"{name.capitalize()} noise"],) = axes.plot(
                    lags, measure.curve(scaled), color=GREY, lw=0.8, ls=_NOISE_DASHES[name]
                )
    bound = 1.96 / np.sqrt(np.where(curves.pairs > 0, curves.pairs, np.nan))
    last.fill_between(lags, -bound, bound, color=GREY, alpha=0.25, linewidth=0)
    last.axhline(0, color=GREY, linewidth=0.5)
    last.vlines(lags, 0, curves.pacf, color=BLUE, linewidth=0.9)
    last.plot(lags, curves.pacf, "o", color=BLUE)
    return chart


def lag_panels(
    names: Sequence[str], unit: str, lag_s: float | None, max_lag: int
) -> tuple[Chart, Floats]:
    """Return an empty, labelled panel for each measure, and where the lags lie on their axis.

    Lags lie at their numbers, or at their times if one lag stands for `lag_s` seconds.
    """
    rows = 1 if len(names) <= 4 else 2
    chart = Chart(0.3 + 1.8 * rows, len(names), math.ceil(len(names) / rows))
    step, time_unit = (lag_s, "s") if lag_s else (1.0, "")
    if step >= 60:
        step, time_unit = step / 60, "min"
    for axes, label in zip(chart.panels, titles(names, short(unit)), strict=True):
        axes.set(xlabel=with_unit("Lag", time_unit), ylabel=label)
        axes.set_xlim(0, (max_lag * 1.03 + 0.3) * step)
        axes.locator_params(axis="x", nbins=5, integer=step >= 1, steps=[1, 2, 5, 10])
        axes.locator_params(axis="y", nbins=5)
    return chart, np.arange(1, max_lag + 1) * np.float64(step)


def titles(names: Iterable[str], unit: str) -> list[str]:
    """Return the titles of these measures, with their units for a series in `unit`."""
    return [with_unit(MEASURES[name].title, MEASURES[name].unit_for(unit)) for name in names]


def _limits(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return 0.0, 1.0
    low, high = np.quantile(known, (CLIPPED_SHARE, 1 - CLIPPED_SHARE), method="nearest")
    margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 1.0
    return low - margin, high + margin


def _cloud(axes: Any, earlier: Floats, later: Floats, limits: tuple[float, float]) -> None:
    scale = max(len(earlier), 1) ** -0.28  # The more dots, the smaller and fainter each is.
    size, alpha = np.clip(12 * scale, 0.9, 2.5), np.clip(3.5 * scale, 0.15, 0.7)
    axes.plot(limits, limits, color=GREY, linewidth=0.5)
    axes.plot(
        earlier, later, "o", c=BLUE, ms=size, mew=0, alpha=alpha, rasterized=len(later) > 1000
    )
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.locator_params(nbins=4)
