"""The numbers that a cohort keeps of each recording."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition.errors import UserError
from acquisition.text.toml import suggestion
from kernels.arrays import Floats, Mask
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.measures import MEASURES, Group, exported_companions, measures_in
from monitor.model.series import SERIES
from monitor.presets.notes import figure_unit
from monitor.presets.preset import Preset
from monitor.presets.takes import OF_ONE_WINDOW
from monitor.studies.study import Part, Study

FIGURES, SHAPES, WINDOWS, COMPANIONS = "figures", "shapes", "windows", "companions"
USUAL, HRV, LOMB = "usual", "hrv", "hrv_lomb"


@dataclass(frozen=True, slots=True)
class Variable:
    """One number of each recording.

    - `measure`: the name of a measure or of a preset's figure, as in the tidy table.
    - `lag`: from 1 up; None if it has no lag.
    - `title`, `unit`: as tables show them.
    - `positive`: whether it cannot be negative, so that a log scale may suit it.
    """

    measure: str
    lag: int | None
    title: str
    unit: str
    positive: bool = False

    @property
    def full_title(self) -> str:
        """Its title with its lag."""
        return self.title + f" at lag {self.lag}" * (self.lag is not None)

    @property
    def in_sentence(self) -> str:
        """Its full title, with no capital unless it is an abbreviation."""
        title = self.full_title
        return title[0].lower() + title[1:] if title.split()[0][1:].islower() else title


@dataclass(frozen=True, slots=True, eq=False)
class Family:
    """Variables whose p-values are corrected together, such as a measure's lags.

    - `name`: the measure's, or "usual", "figures", "shapes", "windows", "companions", "hrv"
      or "hrv_lomb".
    - `variables`: in the order of the columns of `Cohort.values`.
    - `tested`: whether `compare` tests them. It leaves out curves that the preset does not name.
    - `read`: returns their values from a study, or from its part of one series length.
    """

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
        """Return each variable's value in one recording's `study`."""
        part = study if self.length is None else study.lengths.get(self.length)
        return np.full(len(self.variables), np.nan) if part is None else np.array(self.read(part))

    def only(self, kept: Mask) -> "Family":
        """Return the family of the variables that are `kept`."""
        variables = tuple(itertools.compress(self.variables, kept))
        return replace(self, variables=variables, read=lambda part: np.array(self.read(part))[kept])


def families_of(preset: Preset, max_lag: int, unit: str, hrv: bool) -> tuple[Family, ...]:
    """Return all that a preset gives, with the `hrv` measures or not. `unit` is the values'."""
    families: list[Family] = []
    measures = dict.fromkeys((*preset.measures, *(n for n, m in MEASURES.items() if m.per_lag)))
    for length in (None, *preset.lengths):
        families += (_curve(measure, length, preset, max_lag, unit) for measure in measures)
        families += (_figures(length, preset, unit), _shapes(length, preset, max_lag, unit))
    families += (_usual(preset, unit), _companions(unit))
    if preset.sliding:
        families.append(_windows(preset, unit))
    families += (_variability(name, preset, unit) for name in (HRV, LOMB) if hrv)
    return tuple(family for family in families if family.variables)


def find_variable(families: Iterable[Family], name: str) -> Variable:
    """Return the tested variable with a name such as "rmssd", or "sd1@5" for SD1 at lag 5."""
    tested = (v for f in families if f.tested and f.length is None for v in f.variables)
    known = {v.measure + f"@{v.lag}" * (v.lag is not None): v for v in tested}
    wanted = name.strip().lower()
    for spelling in (wanted, f"{wanted}@1", f"{wanted}_per_min"):
        if spelling in known:
            return known[spelling]
    advice = suggestion(wanted, [each for each, v in known.items() if v.lag in (None, 1)])
    raise UserError(f"this analysis tests no measure '{name}'; {advice}")


def _is_positive(measure: str) -> bool:
    return MEASURES[measure].bounds[0] >= 0


def _of_measure(measure: str, lag: int | None, unit: str) -> Variable:
    row = MEASURES[measure]
    return Variable(measure, lag, row.title, row.unit_for(unit), _is_positive(measure))


def _usual(preset: Preset, unit: str) -> Family:
    """Give the rate, or the mean of what has none, and SDNN and RMSSD. Detrending spoils them."""
    series = SERIES[preset.series]
    rate = Variable(
        "rate_per_min", None, "Heart rate" if series.per_heartbeat else "Rate", "/min", True
    )
    level = rate if series.per_minute else Variable("mean", None, "Mean", unit)
    every = level, _of_measure("sdnn", None, unit), _of_measure("rmssd", None, unit)
    variables = tuple(
        v for v in every if v.measure not in preset.figure_names and not preset.detrend
    )

    def read(part: Study | Part) -> list[float]:
        return [
            float((series.per_minute or math.nan) / part.companions.mean)
            if variable is rate
            else float(MEASURES[variable.measure].read(part.curves, part.companions))
            for variable in variables
        ]

    return Family(USUAL, None, variables, True, read)


def _curve(measure: str, length: int | None, preset: Preset, max_lag: int, unit: str) -> Family:
    row, lags = MEASURES[measure], range(1, max_lag + 1)
    variables = tuple(_of_measure(measure, lag, unit) for lag in lags)
    is_tested = measure in preset.measures
    return Family(measure, length, variables, is_tested, lambda part: row.curve(part.curves))


def _companions(unit: str) -> Family:
    rows = exported_companions().values()

    def read(part: Study | Part) -> list[float]:
        return [float(row.read(part.curves, part.companions)) for row in rows]

    variables = tuple(_of_measure(row.name, None, unit) for row in rows)
    return Family(COMPANIONS, None, variables, True, read)


def _variability(name: str, preset: Preset, unit: str) -> Family:
    """Give the spectrum, scaling, entropy and the like. The second spectrum is tested apart."""
    rows = [
        row
        for row in measures_in(Group.VARIABILITY).values()
        if row.exported
        and row.suits(unit)
        and row.name.endswith("_lomb") == (name == LOMB)
        and row.name not in preset.figure_names
        and not preset.detrend
    ]

    def read(study: Study | Part) -> list[float]:
        assert isinstance(study, Study)
        return [float(r.read(study.curves, study.companions, hrv=study.evidence.hrv)) for r in rows]

    return Family(name, None, tuple(_of_measure(row.name, None, unit) for row in rows), True, read)


def _figures(length: int | None, preset: Preset, unit: str) -> Family:
    rules = [rule for rule in preset.figures if length is None or rule.take in OF_ONE_WINDOW]

    def read(part: Study | Part) -> list[float]:
        value_of = part.figure if isinstance(part, Study) else part.figures.__getitem__
        return [value_of(rule.name) for rule in rules]

    variables = tuple(
        Variable(
            r.name,
            None,
            r.title,
            figure_unit(r, unit),
            r.take != "curvature" and _is_positive(r.measure),
        )
        for r in rules
    )
    return Family(FIGURES, length, variables, True, read)


def _shapes(length: int | None, preset: Preset, max_lag: int, unit: str) -> Family:
    """Sum up each curve in a number or two, so that a subject counts once in a test of it."""
    bent = preset.measures if max_lag >= CURVATURE_LAGS else ()
    variables = (
        *(_derived(m, "over_lags", "Mean {} over lags", unit) for m in preset.measures),
        *(_derived(m, "quadratic", "k² term of {}", unit) for m in bent),
    )

    def read(part: Study | Part) -> list[float]:
        means = [float(MEASURES[name].curve(part.curves).mean()) for name in preset.measures]
        return [*means, *(float(MEASURES[name].curvature(part.curves)) for name in bent)]

    return Family(SHAPES, length, variables, True, read)


def _windows(preset: Preset, unit: str) -> Family:
    """Sum up the sliding window. What a figure gives already is left out, to be tested once."""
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
    row = MEASURES[measure]
    return Variable(
        f"{measure}.{suffix}",
        None,
        title.format(row.title),
        row.unit_for(unit),
        suffix != "quadratic" and _is_positive(measure),
    )
