"""A measured cohort, in which each subject counts once in each condition."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.analysis.python_terms import in_pythons_terms
from monitor.cohort.clinical import Outcome
from monitor.cohort.manifest import Entry, Manifest
from monitor.cohort.observing import Failure, Observation, gist
from monitor.cohort.variables import USUAL, Family, Variable, find_variable
from monitor.drawing.panels import axes_or_new
from monitor.drawing.subjects import draw_subjects
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.text import with_unit
from monitor.presets.preset import Preset
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame

TIDY_COLUMNS = ("subject", "group", "condition", "length", "lag", "measure", "value", "unit")


@dataclass(frozen=True, slots=True, eq=False)
class Case:
    """One subject in one condition.

    - `subject`, `group`, `condition`: their names. The condition is empty if there are none.
    - `observations`: the subject's recordings in this condition, whose results are averaged.
    - `covariates`: in the order of `Manifest.covariates`; NaN where one is missing.
    - `outcome`: the follow-up time and event; None if they are not known.
    """

    subject: str
    group: str
    condition: str
    observations: tuple[Observation, ...]
    covariates: tuple[float, ...]
    outcome: Outcome | None


@dataclass(frozen=True, slots=True, eq=False)
class Cohort(Tabular):
    """Every subject's results. What is undefined is NaN.

    - `manifest`, `settings`, `preset`: what was analysed, and how. If the settings had no preset,
      this is a nameless one that only chooses the series and the measures.
    - `unit`: of the analysed values; empty for z-scores.
    - `lag_s`: the seconds that one lag stands for; None unless the series is of readings.
    - `groups`: their names, the reference first.
    - `cases`: each subject in each condition.
    - `failures`: the rows that gave no result, with the reasons.
    - `warnings`, `assumptions`: sentences on what to distrust, and on how the files were read.
    """

    manifest: Manifest
    settings: Settings
    preset: Preset
    unit: str
    lag_s: float | None
    groups: tuple[str, ...]
    conditions: tuple[str, ...]
    """One empty name if there are none. The first, like the first group, is the reference."""
    cases: tuple[Case, ...]
    values: Mapping[Family, Floats]
    """Shaped (cases, variables): the mean over each case's recordings."""
    failures: tuple[Failure, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def observations(self) -> list[Observation]:
        """Every recording, or part of one, that gave a result."""
        return [observation for case in self.cases for observation in case.observations]

    @property
    def cells(self) -> list[tuple[str, str]]:
        """Each group in each condition."""
        return [(group, condition) for condition in self.conditions for group in self.groups]

    def where(self, group: str | None, condition: str) -> Mask:
        """Return a mask of the cases in a `condition` and a `group`. None is every group."""
        return np.array([c.condition == condition and group in (None, c.group) for c in self.cases])

    def paired(self, group: str | None, condition: str, other: str) -> tuple[list[int], list[int]]:
        """Return the cases in a `condition` and an `other` of the subjects who have both.

        Each list holds indices, subject by subject. A `group` of None is every group.
        """
        rows = {
            (c.subject, c.condition): i
            for i, c in enumerate(self.cases)
            if group in (None, c.group)
        }
        both = [s for s, each in rows if each == condition and (s, other) in rows]
        return [rows[s, condition] for s in both], [rows[s, other] for s in both]

    def family_of(self, variable: Variable) -> Family:
        """Return the family that holds a `variable` over all the selected values."""
        return next(f for f in self.values if f.length is None and variable in f.variables)

    def column(self, variable: Variable) -> Floats:
        """Return each case's value of a `variable`, over all the selected values."""
        family = self.family_of(variable)
        return self.values[family][:, family.variables.index(variable)]

    def by_subject(self, variable: Variable) -> dict[str, Floats]:
        """Return each group's values of a `variable`, shaped (subjects, conditions)."""
        rows: dict[str, dict[str, list[float]]] = {group: {} for group in self.groups}
        for case, value in zip(self.cases, self.column(variable).tolist(), strict=True):
            row = rows[case.group].setdefault(case.subject, [math.nan] * len(self.conditions))
            row[self.conditions.index(case.condition)] = value
        return {
            g: np.reshape([*own.values()], (-1, len(self.conditions))) for g, own in rows.items()
        }

    def lead(self, primary: str | None = None) -> Variable:
        """Return the variable that is shown first: the one named `primary`, if any is.

        Otherwise it is the bend that the preset watches, its first figure, RMSSD, or a curve's
        first lag.
        """
        bends = [rule.name for rule in self.preset.figures if rule.take == "curvature"]
        usual = ["rmssd"] * bool(self.family(USUAL))
        choices = [*bends, *self.preset.figure_names, *usual, *self.preset.measures]
        return find_variable(self.values, primary or choices[0])

    def doubtful(self) -> dict[Observation, list[str]]:
        """Return the recordings that count in spite of warnings, with those that not all share.

        A warning that all have, even with different figures, sets none apart.
        """
        gists = {o: {text: gist(text, o.entry) for text in o.warnings} for o in self.observations}
        shared = set.intersection(*(set(each.values()) for each in gists.values()))
        own = {o: [text for text in each if each[text] not in shared] for o, each in gists.items()}
        return {observation: texts for observation, texts in own.items() if texts}

    def recordings(self) -> list[dict[str, Any]]:
        """Return what became of each of the manifest's rows. `problem` is empty if it counts."""
        rows = [_whose(each.entry, "") | _quality(each) for each in self.observations]
        return rows + [dict.fromkeys(rows[0]) | _whose(f.entry, f.reason) for f in self.failures]

    def to_frame(self, table: str = "tidy") -> "DataFrame":
        """Return one `table` as a DataFrame.

        "tidy" has a row for each subject, condition, measure and lag. "recordings" has one for each
        recording, with its warnings or the reason that it was left out.
        """
        if table == "recordings":
            return frame(self.recordings())
        if table != "tidy":
            raise ValueError(f"no table {table!r}; choose from tidy, recordings")
        rows = frame(list(self.tidy()), columns=TIDY_COLUMNS)
        return rows.astype({"length": "Int64", "lag": "Int64"})

    def plot(self, ax: Any = None, *, measure: str | None = None, log: bool = False) -> Any:
        """Draw each subject's value, joined across conditions, and return the axes.

        - `ax`: matplotlib axes; None for a new figure.
        - `measure`: such as "rmssd", a preset's figure, or "sd1@5" for SD1 at lag 5. With None, it
          is the one that the report shows first.
        - `log`: use a logarithmic axis, and mark geometric means.
        """
        variable = self.lead(measure)
        if log and (self.column(variable) <= 0).any():
            raise ValueError(f"log=True needs values above 0, and {variable.full_title} has others")
        ax = axes_or_new(ax)
        if legend := draw_subjects(ax, self.by_subject(variable), self.conditions, log=log):
            above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4}
            ax.legend(legend.values(), legend, frameon=False, **above)
        ax.set_ylabel(with_unit(variable.full_title, variable.unit))
        return ax

    def _summary(self) -> list[str]:
        people = len({case.subject for case in self.cases})
        return [
            f"{SERIES[self.preset.series].title}: {people:,} subjects in {', '.join(self.groups)}"
            + f", at {', '.join(self.conditions)}" * any(self.conditions),
            *(
                f"Left out: {each.entry.file}: {in_pythons_terms(each.reason)}"
                for each in self.failures
            ),
            *(f"Warning: {in_pythons_terms(text)}" for text in self.warnings),
        ]

    def family(self, name: str, length: int | None = None) -> Family | None:
        """Return the family of variables with this `name`, or None if the preset gives none.

        A name is a measure's, such as "sd1", or one of those that `Family` lists.
        `length` is one of the preset's series lengths, or None for all the selected values.
        """
        return next((f for f in self.values if (f.name, f.length) == (name, length)), None)

    def tidy(self) -> Iterator[tuple[object, ...]]:
        """Yield a row of `TIDY_COLUMNS` for each case and variable."""
        for index, case in enumerate(self.cases):
            who = case.subject, case.group, case.condition
            for family, values in self.values.items():
                for each, value in zip(family.variables, values[index].tolist(), strict=True):
                    yield *who, family.length, each.lag, each.measure, value, each.unit


def cases_of(observations: Sequence[Observation], manifest: Manifest) -> list[Case]:
    """Gather each subject's recordings by condition."""
    rows: dict[str, list[Entry]] = {}
    for entry in manifest.entries:
        rows.setdefault(entry.subject, []).append(entry)
    gathered: dict[tuple[str, str], list[Observation]] = {}
    for each in observations:
        gathered.setdefault((each.entry.subject, each.entry.condition), []).append(each)
    return [_case(found, rows[subject]) for (subject, _), found in gathered.items()]


def mean_of_known(rows: Sequence[Sequence[float] | Floats]) -> Floats:
    """Return each column's mean over the rows in which it is defined."""
    table = np.array(rows, np.float64)
    counts = np.isfinite(table).sum(axis=0)
    means: Floats = np.where(np.isfinite(table), table, 0).sum(axis=0)
    return means / np.where(counts, counts, math.nan)


def _whose(entry: Entry, problem: str) -> dict[str, Any]:
    names = {name: getattr(entry, name) for name in ("file", "subject", "group", "condition")}
    return names | {"problem": problem}


def _quality(observation: Observation) -> dict[str, Any]:
    selection = observation.selection
    return {
        "start_s": selection.spans[0][0],
        "end_s": selection.spans[-1][1],
        "count": selection.count,
        "rejected": selection.rejected,
        "gaps": selection.gaps,
        "edits": observation.edits,
        "doubts": " ".join(observation.doubts),
        "warnings": " ".join(observation.warnings),
        "assumptions": " ".join(observation.assumptions),
    }


def _case(observations: list[Observation], subjects_rows: list[Entry]) -> Case:
    """What a condition's own rows leave empty is taken from the subject's other rows."""
    entry = observations[0].entry
    own_rows = [row for row in subjects_rows if row.condition == entry.condition] or subjects_rows
    own, other = (
        mean_of_known([row.clinical.covariates for row in rows])
        for rows in (own_rows, subjects_rows)
    )
    outcomes = (row.clinical.outcome for row in (*own_rows, *subjects_rows))
    return Case(
        subject=entry.subject,
        group=entry.group,
        condition=entry.condition,
        observations=tuple(observations),
        covariates=tuple(np.where(np.isnan(own), other, own).tolist()),
        outcome=next((outcome for outcome in outcomes if outcome is not None), None),
    )
