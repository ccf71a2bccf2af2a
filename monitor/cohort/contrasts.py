"""A cohort's tests, gathered by the question that they answer, as tables to be read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from monitor.cohort.findings import LEVEL, LOG, Statistics, Test
from monitor.cohort.sheets import (
    Sheet,
    between,
    families_without_lag,
    p_value,
    remarks,
    signed,
    titled,
)
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import COMPANIONS, FIGURES, HRV, LOMB, SHAPES, USUAL, WINDOWS
from monitor.lags.comparison import lags_in_words
from monitor.model.measures import MEASURES
from monitor.model.text import UNDEFINED

RESPONSES = "responses"
GROUPS, CONDITIONS, COVARIATES, SURVIVAL = "groups", "conditions", "covariates", "survival"


@dataclass(frozen=True, slots=True)
class Shown:
    """How a test appears in a table. It has no column for a title that is empty."""

    kind: str
    name: str
    estimate: str


SHOWN = {
    "interaction": Shown(RESPONSES, "t", "Difference of changes"),
    "interaction_adjusted": Shown(RESPONSES, "adjusted", "Adjusted"),
    "t": Shown(GROUPS, "t", "Difference"),
    "adjusted": Shown(GROUPS, "adjusted", "Adjusted"),
    "tukey": Shown(GROUPS, "Tukey", ""),
    "mann_whitney": Shown(GROUPS, "Mann–Whitney", "ROC area"),
    "paired_t": Shown(CONDITIONS, "paired t", "Difference"),
    "wilcoxon": Shown(CONDITIONS, "Wilcoxon", ""),
    "paired_ratio": Shown(CONDITIONS, "", "Percentage"),
    "pearson": Shown(COVARIATES, "Pearson", "r"),
    "spearman": Shown(COVARIATES, "Spearman", "rho"),
    "cox": Shown(SURVIVAL, "alone", "Hazard ratio"),
    "cox_adjusted": Shown(SURVIVAL, "adjusted", "Adjusted"),
}
_FAMILIES = {
    FIGURES: "the preset's figures",
    SHAPES: "the curves' shapes",
    USUAL: "the usual measures",
    COMPANIONS: "the further measures",
    WINDOWS: "the sliding window",
    HRV: "the HRV measures",
    LOMB: "the Lomb–Scargle spectrum",
}
_BRACKETS = "Estimates have their 95% CI in brackets, and each p its corrected value."


@dataclass(frozen=True, slots=True, eq=False)
class Contrast:
    """Two groups, two conditions, both, a covariate or survival, with every test of it."""

    kind: str
    title: str
    tests: Mapping[tuple[str, int | None, str, int | None], Test]
    """By test, length, measure and lag."""
    names: tuple[str, ...]
    """The tests to show."""

    @property
    def obstacle(self) -> str:
        """Why no test could be made, if none could."""
        if any(math.isfinite(test.estimate) for test in self.tests.values()):
            return ""
        return f"{self.title}: not tested; {next(iter(self.tests.values())).note}."

    def curve(self, test: str, measure: str, max_lag: int) -> list[Test]:
        """Return one test of one measure at each lag."""
        return [self.tests[test, None, measure, lag] for lag in range(1, max_lag + 1)]


def contrasts(cohort: Cohort, statistics: Statistics) -> list[Contrast]:
    """Return every contrast, in the order of their kinds."""
    found: dict[tuple[str, str, str, str, str], list[Test]] = {}
    for test in (test for test in statistics.tests if test.test in SHOWN):
        kind = SHOWN[test.test].kind
        against = "" if kind == SURVIVAL else test.against
        key = kind, test.group, test.condition, against, test.against_condition
        found.setdefault(key, []).append(test)
    gathered = []
    for key, tests in found.items():
        # With two groups, Tukey's test is a t-test again.
        made = {test.test for test in tests} - ({"tukey"} if len(cohort.groups) == 2 else set())
        by_key = {(t.test, t.length, t.measure, t.lag): t for t in tests}
        gathered.append(
            Contrast(key[0], _title(*key), by_key, tuple(t for t in SHOWN if t in made))
        )
    return gathered


def across_lags(cohort: Cohort, contrast: Contrast) -> Sheet:
    """Say at which lags each test finds something, and where it finds most."""
    rows, notes = [], []
    names = [name for name in contrast.names if SHOWN[name].name]
    for measure in cohort.preset.measures:
        for name in names:
            curve = contrast.curve(name, measure, cohort.settings.max_lag)
            best = min((t for t in curve if math.isfinite(t.p)), key=lambda t: t.p, default=None)
            notes += [test.note for test in curve]
            row = [MEASURES[measure].title * (name == names[0]), SHOWN[name].name, *[UNDEFINED] * 4]
            if best:
                row[2:] = [
                    lags_in_words(test.lag or 0 for test in curve if test.p < LEVEL),
                    lags_in_words(test.lag or 0 for test in curve if test.p_corrected < LEVEL),
                    str(best.lag),
                    f"{best.estimate_is}: {shown_estimate(best)}",
                ]
            rows.append(row)
    header = ["Measure", "Test", f"p < {LEVEL} at", "After correction", "Best lag", "There"]
    caption = "The best lag has the least p. Chosen afterwards, it overstates the effect."
    return Sheet(f"{contrast.title}: across lags", header, rows, caption + remarks(notes))


def of_results(cohort: Cohort, contrast: Contrast, *, brief: bool = False) -> Sheet:
    """Give the tests of the variables that have no lag."""
    families = families_without_lag(cohort, brief=brief)
    keys = {titled(v): (None, v.measure, None) for family in families for v in family.variables}
    sheet = _sheet(contrast, contrast.title, "", keys)
    if len(families) == 1:
        return sheet
    blocks = ", then ".join(f"{len(f.variables)} of {_FAMILIES[f.name]}" for f in families)
    return replace(sheet, caption=f"{sheet.caption} Rows are corrected in blocks: {blocks}.")


def of_lengths(cohort: Cohort, contrast: Contrast) -> Sheet:
    """Give the tests at each series length, of the figures that have published means by length."""
    preset = cohort.preset
    wanted = {value.figure for value in preset.published if value.length} or preset.figure_names
    families = [f for f in cohort.values if f.name == FIGURES and f.length is not None]
    keys = {
        f"{titled(variable)}, {family.length:,}": (family.length, variable.measure, None)
        for variable in (families[0].variables if families else ())
        for family in families
        if variable.measure in wanted and contrast.kind in (GROUPS, CONDITIONS)
    }
    return _sheet(contrast, f"{contrast.title}: by series length", "", keys)


def of_lags(cohort: Cohort, contrast: Contrast, measure: str, every: int) -> Sheet:
    """Give the tests of one measure at lag 1 and at every so many lags."""
    lags = sorted({1, *range(every, cohort.settings.max_lag + 1, every)})
    keys = {str(lag): (None, measure, lag) for lag in lags}
    return _sheet(contrast, f"{contrast.title}: {MEASURES[measure].title}", "Lag", keys)


def _sheet(
    contrast: Contrast,
    title: str,
    corner: str,
    keys: Mapping[str, tuple[int | None, str, int | None]],
) -> Sheet:
    first = next(iter(keys.values()), ())
    names = [name for name in contrast.names if (name, *first) in contrast.tests]
    any_test = next(iter(contrast.tests.values()))
    header = [corner, "n", *_extra(contrast.kind, any_test)]
    for shown in (SHOWN[name] for name in names):
        header += filter(None, [shown.estimate, f"p, {shown.name}" * bool(shown.name)])
    rows, notes = [], []
    for label, key in keys.items():
        tests = [contrast.tests[name, *key] for name in names]
        counts = (
            f"{t.n:,}" + f" + {t.n_against}" * (t.n_against is not None)
            for t in tests
            if t is tests[0] or t.adjusted_for
        )
        row = [label, " / ".join(dict.fromkeys(counts))]
        row += _extra(contrast.kind, tests[0]).values()
        for test in tests:
            if SHOWN[test.test].estimate:
                row.append(shown_estimate(test))
            if SHOWN[test.test].name:
                row.append(p_value(test.p) + f" ({p_value(test.p_corrected)})" * (test.p >= 0))
        rows.append(row)
        notes += [test.note for test in tests]
    paired = ""
    if contrast.kind == CONDITIONS:
        paired = (
            " Means are over the n subjects who have both conditions, and 'Higher' counts those "
            f"who are higher in {any_test.condition}."
        )
    ratios = " × marks a ratio, from the log scale." * any(
        "×" in c for row in rows for c in row[1:]
    )
    size = " g is Hedges' effect size." * ("g" in header)
    size += " A small 'p, hazards' speaks against proportional hazards." * (
        contrast.kind == SURVIVAL
    )
    return Sheet(title, header, rows, _BRACKETS + paired + size + ratios + remarks(notes))


def _extra(kind: str, test: Test) -> dict[str, str]:
    """Return the columns that a kind of contrast adds, by their titles."""
    if kind == CONDITIONS:
        return {
            f"Mean, {test.condition}": signed(test.mean),
            f"Mean, {test.against}": signed(test.mean_against),
            "Higher": str(test.higher),
            "g": signed(test.effect_size, 2),
        }
    if kind == SURVIVAL:
        return {
            "Per": test.estimate_is.partition(" per ")[2],
            "p, hazards": p_value(test.p_hazards),
        }
    return {"g": signed(test.effect_size, 2)} if kind in (GROUPS, RESPONSES) else {}


def shown_estimate(test: Test) -> str:
    """Return an estimate with its interval, and with × if it is a difference of logarithms."""
    is_ratio = test.scale == LOG and "ratio" in test.estimate_is and test.events is None
    has_interval = not math.isnan(test.low)
    times = "×" * (is_ratio and math.isfinite(test.estimate))
    return times + signed(test.estimate) + f" ({between(test.low, test.high)})" * has_interval


def _title(kind: str, group: str, condition: str, against: str, before: str) -> str:
    if kind == RESPONSES:
        return f"Change from {before} to {condition}: {group} against {against}"
    if kind == CONDITIONS:
        return f"{condition} against {against}" + f", in {group}" * bool(group)
    titles = {GROUPS: f"{group} against {against}", COVARIATES: f"Correlation with {against}"}
    return titles.get(kind, "Survival") + f", in {condition}" * bool(condition)
