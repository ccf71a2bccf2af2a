"""A dot for each subject, by group and condition."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kernels.arrays import Floats
from monitor.drawing.style import line_style

# With more names than this along the axis, they are slanted.
_MOST_LEVEL_NAMES = 4


def draw_subjects(
    axes: Any, tables: Mapping[str, Floats], conditions: Sequence[str]
) -> dict[str, Any]:
    """Draw each group's table, shaped (subjects, conditions), and return a legend's handles.

    A line joins one subject's dots, and a bar is the mean.
    """
    legend, places, is_paired = {}, [], len(conditions) > 1
    for index, (group, table) in enumerate(tables.items()):
        middles = index * (len(conditions) + 0.3 * is_paired) + np.arange(len(conditions))
        # Steps of the golden ratio spread the dots evenly, and the same way each time.
        spread = (np.arange(len(table)) * 0.618 + 0.5) % 1 - 0.5
        x, style = middles + spread[:, None] * (0.2 if is_paired else 0.5), line_style(index)
        if is_paired:  # One line with breaks draws far faster than a line for each subject.
            joined = (
                np.pad(a, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for a in (x, table)
            )
            axes.plot(*joined, color=style["color"], linewidth=0.5, alpha=0.45)
        (legend[group],) = axes.plot(x.ravel(), table.ravel(), ls="", alpha=0.7, mew=0, **style)
        for middle, values in zip(middles, table.T, strict=True):
            if np.isfinite(values).any():
                axes.hlines(np.nanmean(values), middle - 0.3, middle + 0.3, "black", linewidth=1)
        places += middles.tolist()
    axes.set_xlim(-0.6, places[-1] + 0.6)
    is_slanted = len(places) > _MOST_LEVEL_NAMES
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    axes.set_xticks(places * is_paired, [*conditions] * len(tables) * is_paired, **slant)
    return legend if len(tables) > 1 else {}
