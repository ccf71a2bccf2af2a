"""The numbers that a cohort keeps of each recording."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.measures import MEASURES
from monitor.presets.notes import figure_unit
from monitor.presets.preset import Preset
from monitor.presets.takes import OF_ONE_WINDOW
from monitor.studies.study import Part, Study

FIGURES, SHAPES, WINDOWS = "figures", "shapes", "windows"


@dataclass(frozen=True, slots=True)
class Variable:
    """One number: a measure at a lag, or one that has no lag."""

    measure: str
    lag: int | None
    title: str
    unit: str


@dataclass(frozen=True, slots=True, eq=False)
class Family:
    """Variables whose p-values are corrected together, such as a measure's lags."""

    name: str
    length: int | None
    """The series length that they are of. None for all the selected values."""
    variables: tuple[Variable, ...]
    tested: bool
    read: Callable[[Study | Part], Sequence[float] | Floats]

    @property
    def is_curve(self) -> bool:
        """Whether it is one measure over lags."""
        return self.variables[0].lag is not None

    def values(self, study: Study) -> Floats:
        """Return a recording's value of each variable."""
        part = study if self.length is None else study.lengths.get(self.length)
        return np.full(len(self.variables), np.nan) if part is None else np.array(self.read(part))


def families_of(preset: Preset, max_lag: int, unit: str) -> tuple[Family, ...]:
    """Return all that a preset gives. `unit` is that of the analysed values."""
    families: list[Family] = []
    measures = dict.fromkeys((*preset.measures, *(n for n, m in MEASURES.items() if m.per_lag)))
    for length in (None, *preset.lengths):
        families += (_curve(measure, length, preset, max_lag, unit) for measure in measures)
        families += (_figures(length, preset, unit), _shapes(length, preset, max_lag, unit))
    if preset.sliding:
        families.append(_windows(preset, unit))
    return tuple(family for family in families if family.variables)


def _curve(measure: str, length: int | None, preset: Preset, max_lag: int, unit: str) -> Family:
    title, unit = MEASURES[measure].title, MEASURES[measure].unit_for(unit)
    variables = tuple(Variable(measure, lag, title, unit) for lag in range(1, max_lag + 1))
    is_tested = measure in preset.measures
    return Family(
        measure, length, variables, is_tested, lambda p: MEASURES[measure].curve(p.curves)
    )


def _figures(length: int | None, preset: Preset, unit: str) -> Family:
    rules = [rule for rule in preset.figures if length is None or rule.take in OF_ONE_WINDOW]

    def read(part: Study | Part) -> list[float]:
        value_of = part.figure if isinstance(part, Study) else part.figures.__getitem__
        return [value_of(rule.name) for rule in rules]

    variables = tuple(Variable(r.name, None, r.title, figure_unit(r, unit)) for r in rules)
    return Family(FIGURES, length, variables, True, read)


def _shapes(length: int | None, preset: Preset, max_lag: int, unit: str) -> Family:
    """Sum up each curve in a number or two, so that a subject counts once in a test of it."""
    bent = preset.measures if max_lag >= CURVATURE_LAGS else ()
    variables = (
        *(_derived(m, "over_lags", "Mean {} over lags", unit) for m in preset.measures),
        *(_derived(m, "quadratic", "k² term of {}", unit) for m in bent),
    )

    def read(part: Study | Part) -> list[float]:
        means = [float(part.curves.measure(measure).mean()) for measure in preset.measures]
        return [*means, *(float(part.curves.curvature(measure)) for measure in bent)]

    return Family(SHAPES, length, variables, True, read)


def _windows(preset: Preset, unit: str) -> Family:
    """Sum up the sliding window, but for what a figure gives already: a result is tested once."""
    titles = {
        "stretch_mean": "{}, mean in the selected stretch",
        "stretch_sd": "{}, SD in the selected stretch",
        "windows_mean": "{}, mean of all windows",
    }
    given = {(f"stretch_{rule.take}", rule.measure) for rule in preset.figures if rule.lag == 1}
    wanted = [(kind, m) for kind in titles for m in preset.measures if (kind, m) not in given]
    variables = tuple(_derived(m, kind, titles[kind], unit) for kind, m in wanted)

    def read(study: Study | Part) -> list[float]:
        if not (isinstance(study, Study) and (sliding := study.sliding)):
            return [math.nan] * len(wanted)
        summaries = sliding.selected.mean, sliding.selected.sd, sliding.overall.mean
        by_kind = dict(zip(titles, summaries, strict=True))
        return [by_kind[kind].get(measure, math.nan) for kind, measure in wanted]

    return Family(WINDOWS, None, variables, True, read)


def _derived(measure: str, suffix: str, title: str, unit: str) -> Variable:
    # A preset's figures cannot have a dot in their names, so none is mistaken for these.
    name = f"{measure}.{suffix}"
    return Variable(
        name, None, title.format(MEASURES[measure].title), MEASURES[measure].unit_for(unit)
    )
