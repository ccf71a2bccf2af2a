"""A dot for each subject, by group and condition."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.drawing.style import line_style

# A letter is about this share of its font's size wide. Names that would touch are slanted.
_LETTER_WIDTH = 0.5
# The ticks in each decade of a logarithmic axis that spans about one.
_CLOSE = (1, 2, 3, 5, 7)


def draw_subjects(
    axes: Any, tables: Mapping[str, Floats], conditions: Sequence[str], *, log: bool = False
) -> dict[str, Any]:
    """Draw each group's table, shaped (subjects, conditions), and return a legend's handles.

    A line joins one subject's dots, and a bar is the mean: on a `log` axis, the geometric mean.
    """
    legend, places, is_paired = {}, [], len(conditions) > 1
    for index, (group, table) in enumerate(tables.items()):
        middles = index * (len(conditions) + 0.3 * is_paired) + np.arange(len(conditions))
        # Steps of the golden ratio spread the dots evenly, and the same way each time.
        spread = (np.arange(len(table)) * 0.618 + 0.5) % 1 - 0.5
        x, style = middles + spread[:, None] * (0.2 if is_paired else 0.5), line_style(index)
        if is_paired:  # One line with breaks draws far faster than a line for each subject.
            drawn = np.pad(np.isfinite(table), ((0, 0), (0, 1)), constant_values=True)
            joined = (
                np.pad(a, ((0, 0), (0, 1)), constant_values=np.nan)[drawn] for a in (x, table)
            )
            axes.plot(*joined, color=style["color"], linewidth=0.5, alpha=0.45)
        (legend[group],) = axes.plot(x.ravel(), table.ravel(), ls="", alpha=0.7, mew=0, **style)
        for middle, values in zip(middles, table.T, strict=True):
            if np.isfinite(values).any():
                mean = np.exp(np.nanmean(np.log(values))) if log else np.nanmean(values)
                axes.hlines(mean, middle - 0.3, middle + 0.3, "black", linewidth=1)
        places += middles.tolist()
    if log:
        _log_axis(axes)
    axes.set_xlim(-0.6, places[-1] + 0.6)
    step_pt = 72 * axes.get_position().width * axes.figure.get_figwidth() / (places[-1] + 1.2)
    letter_pt = _LETTER_WIDTH * axes.get_xticklabels()[0].get_fontsize()
    neighbours = pairwise([*conditions, conditions[0]])
    is_slanted = letter_pt * max(len(a + b) / 2 + 0.5 for a, b in neighbours) > step_pt
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    axes.set_xticks(places * is_paired, [*conditions] * len(tables) * is_paired, **slant)
    return legend if len(tables) > 1 else {}


def _log_axis(axes: Any) -> None:
    """Make the values' axis logarithmic, with plain numbers along it."""
    from matplotlib import ticker

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    span = high / low
    decades = ticker.LogLocator(subs=(1,) if span > 500 else (1, 2, 5) if span > 20 else _CLOSE)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5]) if span < 4 else decades)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(ticker.NullLocator())
