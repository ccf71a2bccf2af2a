"""What a preset makes of one recording."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from acquisition.source import Stretch
from kernels.arrays import Floats
from monitor.lags.bands import LagBands, lag_bands
from monitor.lags.curves import Companions, LagCurves
from monitor.model.evidence import NO_EVIDENCE, Evidence
from monitor.model.measures import MEASURES, companions_by_name, curves_by_name
from monitor.model.series import SERIES
from monitor.model.snapshot import Figure
from monitor.model.text import clock, duration, number
from monitor.presets import notes
from monitor.presets.blocks import Published
from monitor.presets.preset import Preset
from monitor.studies.sliding import Sliding, Summary
from monitor.support.notebook import Tabular, UnknownName, frame

if TYPE_CHECKING:
    from pandas import DataFrame

NOT_A_DIAGNOSIS = "Published group means are context. They cannot place one person in a group."


@dataclass(frozen=True, slots=True)
class Selection:
    """The values that a study's curves and figures are made of."""

    spans: tuple[tuple[float, float], ...]
    """The start and end of each stretch, in seconds."""
    count: int
    """The rejected values are included."""
    rejected: int
    gaps: int
    complete: bool
    """False if no stretch had the length that the preset asks for."""

    @property
    def seconds(self) -> float:
        """The time that it covers."""
        return sum(end_s - start_s for start_s, end_s in self.spans)

    def __str__(self) -> str:
        if not self.spans:
            return "no values"
        place = f"from {clock(self.spans[0][0])} to {clock(self.spans[-1][1])}"
        if len(self.spans) > 1:
            place = f"in {len(self.spans)} stretches {place}"
        gaps = {0: "no gap", 1: "1 gap"}.get(self.gaps, f"{self.gaps:,} gaps")
        return (
            f"{self.count:,} values {place} ({duration(self.seconds)}), "
            f"{self.rejected:,} rejected, {gaps}"
        )


@dataclass(frozen=True, slots=True, eq=False)
class Part:
    """The results of one series length, or of one hour."""

    start_s: float
    end_s: float
    curves: LagCurves
    companions: Companions
    figures: Mapping[str, float]
    """Those of the preset's figures that one window gives."""
    evidence: Evidence = NO_EVIDENCE
    """The verdict on its values."""


@dataclass(frozen=True, slots=True, eq=False)
class Excerpt:
    """The selected values of a preset that detrends them. Rejected ones are NaN."""

    time: Floats
    raw: Floats
    trend: Floats
    value: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Study(Tabular):
    """One recording's results. What is undefined is NaN.

    - `preset`, `within`: as given to `run_study`.
    - `selection`: the values that the preset chose.
    - `curves`, `companions`, `figures`: of those values.
    - `detrended`: those values and their trend, if the preset removes one.
    - `hours`, `sliding`: the results of each hour and of the window's steps, if it asks for them.
    - `warnings`: what a reader must know before trusting the figures.
    - `published`: the study's own group means.
    """

    preset: Preset
    within: tuple[Stretch, ...] | None
    unit: str
    """Of the analysed values. Empty if they are z-scores."""
    lag_s: float | None
    """The time that one lag stands for, in a series of readings on a grid."""
    selection: Selection
    curves: LagCurves
    companions: Companions
    figures: tuple[Figure, ...]
    detrended: Excerpt | None
    lengths: Mapping[int, Part]
    """The first so many values, for each of the preset's lengths that the recording reaches."""
    hours: tuple[Part, ...]
    sliding: Sliding | None
    refusal: str
    """Why the selection gives no result, if it gives none. It is the first warning too."""
    warnings: tuple[str, ...]
    finding: str
    """This and `published` are empty if the recording cannot be compared with the study."""
    published: tuple[Published, ...]
    evidence: Evidence = NO_EVIDENCE
    """The verdict on the selected values, and their HRV measures before any detrending."""

    def bands(self) -> LagBands:
        """Return its curves with their 95% confidence intervals."""
        if self.detrended:
            return lag_bands(self.detrended.value, len(self.curves.r))
        return self.evidence.bands

    def figure(self, name: str) -> float:
        """Return the value of the preset's figure of this `name`."""
        values = {figure.name: figure.value for figure in self.figures}
        if name not in values:
            raise UnknownName(f"no figure {name!r}; choose from {', '.join(values)}")
        return values[name]

    def to_frame(self) -> "DataFrame":
        """Return a row for each of the preset's figures. `curves.to_frame()` has the lags."""
        columns = [field.name for field in dataclasses.fields(Figure)]
        return frame(list(map(dataclasses.asdict, self.figures)), columns=columns)

    def _summary(self) -> list[str]:
        return [f"{self.preset.title}: {self.selection}", *(f"Warning: {w}" for w in self.warnings)]

    def to_dict(self) -> dict[str, Any]:
        """Return the results in JSON's types, without the values of single steps."""
        return {
            "preset": self.preset.name,
            "title": self.preset.title,
            "source": self.preset.source,
            "series": self.preset.series,
            "unit": self.unit,
            "lag_s": self.lag_s,
            "selection": dataclasses.asdict(self.selection),
            "figures": [dataclasses.asdict(figure) for figure in self.figures],
            **_measures_dict(self.curves, self.companions),
            "verdict": self.evidence.verdict.to_dict(),
            "bands": self.bands().to_dict(),
            "lengths": [{"length": n, **_part_dict(part)} for n, part in self.lengths.items()],
            "hours": [_part_dict(part) for part in self.hours],
            "sliding": self.sliding and _sliding_dict(self.sliding),
            "warnings": list(self.warnings),
            "finding": self.finding,
            "published": [dataclasses.asdict(value) for value in self.published],
        }

    def scopes(self) -> list[str]:
        """Return which part of the recording each figure is of, unless all are of the same."""
        scopes = list(map(notes.scope, self.preset.figures))
        return scopes if len(set(scopes)) > 1 else []

    def difference_from(self, whole: Companions, unit: str) -> str:
        """Return why its results are not those of the whole series, or "" if they are.

        `whole` are the companions of the whole series, and `unit` is its unit.
        """
        own, select = self.companions, self.preset.select
        if not self.detrended and (own.count, own.accepted) == (whole.count, whole.accepted):
            return ""
        is_part = self.within is not None or select.seconds or select.count
        rules = ["selects a stretch"] * bool(is_part)
        rules += notes.own_rules(self.preset, unit)
        if self.refusal or not rules:
            return ""
        because = ", and ".join(rules)
        return f"The study's curves differ from those of the whole series, because it {because}."

    def lines(self) -> list[str]:
        """Return the main results, for a terminal."""
        preset = self.preset
        lines = [preset.title + (f" ({preset.source})" if preset.source else "")]
        lines.append(f"  {SERIES[preset.series].title}: {self.selection}")
        scopes = self.scopes()
        lines += _aligned(
            [[f.title, shown(f), *scopes[i : i + 1], f.note] for i, f in enumerate(self.figures)]
        )
        measures = [MEASURES[name] for name in preset.measures]
        titles = [measure.title for measure in measures]
        if self.lengths:
            rows = [["First values", *titles]]
            for length, part in self.lengths.items():
                at_lag_1 = (each.curve(part.curves)[0] for each in measures)
                rows.append([f"{length:,}", *map(number, at_lag_1)])
            lines += ["", *_aligned(rows)]
        if self.sliding and self.sliding.states:
            rows = [["Labelled", "Windows", *titles]]
            for name, state in self.sliding.states.items():
                rows.append([name, f"{state.overall.windows:,}", *spread(state.overall)])
            lines += ["", *_aligned(rows)]
        if self.published:
            lines.append(f"  {NOT_A_DIAGNOSIS}")
        return lines + [f"  Warning: {warning}" for warning in self.warnings]


def shown(figure: Figure) -> str:
    """Return a figure's value with its unit."""
    if math.isnan(figure.value):
        return number(figure.value)
    value = f"{figure.value:.0f}" if figure.value.is_integer() else number(figure.value)
    return f"{value} {figure.unit}".strip()


def spread(summary: Summary) -> list[str]:
    """Return each measure's mean ± SD."""
    return [
        f"{number(mean)} ± {number(summary.sd[measure], 2)}" if mean == mean else "–"
        for measure, mean in summary.mean.items()
    ]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def _measures_dict(curves: LagCurves, companions: Companions) -> dict[str, Any]:
    columns = {**curves_by_name(curves), "pacf": curves.pacf}
    return {
        "curves": {name: column.tolist() for name, column in columns.items()},
        "suggested_order": int(curves.suggested_order),
        "companions": companions_by_name(curves, companions),
    }


def _part_dict(part: Part) -> dict[str, Any]:
    place = {
        "start_s": part.start_s,
        "end_s": part.end_s,
        "verdict": part.evidence.verdict.to_dict(),
    }
    return {**place, "figures": dict(part.figures), **_measures_dict(part.curves, part.companions)}


def _sliding_dict(sliding: Sliding) -> dict[str, Any]:
    return {
        "window": dataclasses.asdict(sliding.window),
        "selected": dataclasses.asdict(sliding.selected),
        "overall": dataclasses.asdict(sliding.overall),
        "thresholds": {
            name: {**dataclasses.asdict(split), "balanced_accuracy": split.balanced_accuracy}
            for name, split in sliding.splits.items()
        },
        "states": {
            name: {
                "seconds": state.seconds,
                "overall": dataclasses.asdict(state.overall),
                "cleanest": dataclasses.asdict(state.cleanest),
                "cleanest_s": state.cleanest_s,
            }
            for name, state in sliding.states.items()
        },
    }
