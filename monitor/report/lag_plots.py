"""Return maps, and curves over lag."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import Companions, LagCurves
from monitor.lags.references import reference_curves
from monitor.model.measures import MEASURES
from monitor.model.snapshot import Points
from monitor.presets.notes import lag_time
from monitor.report.canvas import BLUE, COLOURS, GREY, RED, legend, new_figure, with_unit

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAP_COLUMNS = 6
# Among thousands of values, this share at either end may lie outside a map's axes. One absurd
# interval would otherwise shrink the cloud to a dot.
CLIPPED_SHARE = 0.0005
_NOISE_DASHES = {"white": (0, (1, 1.5)), "pink": (0, (4, 2)), "Brownian": (0, (6, 1.5, 1, 1.5))}
MARKERS = "os^Dv"


def return_maps(points: Points, curves: LagCurves, label: str, lag_s: float | None) -> "Figure":
    """Draw each value against a later one, at four lags from the first to the last."""
    last = len(curves.lag)
    lags = sorted({1, max(last // 4, min(2, last)), max(last // 2, min(3, last)), last})
    figure, panels = new_figure(2.1, 1, len(lags), sharex=True, sharey=True)
    limits = _limits(points.value)
    for axes, lag in zip(panels, lags, strict=True):
        earlier, later, _ = points.pairs(lag)
        _cloud(axes, earlier, later, limits)
        if len(earlier):
            turn = np.linspace(0, 2 * math.pi, 73)
            along, across = curves.sd2[lag - 1] * np.cos(turn), curves.sd1[lag - 1] * np.sin(turn)
            x, y = (along - across) / math.sqrt(2), (along + across) / math.sqrt(2)
            axes.plot(earlier.mean() + x, later.mean() + y, color=RED, linewidth=1)
        axes.set_title(with_unit(f"Lag {lag}", lag_time(lag * lag_s) if lag_s else ""))
    panels[0].set_ylabel("Later value")
    figure.supxlabel(label)
    return figure


def small_maps(maps: Mapping[str, Points], label: str) -> "Figure":
    """Draw a titled return map at lag 1 for each set of points, all on the same axes."""
    columns = min(len(maps), MAP_COLUMNS)
    rows = math.ceil(len(maps) / columns)
    figure, panels = new_figure(0.5 + 1.2 * rows, rows, columns, sharex=True, sharey=True)
    limits = _limits(np.concatenate([points.value for points in maps.values()]))
    for axes, (title, points) in zip(panels, maps.items(), strict=False):
        _cloud(axes, *points.pairs(1)[:2], limits)
        axes.set_title(title, fontsize=7, pad=2)
        axes.locator_params(nbins=3)
    for index in range(len(maps), len(panels)):
        panels[index].set_axis_off()
        panels[index - columns].tick_params(labelbottom=True)
    figure.supxlabel(label)
    figure.supylabel("Next value")
    return figure


def lag_curves(
    curves: LagCurves,
    companions: Companions,
    measures: Sequence[str],
    unit: str,
    lag_s: float | None,
) -> "Figure":
    """Draw measures over lag, against noise of the same length and SD."""
    figure, panels = lag_panels(measures, unit, lag_s, len(curves.lag))
    lags, entries = lag_axis(curves, lag_s), {}
    references = reference_curves(len(lags), int(companions.count))
    for axes, measure in zip(panels, measures, strict=True):
        values = MEASURES[measure].curve(curves)
        if measure == "pacf":
            bound = 1.96 / np.sqrt(np.where(curves.pairs > 0, curves.pairs, np.nan))
            axes.fill_between(lags, -bound, bound, color=GREY, alpha=0.25, linewidth=0)
            axes.axhline(0, color=GREY, linewidth=0.5)
            axes.vlines(lags, 0, values, color=BLUE, linewidth=0.9)
            axes.plot(lags, values, "o", color=BLUE)
            continue
        (entries["Measured"],) = axes.plot(lags, values, "o-", color=BLUE, zorder=3)
        for name, noise in references.items():
            sd = companions.sdnn
            scaled = LagCurves(noise.pairs, noise.r, noise.sd1 * sd, noise.sd2 * sd)
            # Brownian noise is so narrow that these two would flatten the measured curve.
            if name != "Brownian" or measure not in ("sd2_sd1", "ln_area"):
                (entries[f"{name.capitalize()} noise"],) = axes.plot(
                    lags, scaled.measure(measure), color=GREY, lw=0.8, ls=_NOISE_DASHES[name]
                )
    legend(figure, [(line, name) for name, line in entries.items()])
    return figure


def compared_curves(
    named: Mapping[str, LagCurves], measures: Sequence[str], unit: str, lag_s: float | None
) -> "Figure":
    """Draw measures over lag, with a line for each name."""
    max_lag = len(next(iter(named.values())).lag)
    figure, panels = lag_panels(measures, unit, lag_s, max_lag)
    entries: list[tuple[Artist, str]] = []
    for index, (name, curves) in enumerate(named.items()):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        for axes, measure in zip(panels, measures, strict=True):
            values = MEASURES[measure].curve(curves)
            (line,) = axes.plot(lag_axis(curves, lag_s), values, marker=marker, color=colour)
        entries.append((line, name))
    legend(figure, entries)
    return figure


def lag_panels(
    measures: Sequence[str], unit: str, lag_s: float | None, max_lag: int
) -> tuple["Figure", list["Axes"]]:
    """Return a figure with an empty, labelled panel for each measure."""
    columns = len(measures) if len(measures) <= 4 else math.ceil(len(measures) / 2)
    rows = math.ceil(len(measures) / columns)
    figure, panels = new_figure(0.3 + 1.8 * rows, rows, columns)
    step, time_unit = lag_step(lag_s)
    for axes, measure in zip(panels, measures, strict=False):
        axes.set_xlabel(with_unit("Lag", time_unit))
        axes.set_ylabel(with_unit(MEASURES[measure].title, MEASURES[measure].unit_for(unit)))
        axes.set_xlim(0, (max_lag * 1.03 + 0.3) * step)
        axes.locator_params(axis="x", nbins=5, integer=step >= 1, steps=[1, 2, 5, 10])
        axes.locator_params(axis="y", nbins=5)
    for spare in panels[len(measures) :]:
        spare.set_axis_off()
    return figure, panels[: len(measures)]


def lag_axis(curves: LagCurves, lag_s: float | None) -> Floats:
    """Return where the lags lie in `lag_panels`: at their numbers, or at their times."""
    return curves.lag * np.float64(lag_step(lag_s)[0])


def lag_step(lag_s: float | None) -> tuple[float, str]:
    """Return how far apart lags lie in `lag_panels`, and the unit of that."""
    if lag_s is None:
        return 1.0, ""
    return (lag_s / 60, "min") if lag_s >= 60 else (lag_s, "s")


def _limits(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return 0.0, 1.0
    low, high = np.quantile(known, (CLIPPED_SHARE, 1 - CLIPPED_SHARE), method="nearest")
    margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 1.0
    return low - margin, high + margin


def _cloud(axes: "Axes", earlier: Floats, later: Floats, limits: tuple[float, float]) -> None:
    count = max(len(earlier), 1)
    axes.plot(limits, limits, color=GREY, linewidth=0.5)
    axes.plot(
        *(earlier, later, "o"),
        color=BLUE,
        markersize=min(max(12 * count**-0.28, 0.9), 2.5),
        markeredgewidth=0,
        alpha=min(max(3.5 * count**-0.28, 0.15), 0.7),
        rasterized=count > 1000,
    )
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.locator_params(nbins=4)
