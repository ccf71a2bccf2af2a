"""The measures of a lagged Poincaré plot, and what follows from their shape over lag."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kernels.arrays import Floats, Integers
from monitor.drawing import panels
from monitor.drawing.style import line_style
from monitor.support.notebook import Tabular, clock_column, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_CURVES = ("r", "sd1", "sd2", "sdld", "sd1_sd2", "sd2_sd1", "ln_area")
_IN_THE_UNIT = ("sd1", "sd2", "sdld")
CURVATURE_LAGS = 10

# Least squares is linear in the data, so one matrix turns ten values into the quadratic.
_FIT = np.linalg.pinv(np.vander(np.arange(1.0, CURVATURE_LAGS + 1), 3))


class Origin(NamedTuple):
    """What a table or a plot says of the series that a result came from."""

    title: str = ""
    unit: str = ""
    started_at: datetime | None = None
    caveat: str = ""
    """Why the figures are doubtful, if they are."""
    doubts: np.ndarray | None = None
    """The same as a table's cells, shaped like the curves; None if they were not judged."""

    def lines(self, what: str) -> list[str]:
        """Return a summary of a result, with any reason to distrust it."""
        whose = f"{self.title} ({self.unit})" if self.unit else self.title
        first = f"{whose}, {what}." if whose else f"{what[0].upper()}{what[1:]}."
        return [first, self.caveat] if self.caveat else [first]

    def axis_label(self, measures: Iterable[str]) -> str:
        """Return the label of an axis that shows these curves."""
        titles = ", ".join(map(_title, measures))
        has_unit = self.unit and all(name in _IN_THE_UNIT for name in measures)
        return f"{titles} ({self.unit})" if has_unit else titles


NO_ORIGIN = Origin()


@dataclass(frozen=True, slots=True, eq=False)
class LagCurves(Tabular):
    """Measures over lags, along the last axis: index 0 is lag 1. What is undefined is NaN.

    `pairs` counts the pairs at each lag. `sd1` and `sd2` are in the unit of the series.
    """

    pairs: Integers
    r: Floats
    """Pearson correlation of the pairs."""
    sd1: Floats
    """The width across the identity line."""
    sd2: Floats
    """The length along the identity line."""
    origin: Origin = field(default=NO_ORIGIN, kw_only=True, repr=False)
    """The series that they are of, for tables and plots."""

    @property
    def lag(self) -> Integers:
        """The lags: 1, 2, and so on."""
        return np.arange(1, self.pairs.shape[-1] + 1)

    @property
    def sdld(self) -> Floats:
        """The standard deviation of the lagged differences."""
        return self.sd1 * math.sqrt(2)

    @property
    def sd1_sd2(self) -> Floats:
        """Width over length."""
        return self.sd1 / _nan_for_zero(self.sd2)

    @property
    def sd2_sd1(self) -> Floats:
        """Length over width."""
        return self.sd2 / _nan_for_zero(self.sd1)

    @property
    def ln_area(self) -> Floats:
        """The natural logarithm of the ellipse's area."""
        return np.log(_nan_for_zero(math.pi * self.sd1 * self.sd2))

    @property
    def pacf(self) -> Floats:
        """Partial autocorrelation by Durbin–Levinson; NaN from the first step outside ±1."""
        partial = np.empty_like(self.r)
        weights = np.zeros_like(self.r)
        unexplained = np.ones(self.r.shape[:-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            for k in range(self.r.shape[-1]):
                earlier = weights[..., :k]
                predicted = (earlier * self.r[..., :k][..., ::-1]).sum(axis=-1)
                step = (self.r[..., k] - predicted) / unexplained
                step = np.where(np.abs(step) <= 1, step, np.nan)
                weights[..., :k] = earlier - step[..., None] * earlier[..., ::-1]
                partial[..., k] = weights[..., k] = step
                unexplained = unexplained * (1 - step**2)
        return partial

    @property
    def suggested_order(self) -> Integers:
        """The number of leading lags whose partial autocorrelation is outside ±1.96/√pairs."""
        outside = np.abs(self.pacf) * np.sqrt(self.pairs) > 1.96
        order: Integers = np.cumprod(outside, axis=-1).sum(axis=-1)
        return order

    def measure(self, name: str) -> Floats:
        """Return the curve whose attribute has this `name`, such as "sd1"."""
        if name not in _CURVES:
            raise ValueError(f"no measure {name!r}; choose from {', '.join(_CURVES)}")
        values: Floats = getattr(self, name)
        return values

    def chosen(self, measures: str | Iterable[str]) -> dict[str, Floats]:
        """Return the curves of one or several `measures`, by name."""
        return {n: self.measure(n) for n in ([measures] if isinstance(measures, str) else measures)}

    def to_frame(self) -> "DataFrame":
        """Return a row for each lag: its pairs, every measure, and any doubts."""
        return frame(self._columns())

    def plot(
        self, ax: Any = None, measures: str | Sequence[str] = ("sd1", "sd2"), label: str = ""
    ) -> Any:
        """Draw `measures` over lag on the matplotlib axes `ax`, or new ones, and return those.

        `label` tells these curves from others on the same axes. Doubtful lags are hollow.
        """
        return self.plot_within(lambda _: (math.nan, math.nan), ax, measures, label)

    def plot_within(
        self, limits: Callable[[str], Any], ax: Any, measures: str | Sequence[str], label: str
    ) -> Any:
        """Like `plot` with `ax`, `measures` and `label`, shaded between each measure's `limits`."""
        curves, ax = self.chosen(measures), panels.axes_or_new(ax)
        lags, doubts = panels.lag_axis(ax, len(self.lag)), self.origin.doubts
        for name, curve in curves.items():
            low, high = limits(name)
            band = panels.Band(curve, low, high, True if doubts is None else doubts == "")
            line = panels.draw_band(ax, lags, band, len(ax.get_legend_handles_labels()[0]))
            line.set_label(f"{_title(name)}, {label}" if label else _title(name))
        ax.set_ylabel(self.origin.axis_label(curves))
        ax.legend(frameon=False)
        panels.note_doubt(ax, self.origin.caveat)
        return ax

    def _columns(self) -> dict[str, Any]:
        lag = np.broadcast_to(self.lag, self.pairs.shape)
        columns = {"lag": lag, "pairs": self.pairs, **self.chosen(_CURVES), "pacf": self.pacf}
        if self.origin.doubts is not None:
            columns["doubts"] = self.origin.doubts
        return {name: column.ravel() for name, column in columns.items()}

    def _summary(self) -> list[str]:
        return self.origin.lines(f"curves at lags 1 to {len(self.lag)}")

    def quadratic(self, measure: str) -> Floats:
        """Return the k², k and constant terms of the least-squares fit through lags 1 to 10.

        `measure` names the curve, such as "sd1". The terms are NaN unless it is defined at all ten.
        """
        return quadratic_terms(self.measure(measure))

    def curvature(self, measure: str) -> Floats:
        """Return the k² term of `quadratic` for this `measure`: one number for each window."""
        return self.quadratic(measure).T[0]  # type: ignore[no-any-return]


@dataclass(frozen=True, slots=True, eq=False)
class Companions(Tabular):
    """The usual measures of the same values. No difference spans a gap or a rejected value.

    Each is a number for one window, and an array for several.

    - `accepted`: how many values count.
    - `mean`, `sdnn`: their mean and sample standard deviation, in the unit of the series.
    - `rmssd`: the root mean square of successive differences, in the same unit.
    - `pnn20`: like `pnn50`, for differences above 20.
    """

    count: Floats
    """Values in the window, the rejected ones included."""
    accepted: Floats
    mean: Floats
    sdnn: Floats
    rmssd: Floats
    pnn50: Floats
    """The percentage of successive differences above 50, which suits intervals in ms."""
    pnn20: Floats
    share_rejected: Floats
    """From 0 to 1."""

    def row(self, index: int) -> "Companions":
        """Return the numbers of the window at this `index`."""
        return Companions(*[column[index] for column in _columns_of(self)])

    def to_frame(self) -> "DataFrame":
        """Return a row for each window."""
        return frame({each.name: np.ravel(getattr(self, each.name)) for each in fields(self)})

    def _summary(self) -> list[str]:
        return ["The usual measures, in the unit of the series."]


_columns_of = attrgetter(*(each.name for each in fields(Companions)))


@dataclass(frozen=True, slots=True, eq=False)
class SlidingCurves(LagCurves):
    """The curves of successive windows, shaped (windows, lags).

    `pairs` and the measures have a row for each window, and `companions` an entry for each.
    """

    time: Floats
    """The end of each window."""
    companions: Companions

    def __len__(self) -> int:
        return len(self.time)

    def row(self, index: int) -> LagCurves:
        """Return the curves of the window at this `index`."""
        return LagCurves(self.pairs[index], self.r[index], self.sd1[index], self.sd2[index])

    def to_frame(self) -> "DataFrame":
        """Return a row for each window and lag, with the window's end and its companions."""
        end_s = self.time.repeat(len(self.lag))
        own = self.companions.to_frame()
        usual = {name: own[name].to_numpy().repeat(len(self.lag)) for name in own}
        clock = clock_column(self.origin.started_at, end_s)
        return frame({"end_s": end_s, **clock, **self._columns(), **usual})

    def plot(
        self,
        ax: Any = None,
        measures: str | Sequence[str] = ("sd1", "sd2"),
        label: str = "",
        lag: int = 1,
    ) -> Any:
        """Draw `measures` at one `lag` over time on the axes `ax`, or new ones, and return those.

        `label` tells these lines from others on the same axes. Doubtful windows are grey.
        """
        if lag not in self.lag:
            raise ValueError(f"lag must be from 1 to {len(self.lag)}, not {lag!r}")
        curves, ax, doubts = self.chosen(measures), panels.axes_or_new(ax), self.origin.doubts
        span = (self.time[0], self.time[-1]) if len(self) else (0.0, 1.0)
        ends = self.time * panels.time_axis(ax, span, self.origin.started_at)
        doubtful = np.zeros(len(self), bool) if doubts is None else doubts[:, lag - 1] != ""
        for name, curve in curves.items():
            title = f"{_title(name)} at lag {lag}" + f", {label}" * bool(label)
            colour = line_style(len(ax.get_legend_handles_labels()[0]))["color"]
            lines = panels.draw_trend(ax, ends, curve[:, lag - 1], doubtful, colour, title)
            lines[title].set_label(title)
        panels.note_doubt(ax, "Grey windows are doubtful." * bool(doubtful.any()))
        ax.set_ylabel(self.origin.axis_label(curves))
        ax.legend(frameon=False)
        return ax

    def _summary(self) -> list[str]:
        return self.origin.lines(f"{len(self):,} windows at lags 1 to {len(self.lag)}")

    @staticmethod
    def join(parts: Sequence["SlidingCurves"]) -> "SlidingCurves":
        """Return one or more consecutive `parts` as one."""

        def joined(holders: Sequence[object], name: str) -> Any:
            return np.concatenate([getattr(holder, name) for holder in holders])

        companions = [part.companions for part in parts]
        return SlidingCurves(
            *(joined(parts, name) for name in ("pairs", "r", "sd1", "sd2", "time")),
            companions=Companions(*(joined(companions, each.name) for each in fields(Companions))),
        )  # type: ignore[misc]


def quadratic_terms(curve: Floats) -> Floats:
    """Return the k², k and constant terms of the fit through a curve's first ten lags."""
    if curve.shape[-1] < CURVATURE_LAGS:
        return np.full((*curve.shape[:-1], 3), np.nan)
    terms: Floats = (curve[..., None, :CURVATURE_LAGS] * _FIT).sum(axis=-1)
    return terms


def _title(measure: str) -> str:
    return measure.upper().replace("_", "/") if "sd" in measure else measure.replace("_", " ")


def _nan_for_zero(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
