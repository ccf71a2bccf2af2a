"""A series as it is looked at: its return map, and its trend."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.arrays import Floats, Integers
from monitor.drawing import panels
from monitor.drawing.style import line_style
from monitor.lags.curves import LagCurves, Origin
from monitor.model.measures import MEASURES, curves_by_name
from monitor.model.text import number, with_unit
from monitor.model.verdict import doubt_keys
from monitor.support.notebook import Tabular, clock_column, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, slots=True, eq=False)
class ReturnMap(Tabular):
    """Each value against the one that comes a `lag` later, for the pairs that count.

    - `earlier`, `later`: the two values of each pair. `time`: that of the later one, in seconds.
    - `sd1`, `sd2`: the half-axes of the ellipse. `origin`: the series that it is of.
    """

    lag: int
    earlier: Floats
    later: Floats
    time: Floats
    sd1: float
    sd2: float
    origin: Origin

    def to_frame(self) -> "DataFrame":
        """Return a row for each pair."""
        return frame({"time_s": self.time, "earlier": self.earlier, "later": self.later})

    def plot(self, ax: Any = None) -> Any:
        """Draw it with its ellipse on the matplotlib axes `ax`, or new ones; return those."""
        ax = panels.axes_or_new(ax)
        limits = panels.map_limits(np.concatenate((self.earlier, self.later)))
        panels.draw_cloud(ax, self.earlier, self.later, limits)
        panels.draw_ellipse(ax, self.earlier, self.later, self.sd1, self.sd2)
        title, unit = self.origin.title, self.origin.unit
        ax.set(xlabel=with_unit(title, unit), ylabel=with_unit(f"{self.lag} later", unit))
        panels.note_doubt(ax, self.origin.caveat)
        return ax

    def _summary(self) -> list[str]:
        found = f"{len(self.time):,} pairs, SD1 {number(self.sd1)}, SD2 {number(self.sd2)}"
        return self.origin.lines(f"return map at lag {self.lag}: {found}")


@dataclass(frozen=True, slots=True, eq=False)
class FirstLagSteps(Tabular):
    """A trend: the steps of a sliding window, at lag 1.

    For each step: its `time`, its window's `start_s`, its `doubts` as bits, and its `curves`.
    `origin` is the series that it is of.
    """

    time: Floats
    start_s: Floats
    doubts: Integers
    curves: LagCurves
    origin: Origin

    def columns(self) -> dict[str, Any]:
        """Return each step's end, measures and doubts by name."""
        curves = {n: each[:, 0] for n, each in curves_by_name(self.curves).items() if n != "lag"}
        doubts = doubt_keys(self.doubts, self.curves.pairs, 0)[:, 0]
        return {"end_s": self.time, **curves, "doubts": doubts}

    def to_frame(self) -> "DataFrame":
        """Return a row for each step."""
        clock = clock_column(self.origin.started_at, self.time)
        return frame({"start_s": self.start_s, "end_s": self.time, **clock, **self.columns()})

    def plot(self, ax: Any = None, measures: str | tuple[str, ...] = ("sd1", "sd2")) -> Any:
        """Draw `measures` over time on the matplotlib axes `ax`, or new ones; return those.

        Doubtful steps are grey.
        """
        columns = self.curves.chosen(measures)
        ax = panels.axes_or_new(ax)
        span = (self.start_s[0], self.time[-1]) if len(self.time) else (0.0, 1.0)
        ends = self.time * panels.time_axis(ax, span, self.origin.started_at)
        legend: dict[str, Any] = {}
        for index, (name, column) in enumerate(columns.items()):
            colour, title = line_style(index)["color"], MEASURES[name].title
            legend |= panels.draw_trend(ax, ends, column[:, 0], self.doubts > 0, colour, title)
        ax.set_ylabel(self.origin.axis_label(columns))
        ax.legend(legend.values(), legend, frameon=False)
        panels.note_doubt(ax, "" if len(self.time) else "The series does not fill one window.")
        return ax

    def _summary(self) -> list[str]:
        doubtful = np.count_nonzero(self.doubts)
        return self.origin.lines(f"{len(self.time):,} windows at lag 1, {doubtful:,} doubtful")
