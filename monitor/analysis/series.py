"""One series of a finished recording, and all that can be asked of it."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from acquisition import times
from acquisition.source import Stretch
from monitor.analysis.views import FirstLagSteps, ReturnMap
from monitor.drawing import panels
from monitor.lags.bands import LagBands
from monitor.lags.comparison import CurveComparison
from monitor.lags.curves import Companions, LagCurves, Origin, SlidingCurves
from monitor.lags.sliding import SteppedWindow, just_after
from monitor.lags.window import LagWindow
from monitor.model.evidence import Evidence, StepEvidence
from monitor.model.measures import MEASURES, Group, companions_by_name, measures_in
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window, parse_windows
from monitor.model.snapshot import Points
from monitor.model.text import number, with_unit
from monitor.model.value_log import ValueLog
from monitor.model.values import Values, Verdict
from monitor.model.verdict import WindowVerdict, doubt_keys
from monitor.support.notebook import Tabular, UnknownName, clock_column
from monitor.variability.panel import Hrv
from monitor.variability.spectrum import Spectrum

if TYPE_CHECKING:
    from pandas import DataFrame

# Values pass through a window in pieces, so that a long series needs no second copy.
_PIECE = 1 << 15


@dataclass(frozen=True, slots=True, eq=False)
class SeriesResult(Tabular):
    """A series over a whole recording, or over a part of it.

    - `name`, `unit`: such as "rr" and "ms".
    - `values`: all of them, each with its verdict.
    - `settings`: those that its curves follow.
    - `start_s`, `end_s`: the stretch that it covers, in seconds.
    """

    name: str
    unit: str
    values: Values
    settings: Settings
    start_s: float
    end_s: float
    span_s: float | None = None
    """The time that it stands for, if that is less than all from its start to its end."""
    screened: Values | None = None
    """Its values before the gap rule spliced them, if `within` did that."""
    started_at: datetime | None = None
    """The date and time at 0 s, if that is known."""
    _made: dict[str, Any] = dataclasses.field(default_factory=dict, init=False, repr=False)

    @property
    def evidence(self) -> Evidence:
        """Its verdict, bands and HRV measures, each computed when it is first read."""
        if "evidence" not in self._made:
            span_s = self.end_s - self.start_s if self.span_s is None else self.span_s
            pairs = self._measured()[0].pairs
            self._made["evidence"] = Evidence(
                self.name, self.values, pairs, span_s, self.settings, self.screened
            )
        return cast(Evidence, self._made["evidence"])

    def verdict(self) -> WindowVerdict:
        """Return whether its figures can be trusted, and why not."""
        return self.evidence.verdict

    def bands(self) -> LagBands:
        """Return its curves with their 95% confidence intervals."""
        return dataclasses.replace(self.evidence.bands, curves=self.curves())

    def hrv(self) -> Hrv:
        """Return its spectrum, scaling, entropy and the like, by name."""
        self.evidence.hrv.caveat = self.verdict().sentence
        return self.evidence.hrv

    def spectrum(self) -> Spectrum:
        """Return its spectrum, by Welch's method."""
        return self.hrv().spectrum

    def return_map(self, lag: int = 1) -> ReturnMap:
        """Return its pairs at one `lag`, with their ellipse."""
        curves, values = self.curves(), self._counted()
        if lag not in curves.lag:
            raise ValueError(f"lag must be from 1 to max_lag, {len(curves.lag)}, not {lag!r}")
        pairs = Points(values.time, values.masked(), values.gap_before).pairs(lag := int(lag))
        return ReturnMap(lag, *pairs, curves.sd1[lag - 1], curves.sd2[lag - 1], curves.origin)

    def compared_with(self, before: "SeriesResult") -> CurveComparison:
        """Return how its curves differ from those of the part `before`."""
        found = self.evidence.compared_with(before.evidence)
        if self.settings.max_lag != before.settings.max_lag:
            return found
        return dataclasses.replace(found, before=before.bands(), after=self.bands())

    def measure(self, name: str, lag: int = 1) -> float:
        """Return the measure of this `name`, at one `lag` if it has any."""
        if (row := MEASURES.get(name)) is None:
            raise UnknownName(f"no measure {name!r}; choose from {', '.join(MEASURES)}")
        if row.of_values:
            return row.of_values(self.hrv())
        return float(row.read(*self._measured(), lag))

    def figures(self) -> dict[str, Any]:
        """Return its rate, its companions, its curves at lag 1 and its doubts, by name."""
        curves, companions = self._measured()
        usual = companions_by_name(curves, companions)
        return {
            "rate_per_min": (SERIES[self.name].per_minute or np.nan) / float(companions.mean),
            **{n: value if MEASURES[n].suits(self.unit) else np.nan for n, value in usual.items()},
            **{name: self.measure(name) for name in measures_in(Group.CURVE)},
            "share_rejected": self.share_rejected(),
            "coverage": self.evidence.coverage,
            "doubts": " ".join(self.verdict().doubts.keys),
        }

    def to_frame(self) -> "DataFrame":
        """Return a row for each value, with its time and its verdict."""
        table = self.values.to_frame()
        for name, column in clock_column(self.started_at, self.values.time).items():
            table.insert(1, name, column)
        return table

    def plot(self, ax: Any = None) -> Any:
        """Draw its values over time on the matplotlib axes `ax`, or new ones, and return those.

        A tick along the top marks each one that was rejected.
        """
        ax, values = panels.axes_or_new(ax), self.values
        time = values.time * panels.time_axis(ax, (self.start_s, self.end_s), self.started_at)
        panels.draw_tachogram(ax, time, values.value, values.accepted, values.gap_before)
        ax.set_ylabel(with_unit(SERIES[self.name].title, self.unit))
        return ax

    def _summary(self) -> list[str]:
        found = self.figures()
        shown = ", ".join(f"{name} {number(found[name])}" for name in ("mean", "sd1", "sd2", "r"))
        counts = f"{len(self.values):,} values, {self.values.accepted.sum():,} accepted"
        return self.curves().origin.lines(f"{counts}: {shown}")

    def evidence_of(self, window: Window, steps: SlidingCurves) -> StepEvidence:
        """Return the verdict and the rest for each of these `steps`, which a `window` made."""
        if "log" not in self._made:
            self._made["log"] = ValueLog(self.values)
        return StepEvidence(self._made["log"], window, steps, self.settings)

    def curves(self) -> LagCurves:
        """Return the curves of all its values."""
        curves, verdict = self._measured()[0], self.verdict()
        doubts = doubt_keys(verdict.doubts, curves.pairs, self.settings.least_pairs)
        copies: Iterator[Any] = (
            each.copy() for each in (curves.pairs, curves.r, curves.sd1, curves.sd2)
        )
        return LagCurves(*copies, origin=self._origin(verdict.sentence, doubts))

    def companions(self) -> Companions:
        """Return the mean, SDNN, RMSSD and the like of all its values."""
        return self._measured()[1]

    def sliding(self, window: Window | str | float | None = None) -> SlidingCurves:
        """Return the steps of a `window`, as they are live. By default the series' first window.

        A window may also be given by its length, as in 120, "5min" or "300beats".
        """
        window = self._window(window)
        steps = SlidingCurves.join(list(self.sliding_in_parts(window)))
        bits = self.evidence_of(window, steps).doubts
        doubts = doubt_keys(bits, steps.pairs, self.settings.least_pairs)
        return dataclasses.replace(steps, origin=self._origin("", doubts))

    def trend_window(self) -> Window:
        """Return the series' first window, or its usual one if the settings give it none."""
        return (*self.settings.windows_of(self.name), *Settings().windows_of(self.name))[0]

    def trend(self, window: Window | str | float | None = None) -> FirstLagSteps:
        """Return the steps of a `window` as `sliding` does, at lag 1 alone, which stay small."""
        window = self._window(window)
        first_lag = dataclasses.replace(
            self, settings=dataclasses.replace(self.settings, max_lag=1)
        )
        parts = []
        for steps in first_lag.sliding_in_parts(window):
            evidence = self.evidence_of(window, steps)
            over_lags = (each.copy() for each in (steps.pairs, steps.r, steps.sd1, steps.sd2))
            parts.append((steps.time, steps.time - evidence.spans_s, evidence.doubts, *over_lags))
        time, start_s, doubts, *curves = map(np.concatenate, zip(*parts, strict=True))
        return FirstLagSteps(time, start_s, doubts, LagCurves(*curves), self._origin())

    def sliding_in_parts(self, window: Window) -> Iterator[SlidingCurves]:
        """Yield the steps of a `window` a part at a time, for when there are too many to hold."""
        values, max_lag = self._counted(), self.settings.max_lag
        stepped = SteppedWindow(max_lag, window.seconds, window.count, window.step_s, self.start_s)
        for first in range(0, max(len(values), 1), _PIECE):
            part, rest = values[first : first + _PIECE], values.time[first + _PIECE :]
            before_s = float(rest[0]) if len(rest) else just_after(self.end_s)
            yield stepped.extend(part.time, part.masked(), part.gap_before, before_s)

    def rejections(self) -> dict[str, int]:
        """Return how many values were rejected for each reason."""
        counts = np.bincount(self.values.verdict)
        return {Verdict(code).reason: int(n) for code, n in enumerate(counts) if code and n}

    def share_rejected(self) -> float:
        """Return the share of its values that were rejected, even if those were spliced out."""
        values = self.values if self.screened is None else self.screened
        return float(1 - values.accepted.mean()) if len(values) else np.nan

    def between(self, start_s: float | str, end_s: float | str) -> "SeriesResult":
        """Return the part with `start_s` < time <= `end_s`, in seconds or as in "5min"."""
        start_s, end_s = (times.seconds(t) if isinstance(t, str) else t for t in (start_s, end_s))
        values = self.values.between(start_s, end_s)
        screened = self.screened and self.screened.between(start_s, end_s)
        span_s = max(min(end_s, self.end_s) - max(start_s, self.start_s), 0.0)
        return dataclasses.replace(
            self, values=values, start_s=start_s, end_s=end_s, span_s=span_s, screened=screened
        )

    def within(self, stretches: Iterable[Stretch]) -> "SeriesResult":
        """Return the values inside these `stretches`. No pair spans two, whatever the gap rule."""
        parts, reached_s = [], -np.inf
        for stretch in sorted(stretches, key=lambda each: each.start_s):
            parts.append(self.between(max(stretch.start_s, reached_s), stretch.end_s))
            reached_s = max(reached_s, stretch.end_s)
        is_spliced = self.settings.gaps == "join"
        return dataclasses.replace(
            self,
            values=_apart([part._counted() for part in parts]),
            settings=dataclasses.replace(self.settings, gaps="break"),
            span_s=sum(part.span_s or 0.0 for part in parts),
            screened=_apart([part.values for part in parts]) if is_spliced else None,
        )

    def _counted(self) -> Values:
        return self.values.spliced() if self.settings.gaps == "join" else self.values

    def _window(self, window: Window | str | float | None) -> Window:
        if window is None or isinstance(window, Window):
            return window or self.trend_window()
        (parsed,) = parse_windows([f"{self.name}={window}"])
        return dataclasses.replace(parsed, step_s=self.trend_window().step_s)

    def _origin(self, caveat: str = "", doubts: np.ndarray | None = None) -> Origin:
        return Origin(SERIES[self.name].title, self.unit, self.started_at, caveat, doubts)

    def _measured(self) -> tuple[LagCurves, Companions]:
        if "measured" not in self._made:
            whole = self._whole()
            self._made["measured"] = whole.curves(), whole.companions()
        return cast(tuple[LagCurves, Companions], self._made["measured"])

    def _whole(self) -> LagWindow:
        window, values = LagWindow(self.settings.max_lag), self._counted()
        for first in range(0, len(values), _PIECE):
            part = values[first : first + _PIECE]
            window.extend(part.time, part.value, accepted=part.accepted, gap_before=part.gap_before)
        return window


def _apart(parts: Sequence[Values]) -> Values:
    """Return the parts as one, with a gap before each."""
    firsts = (np.arange(len(part)) == 0 for part in parts)
    return Values.join(
        [
            dataclasses.replace(p, gap_before=p.gap_before | first)
            for p, first in zip(parts, firsts, strict=True)
        ]
    )
