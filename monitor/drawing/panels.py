"""What one panel can show: a curve over lag, a return map, or values over time."""

import math
import textwrap
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from acquisition.errors import import_extra
from kernels.arrays import Floats, Mask
from monitor.drawing.style import BLUE, FAINT, GREY, RED, line_style

Span = tuple[float, float]

# Among thousands of values, this share at either end may lie outside a map's axes. One absurd
# interval would otherwise shrink the cloud to a dot.
CLIPPED_SHARE = 0.0005
# More points than this go into an SVG as an image, or the page would be slow to open.
_MOST_VECTOR_POINTS = 2000
# Beyond this many, only what changes the picture is drawn, which spares hundreds of megabytes.
_MOST_POINTS = 120_000
_COLUMNS, _CELLS, _CROWD = 5000, 120, 20
_CLOCK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400)
_MOST_CLOCK_TICKS = 8


class Band(NamedTuple):
    """A line of estimates, with their intervals if they have any."""

    estimate: Floats
    low: Floats | float = math.nan
    high: Floats | float = math.nan
    filled: Mask | bool = True
    """Which points are drawn solid."""


def axes_or_new(axes: Any) -> Any:
    """Return the caller's axes, or those of a new figure, which a notebook shows by itself."""
    if axes is not None:
        if not hasattr(axes, "set_ylabel"):
            raise TypeError(f"ax must be one matplotlib Axes, not {type(axes).__name__}")
        return axes
    return import_extra("matplotlib.pyplot", "studies").subplots(layout="constrained")[1]


def note_doubt(axes: Any, caveat: str) -> None:
    """Write above a panel why it should not be trusted, if there is a reason."""
    if caveat:
        axes.set_title(textwrap.fill(caveat, 60), loc="right", color=RED, size="small", pad=14)


def lag_axis(axes: Any, max_lag: int, lag_s: float | None = None) -> Floats:
    """Label the axis of lags, and return where they lie on it.

    Lags lie at their numbers, or at their times if one lag stands for `lag_s` seconds.
    """
    step, unit = (lag_s, "s") if lag_s else (1.0, "")
    if step >= 60:
        step, unit = step / 60, "min"
    axes.set(xlabel=f"Lag ({unit})" if unit else "Lag", xlim=(0, (max_lag * 1.03 + 0.3) * step))
    axes.locator_params(axis="x", nbins=5, integer=step >= 1, steps=[1, 2, 5, 10])
    axes.locator_params(axis="y", nbins=5)
    return np.arange(1, max_lag + 1) * np.float64(step)


def draw_band(axes: Any, x: Floats, band: Band, index: int) -> Any:
    """Draw a band in the style of the line with this `index`, and return a legend's handle."""
    style = line_style(index)
    axes.fill_between(x, band.low, band.high, color=style["color"], alpha=0.18, linewidth=0)
    axes.plot(x, band.estimate, mfc="white", mew=0.6, **style)
    axes.plot(x, np.where(band.filled, band.estimate, np.nan), ls="", mew=0.6, **style)
    return axes.plot([], [], mfc="white" if band.filled is False else style["color"], **style)[0]


def draw_spectrum(
    axes: Any, frequency_hz: Floats, density: Floats, bands: Mapping[str, Span], grey: bool = False
) -> None:
    """Draw power over frequency, with its `bands` shaded and named."""
    colour = GREY if grey else BLUE
    axes.plot(frequency_hz, density, color=colour, linewidth=0.9)
    for (name, (low, high)), alpha in zip(bands.items(), (0.1, 0.4, 0.22), strict=True):
        inside = (frequency_hz >= low) & (frequency_hz <= high)
        axes.fill_between(frequency_hz, density, where=inside, fc=colour, alpha=alpha, lw=0)
        axes.axvline(high, color=GREY, linewidth=0.4)
        place = axes.get_xaxis_transform()
        axes.text(
            (low + high) / 2, 1, name.upper(), transform=place, ha="center", va="bottom", size=6.5
        )
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (ms²/Hz)", xlim=(0, frequency_hz[-1]))
    # The slowest waves of a long recording would flatten all else.
    seen = np.nan_to_num(density[frequency_hz >= bands["lf"][0]]).max(initial=0)
    top = min(1.15 * np.nan_to_num(density).max(), 2 * seen)
    axes.set_ylim(0, max(top, axes.get_ylim()[1] * (not axes.get_autoscaley_on())) or 1)


def map_limits(values: Floats) -> Span:
    """Return the range of both axes of a return map."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return 0.0, 1.0
    low, high = np.quantile(known, (CLIPPED_SHARE, 1 - CLIPPED_SHARE), method="nearest")
    margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 1.0
    return low - margin, high + margin


def draw_cloud(axes: Any, earlier: Floats, later: Floats, limits: Span) -> None:
    """Draw a return map's points, and its line of identity."""
    scale = max(len(earlier), 1) ** -0.28  # The more dots, the smaller and fainter each is.
    size, alpha = np.clip(12 * scale, 0.9, 2.5), np.clip(3.5 * scale, 0.15, 0.7)
    if len(earlier) > _MOST_POINTS:
        kept = _thinned(earlier, later, limits)
        earlier, later = earlier[kept], later[kept]
    axes.plot(limits, limits, color=GREY, linewidth=0.5)
    axes.plot(
        earlier, later, "o", c=BLUE, ms=size, mew=0, alpha=alpha, rasterized=len(later) > 1000
    )
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.locator_params(nbins=4)


def _thinned(earlier: Floats, later: Floats, limits: Span) -> Mask:
    """Keep every point that stands alone, and of those in a crowd enough to look the same."""
    cell = np.zeros(len(earlier), np.int32)
    counts = np.zeros(_CELLS**2, np.int64)
    for first in range(0, len(cell), _MOST_POINTS):
        piece = slice(first, first + _MOST_POINTS)
        x, y = (np.interp(v[piece], limits, (0, _CELLS - 1)).astype(int) for v in (earlier, later))
        cell[piece] = x * _CELLS + y
        counts += np.bincount(cell[piece], minlength=len(counts))
    chances = np.random.default_rng(0).random(len(cell), np.float32)
    kept: Mask = chances < (_CROWD / counts.clip(1)).astype(np.float32)[cell]
    return kept


def draw_ellipse(axes: Any, earlier: Floats, later: Floats, sd1: float, sd2: float) -> None:
    """Draw the ellipse with these half-axes round the middle of a return map's points."""
    if len(earlier):
        turn = np.linspace(0, 2 * math.pi, 73)
        along, across = sd2 * np.cos(turn), sd1 * np.sin(turn)
        x, y = (along - across) / math.sqrt(2), (along + across) / math.sqrt(2)
        axes.plot(earlier.mean() + x, later.mean() + y, color=RED, linewidth=1)


def time_axis(axes: Any, span: Span, started_at: datetime | None = None) -> float:
    """Label the time axis in a unit that suits the span, and return that unit's count a second.

    With `started_at`, the date and time at 0 s, its ticks show the time of day.
    """
    units = ((4 * 86_400, 86_400, "days"), (3 * 3600, 3600, "h"), (180, 60, "min"), (0, 1, "s"))
    length_s = max(span[1] - span[0], 1.0)
    unit_s, unit = next((unit_s, unit) for least_s, unit_s, unit in units if length_s >= least_s)
    axes.set_xlabel("Clock time" if started_at else f"Time ({unit})")
    if started_at:
        ticks_s, labels = _clock_ticks(span[0], length_s, started_at)
        axes.set_xticks(ticks_s / unit_s, labels)
    axes.set_xlim(span[0] / unit_s, (span[0] + length_s) / unit_s)
    return 1 / unit_s


def draw_line(
    axes: Any, x: Floats, y: Floats, colour: str, width: float, breaks: Mask | None = None
) -> Any:
    """Draw a line that stops at NaN and before each break. A point with no neighbour is a dot."""
    if len(x) > _MOST_POINTS:
        x, y, breaks = *_envelope(x, y, breaks), None
    if breaks is not None:
        x, y = (np.insert(each, np.flatnonzero(breaks), np.nan) for each in (x, y))
    style: dict[str, Any] = {"color": colour, "rasterized": len(x) > _MOST_VECTOR_POINTS}
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(x[alone], y[alone], "o", markersize=2 * width, markeredgewidth=0, **style)
    return axes.plot(x, y, linewidth=width, **style)[0]


def draw_trend(
    axes: Any, x: Floats, y: Floats, doubtful: Mask, colour: str, title: str
) -> dict[str, Any]:
    """Draw a measure over time, faint where it is `doubtful`, and return a legend's handles."""
    legend = {title: draw_line(axes, x, np.where(doubtful, np.nan, y), colour, 0.8)}
    if doubtful.any():
        legend["Doubtful"] = draw_line(axes, x, np.where(doubtful, y, np.nan), FAINT, 0.6)
    return legend


def _envelope(x: Floats, y: Floats, breaks: Mask | None) -> tuple[Floats, Floats]:
    """Return the lowest and highest value in each of more columns than a figure has pixels."""
    edges = np.linspace(x[0], x[-1], _COLUMNS)
    firsts = np.unique(x.searchsorted(edges))
    columns = [np.fmin.reduceat(y, firsts), np.fmax.reduceat(y, firsts)]
    # The line goes on to the next column, unless that lies beyond a break that can be seen.
    is_far = np.diff(x[firsts], append=x[-1]) > 2 * (edges[1] - edges[0])
    stops = is_far & np.append(breaks[firsts[1:]], False) if breaks is not None else False
    return np.repeat(x[firsts], 3), np.column_stack(
        [*columns, np.where(stops, np.nan, columns[1])]
    ).ravel()


def draw_tachogram(
    axes: Any, time: Floats, value: Floats, accepted: Mask, gap_before: Mask
) -> dict[str, Any]:
    """Draw the accepted values and a tick for each rejected one, and return a legend's handles."""
    kept = np.where(accepted, value, np.nan)
    legend = {"Accepted": draw_line(axes, time, kept, BLUE, 0.5, gap_before)}
    if len(rejected := time[~accepted]):
        # Along the top edge, because a rejected value may be missing or far off the scale.
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        (ticks,) = axes.plot(rejected, np.full(len(rejected), 1.03), "|", c=RED, ms=4, **edge)
        ticks.set(markeredgewidth=0.5, rasterized=len(time) > _MOST_VECTOR_POINTS)
        legend["Rejected"] = ticks
    return legend


def draw_spans(axes: Any, spans: Floats, colour: str, alpha: float) -> Any:
    """Shade the whole height over these spans, shaped (spans, 2), and return a legend's handle."""
    # The edge keeps a span visible that is narrower than a pixel.
    bars = np.column_stack((spans[:, 0], spans[:, 1] - spans[:, 0]))
    style = {"color": colour, "alpha": alpha, "lw": 0.3, "rasterized": len(bars) > 200}
    return axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=0, **style)


def _clock_ticks(start_s: float, length_s: float, started_at: datetime) -> tuple[Floats, list[str]]:
    """Return ticks at round times of day, in seconds on the time line, and their labels."""
    least_s = length_s / _MOST_CLOCK_TICKS
    step_s = next((s for s in _CLOCK_STEPS_S if s >= least_s), 86_400 * math.ceil(least_s / 86_400))
    midnight = started_at.replace(hour=0, minute=0, second=0, microsecond=0)
    offset_s = (started_at - midnight).total_seconds()
    first_s = math.ceil((start_s + offset_s) / step_s) * step_s
    of_day_s = np.arange(first_s, start_s + offset_s + length_s, step_s, dtype=np.float64)
    form = "%H:%M:%S" if step_s < 60 else "%H:%M" if length_s <= 86_400 else "%d %b\n%H:%M"
    labels = [(midnight + timedelta(seconds=s)).strftime(form) for s in of_day_s.tolist()]
    return of_day_s - offset_s, labels
