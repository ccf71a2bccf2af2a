"""The answer to a cohort's main question, as a table and in words."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from kernels.arrays import Floats
from monitor.cohort import sheets
from monitor.cohort.contrasts import shown_estimate
from monitor.cohort.findings import LEVEL, LOG, Statistics, Test
from monitor.cohort.log_scale import has_logarithm
from monitor.cohort.sheets import Sheet, between, listed, p_value, signed
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import USUAL, Variable
from monitor.model.text import UNDEFINED, with_unit

_ADJUSTED = {"interaction": "interaction_adjusted", "t": "adjusted", "cox": "cox_adjusted"}
# The first page has room for so many comparisons in full, and for the names of a few more.
MOST_IN_WORDS, MOST_NAMED = 2, 4
# The usual measures are left out of a table of comparisons that they would make longer than this.
MOST_ROWS = 18


def main_variables(cohort: Cohort, statistics: Statistics) -> list[Variable]:
    """Return the lead variable, and then the usual measures."""
    usual = family.variables if (family := cohort.family(USUAL)) else ()
    return list(dict.fromkeys([cohort.lead(statistics.primary), *usual]))


def main_tests(cohort: Cohort, tests: Iterable[Test], variable: Variable) -> list[Test]:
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
    variable = cohort.lead(statistics.primary)
    name = variable.in_sentence
    if statistics.primary:
        yield f"The primary measure is {name}. All other results are exploratory."
    else:
        yield (
            f"No primary measure was named, so every result is exploratory. By default, {name} "
            "comes first, whatever its result."
        )
    tests = statistics.main
    if not tests:
        yield "With one group and one condition, and no covariate, there is nothing to compare."
    # Each kind of question is answered once before any is answered twice.
    firsts = {test.test: test for test in reversed(tests)}
    tests = tuple(sorted(tests, key=lambda test: test is not firsts[test.test]))
    for test in tests[:MOST_IN_WORDS]:
        yield " ".join(_sentences(test, _adjusted(statistics, test), variable, len(tests)))
    if others := tests[MOST_IN_WORDS:]:
        found = [test for test in others if test.p_corrected < LEVEL]
        untested = sum(math.isnan(test.p) for test in others)
        yield (
            f"The table of main comparisons has {len(others)} more"
            + f", of which {untested} could not be made" * bool(untested)
            + f". There, the corrected p is below {LEVEL} for {_labels(found) or 'none'}."
        )
    if statistics.sensitivity:
        yield " ".join(_without_doubtful(cohort, statistics, variable.unit))


def main_table(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Give the lead variable and the usual measures in each group, with the one main test."""
    variables = main_variables(cohort, statistics)
    first = statistics.main[0] if len(statistics.main) == 1 else None
    logs = [statistics.log and has_logarithm(cohort, each) for each in variables]
    counts = (f"{cohort.where(*cell).sum():,}" for cell in cohort.cells)
    rows = [["Subjects", *counts, *[""] * 2 * bool(first)]]
    for variable, is_log in zip(variables, logs, strict=True):
        row = [_row_title(variable, statistics, variable == variables[0])]
        row += [_spread(cohort.column(variable)[cohort.where(*at)], is_log) for at in cohort.cells]
        for test in main_tests(cohort, statistics.tests, variable) if first else ():
            row += [_estimate(test), p_value(test.p)]
        rows.append(row)
    header = ["", *(sheets.cell_name(cohort, *cell) for cell in cohort.cells)]
    caption = "Mean ± SD over subjects." * (not all(logs))
    caption += " On the log scale, the geometric mean ×/ (times or over) the geometric SD." * any(
        logs
    )
    if first:
        estimates = {"cox": "Hazard ratio", "pearson": "r"}
        step = "Ratio" if all(logs) else "Difference"
        of_changes = " of changes" * (first.test == "interaction")
        header += [estimates.get(first.test, step + of_changes), "p"]
        caption += " The estimate has its 95% CI in brackets, and p is not corrected."
        caption += " × marks a ratio." * any("×" in row[-2] for row in rows)
    columns = sheets.MOST_SPREADS + 2 * bool(first)
    return Sheet("Main results", header, rows, caption.strip(), columns)


def comparisons(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Give the main tests, if there are too many for the main table."""
    count, rows = len(statistics.main), []
    variables = main_variables(cohort, statistics)[: max(MOST_ROWS // max(count, 1), 1)]
    is_adjusted = any(_adjusted(statistics, test) for test in statistics.main)
    for variable in variables if count > 1 else ():
        is_lead = variable == variables[0]
        tests = statistics.main if is_lead else main_tests(cohort, statistics.tests, variable)
        for index, test in enumerate(tests):
            row = [_row_title(variable, statistics, is_lead) * (index == 0), _label(test)]
            row += [_estimate(test), p_value(test.p)]
            row[-1] += f" ({p_value(test.p_corrected)})" * (is_lead and test.p >= 0)
            other = _adjusted(statistics, test) or Test()
            rows.append(row + [shown_estimate(other), p_value(other.p)] * is_adjusted)
    header = ["", "Comparison", "Estimate", "p", *["Adjusted", "p"] * is_adjusted]
    kinds = listed(test.estimate_is.partition(" per ")[0] for test in statistics.main)
    caption = (
        f"Each estimate has its 95% CI in brackets. For the first measure it is the {kinds}, and "
        f"p is followed by its value after correction for {count} comparisons."
    )
    caption += " × marks a ratio." * any("×" in row[2] for row in rows)
    return Sheet("Main comparisons", header, rows, caption)


def _row_title(variable: Variable, statistics: Statistics, is_lead: bool) -> str:
    is_primary = is_lead and statistics.primary is not None
    return with_unit(variable.full_title, variable.unit) + ", primary" * is_primary


def _spread(values: Floats, is_log: bool) -> str:
    """Return the mean and SD of the known values, or their geometric ones."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return signed(values[0]) if len(values) else UNDEFINED
    if not is_log:
        return sheets.plus_minus(values.mean(), values.std(ddof=1))
    logs = np.log(values)
    return f"{signed(math.exp(logs.mean()))} ×/ {signed(math.exp(logs.std(ddof=1)))}"


def _label(test: Test) -> str:
    """Say in a few words what a main test compares."""
    if test.test == "interaction":
        return f"{test.group} against {test.against}, change to {test.condition}"
    if test.test in ("t", "paired_t"):
        return f"{test.group or test.condition} against {test.against}"
    what = "survival" if test.test == "cox" else f"correlation with {test.against}"
    return what + f", in {test.condition}" * bool(test.condition)


def _estimate(test: Test) -> str:
    """Return an estimate with its interval and, for a hazard ratio, the rise that it is for."""
    _, per, step = test.estimate_is.partition(" per ")
    return shown_estimate(test) + per + step


def _labels(tests: list[Test]) -> str:
    """Name a few tests, or count more."""
    return "; ".join(map(_label, tests)) if len(tests) <= MOST_NAMED else f"{len(tests)} of them"


def _without_doubtful(cohort: Cohort, statistics: Statistics, unit: str) -> Iterator[str]:
    """Say whether the result rests on the doubtful recordings."""
    pairs = list(zip(statistics.main, statistics.sensitivity, strict=True))
    count = len(cohort.doubtful())
    without = "Without the " + (
        f"{count:,} doubtful recordings" if count > 1 else "doubtful recording"
    )
    lost = [test for test, again in pairs if math.isnan(again.p) and not math.isnan(test.p)]
    changed = [
        test
        for test, again in pairs
        if again.p >= 0 and (test.p_corrected < LEVEL) != (again.p_corrected < LEVEL)
    ]
    if all(math.isnan(again.p) for _, again in pairs):
        yield f"{without}, no test can be made."
    elif len(pairs) == 1:
        again = pairs[0][1]
        yield f"{without}, the {again.estimate_is} was {_figures(again, unit, _subjects(again))}."
        yield (
            "So the conclusion depends on what is included." if changed else "The conclusion holds."
        )
    else:
        if changed:
            yield f"{without}, the conclusion changes for {_labels(changed)}."
        else:
            yield f"{without}, no conclusion changes."
        if lost:
            yield f"But no test can then be made for {_labels(lost)}."


def _subjects(test: Test) -> str:
    return f"; {test.n + (test.n_against or 0)} subjects"


def _adjusted(statistics: Statistics, test: Test) -> Test | None:
    def key(each: Test) -> tuple[object, ...]:
        place = each.group, each.condition, each.against_condition, each.length, each.lag
        return each.measure, *place, "" if each.events is not None else each.against

    name = _ADJUSTED.get(test.test)
    return next((t for t in statistics.tests if t.test == name and key(t) == key(test)), None)


def _sentences(test: Test, adjusted: Test | None, variable: Variable, count: int) -> Iterator[str]:
    name, unit = variable.in_sentence, variable.unit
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
    if not found:
        yield "An effect anywhere in that interval remains possible."
    if adjusted and math.isnan(adjusted.p):
        yield f"It could not be adjusted for {adjusted.adjusted_for}: {adjusted.note}."
    elif adjusted:
        figures = _figures(adjusted, unit, _subjects(adjusted))
        yield f"Adjusted for {listed(adjusted.adjusted_for.split(', '))}, it was {figures}."
        if found and adjusted.p >= LEVEL:
            yield "So the finding does not stand once the covariates are held equal."
        elif adjusted.p < LEVEL <= test.p:
            yield "So the answer depends on whether the covariates are held equal."
    notes = (each.note for each in (test, adjusted) if each and math.isfinite(each.p))
    if remarks := sheets.remarks(notes).strip():
        yield remarks


def _figures(test: Test, unit: str, more: str) -> str:
    unit = f" {unit}".rstrip() * ("difference" in test.estimate_is)
    p = p_value(test.p)
    p = "p < " + p[1:] if p.startswith("<") else f"p = {p}"
    interval = between(test.low, test.high).replace(UNDEFINED, "unknown")
    return f"{signed(test.estimate)}{unit} (95% CI {interval}; {p}{more})"
