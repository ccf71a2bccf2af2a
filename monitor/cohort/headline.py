"""The answer to a cohort's main question, as a table and in words."""

import math
from collections.abc import Iterator

from monitor.cohort import sheets
from monitor.cohort.contrasts import shown_estimate
from monitor.cohort.findings import LEVEL, LOG, Statistics, Test
from monitor.cohort.sheets import Sheet, between, p_value, signed
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import FIGURES, USUAL, Variable, find_variable
from monitor.model.text import UNDEFINED, with_unit

_ADJUSTED = {"interaction": "interaction_adjusted", "t": "adjusted", "cox": "cox_adjusted"}
MOST_IN_WORDS = 6


def lead_variable(cohort: Cohort, primary: str | None) -> Variable:
    """Return the primary measure, or else the preset's first figure, RMSSD, or its first curve."""
    if primary:
        return find_variable(cohort.values, primary)
    if figures := cohort.family(FIGURES):
        return figures.variables[0]
    return find_variable(
        cohort.values, "rmssd" if cohort.family(USUAL) else cohort.preset.measures[0]
    )


def main_variables(cohort: Cohort, statistics: Statistics) -> list[Variable]:
    """Return the lead variable, and then the usual measures."""
    usual = family.variables if (family := cohort.family(USUAL)) else ()
    return list(dict.fromkeys([lead_variable(cohort, statistics.primary), *usual]))


def main_tests(cohort: Cohort, tests: tuple[Test, ...], variable: Variable) -> list[Test]:
    """Return a variable's tests of what the design asks, each against the references."""
    has_groups, has_conditions = len(cohort.groups) > 1, len(cohort.conditions) > 1
    wanted = set()
    if has_groups and has_conditions:
        wanted.add(("interaction", cohort.groups[0], cohort.conditions[0]))
    elif has_groups:
        wanted.add(("t", cohort.groups[0], ""))
    elif has_conditions:
        wanted.add(("paired_t", cohort.conditions[0], ""))
    if cohort.manifest.follow_up:
        wanted.add(("cox", "", ""))
    wanted = wanted or {("pearson", name, "") for name in cohort.manifest.covariates}
    return [
        test
        for test in tests
        if (test.measure, test.lag, test.length) == (variable.measure, variable.lag, None)
        and (test.test, test.against, test.against_condition) in wanted
    ]


def in_words(cohort: Cohort, statistics: Statistics) -> Iterator[str]:
    """Yield the main result, a paragraph at a time."""
    variable = lead_variable(cohort, statistics.primary)
    name = variable.full_title
    if statistics.primary:
        yield f"The primary measure is {name}. All other results are exploratory."
    else:
        yield (
            f"No primary measure was named, so every result is exploratory. {name} is shown first, "
            "whatever its result."
        )
    tests = statistics.main
    if not tests:
        yield "With one group and one condition, and no covariate, there is nothing to compare."
    for test in tests[:MOST_IN_WORDS]:
        yield " ".join(_sentences(test, _adjusted(statistics, test), variable, len(tests)))
    if len(tests) > MOST_IN_WORDS:
        yield f"The other {len(tests) - MOST_IN_WORDS} comparisons are in the table 'main'."


def main_table(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Give the lead variable and the usual measures in each group, with the first main test."""
    variables = main_variables(cohort, statistics)
    means, rows = sheets.means_by_key(statistics), []
    first = statistics.main[0] if len(statistics.main) == 1 else None
    for variable in variables:
        cells = (means[*cell, None, variable.measure, variable.lag] for cell in cohort.cells)
        is_primary = variable == variables[0] and statistics.primary is not None
        row = [with_unit(variable.full_title, variable.unit) + ", primary" * is_primary]
        row += [sheets.plus_minus(each.mean, each.sd) for each in cells]
        for test in main_tests(cohort, statistics.tests, variable) if first else ():
            row += [shown_estimate(test), p_value(test.p)]
        rows.append(row)
    header = ["", *(sheets.cell_name(cohort, *cell) for cell in cohort.cells)]
    caption = "Mean ± SD over subjects."
    if first:
        titles = {"interaction": "Difference of changes", "cox": "Hazard ratio", "pearson": "r"}
        header += [titles.get(first.test, "Difference"), "p"]
        caption += " Brackets hold the 95% CI, and p is not corrected."
        caption += " × marks a ratio, from the log scale." * any("×" in row[-2] for row in rows)
    return Sheet("Main results", header, rows, caption, sheets.MOST_SPREADS + 2 * bool(first))


def _adjusted(statistics: Statistics, test: Test) -> Test | None:
    def key(each: Test) -> tuple[object, ...]:
        place = each.group, each.condition, each.against_condition, each.length, each.lag
        return each.measure, *place, "" if each.events is not None else each.against

    name = _ADJUSTED.get(test.test)
    return next((t for t in statistics.tests if t.test == name and key(t) == key(test)), None)


def _sentences(test: Test, adjusted: Test | None, variable: Variable, count: int) -> Iterator[str]:
    name, unit = variable.full_title, variable.unit
    found = test.p_corrected < LEVEL
    if test.test == "interaction":
        claim = f"{test.group} and {test.against} respond differently to {test.condition}"
    elif test.test in ("t", "paired_t"):
        own = test.group if test.test == "t" else test.condition
        claim = f"{name} differs between {own} and {test.against}"
    else:
        claim = f"{name} is related to {test.against or 'survival'}"
        claim += f" in {test.condition}" * bool(test.condition)
    if math.isnan(test.p):
        yield f"Whether {claim} could not be tested: {test.note}."
        return
    yield f"The data {'show' if found else 'do not show'} that {claim}."

    def amount(value: float, is_relative: bool) -> str:
        if is_relative and test.scale == LOG:
            return f"a factor of {signed(value)}"
        return f"{signed(value)} {unit}".strip()

    is_change = test.test == "interaction"
    own, other = (amount(mean, is_change) for mean in (test.mean, test.mean_against))
    mean = "geometric mean" if test.scale == LOG else "mean"
    if is_change:
        yield (
            f"From {test.against_condition} to {test.condition}, {name} changed by {own} in "
            f"{test.group} (n = {test.n}) and by {other} in {test.against} (n = {test.n_against})."
        )
    elif test.test == "t":
        yield (
            f"Its {mean} was {own} in {test.group} (n = {test.n}) and {other} in {test.against} "
            f"(n = {test.n_against})."
        )
    elif test.test == "paired_t":
        yield (
            f"In the {test.n} subjects with both, its {mean} was {own} in {test.condition} and "
            f"{other} in {test.against}."
        )
    corrected = f", or {p_value(test.p_corrected)} corrected for {count} comparisons" * (count > 1)
    size = f"; Hedges' g = {signed(test.effect_size, 2)}" * math.isfinite(test.effect_size)
    yield f"The {test.estimate_is} was {_figures(test, unit, corrected + size)}."
    if adjusted and math.isnan(adjusted.p):
        yield f"It could not be adjusted for {adjusted.adjusted_for}: {adjusted.note}."
    elif adjusted:
        subjects = adjusted.n + (adjusted.n_against or 0)
        figures = _figures(adjusted, unit, f"; {subjects} subjects")
        yield f"Adjusted for {adjusted.adjusted_for}, it was {figures}."
        if test.p < LEVEL <= adjusted.p:
            yield "So the finding does not stand once the covariates are held equal."
    notes = (each.note for each in (test, adjusted) if each and math.isfinite(each.p))
    if remarks := sheets.remarks(notes).strip():
        yield remarks
    if not found:
        yield "An effect anywhere in the interval remains possible."


def _figures(test: Test, unit: str, more: str) -> str:
    unit = f" {unit}".rstrip() * ("difference" in test.estimate_is)
    p = p_value(test.p)
    p = "p < " + p[1:] if p.startswith("<") else f"p = {p}"
    interval = between(test.low, test.high).replace(UNDEFINED, "unknown")
    return f"{signed(test.estimate)}{unit} (95% CI {interval}; {p}{more})"
