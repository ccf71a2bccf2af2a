"""A cohort's descriptive results as tables to be read, in a terminal or on a page."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from statistics import fmean, stdev

import numpy as np

from monitor.cohort.findings import LOG, BesidePublished, Effect, Mean, Statistics
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import FIGURES, LOMB, SHAPES, Family, Variable
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.measures import MEASURES
from monitor.model.text import UNDEFINED, number, with_unit
from monitor.presets.takes import OF_THE_THRESHOLD

MOST_COVARIATES_SHOWN = 12
# A page has room for so many columns of mean ± SD, and of plain numbers.
MOST_SPREADS, _MOST_NUMBERS = 6, 10
# No measure is this small in any unit. It is what rounding leaves of a zero.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Sheet:
    """A table of text, with the words that explain it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    most_columns: int | None = None
    """How many fit on a page beside the first, if there may be any number of them."""


def included(cohort: Cohort) -> str:
    """Say in a line how many of the manifest's subjects gave a result, and in which groups."""
    people = {case.subject: case.group for case in cohort.cases}
    total = len({entry.subject for entry in cohort.manifest.entries})
    sizes = (f"{[*people.values()].count(group):,} {group}" for group in cohort.groups)
    return (
        f"{len(people):,} of {total:,} subject{'s' * (total != 1)}"
        + f": {listed(sizes)}" * (len(cohort.groups) > 1)
        + f", in {listed(cohort.conditions)}" * any(cohort.conditions)
    )


def subjects(cohort: Cohort) -> Sheet:
    """Say who is in each group."""
    columns = [_described(cohort, *cell) for cell in cohort.cells]
    return Sheet(
        "Subjects",
        ["", *(cell_name(cohort, *cell) for cell in cohort.cells)],
        [[row[0][0], *(text for _, text in row)] for row in zip(*columns, strict=True)],
        "A subject's recordings in one condition are averaged, and count once."
        + " A number with ± is a mean and its SD." * (len(columns[0]) > 4),
        MOST_SPREADS,
    )


def failures(cohort: Cohort) -> Sheet:
    """List what gave no result."""
    rows = [
        (each.entry.file, _joined(each.entry.subject, each.entry.condition), each.reason)
        for each in cohort.failures
    ]
    return Sheet("Left out", ("File", "Subject", "Reason"), rows)


def doubtful(cohort: Cohort) -> Sheet:
    """List the recordings that count in spite of a warning that not all of them share."""
    rows = [
        (each.entry.file, _joined(each.entry.subject, each.entry.condition), " ".join(texts))
        for each, texts in cohort.doubtful().items()
    ]
    return Sheet("Included, but doubtful", ("File", "Subject", "Warning"), rows)


def group_means(cohort: Cohort, statistics: Statistics, *, brief: bool = False) -> Sheet:
    """Give each group's mean of the variables that have no lag."""
    found = means_by_key(statistics)
    rows = []
    for variable in (v for f in families_without_lag(cohort, brief=brief) for v in f.variables):
        means = (found[*cell, None, variable.measure, None] for cell in cohort.cells)
        rows.append([titled(variable), *(plus_minus(each.mean, each.sd) for each in means)])
    header = ["", *(cell_name(cohort, *cell) for cell in cohort.cells)]
    caption = "Mean ± SD over subjects."
    if any(rule.take in OF_THE_THRESHOLD for rule in cohort.preset.figures):
        caption += (
            " The preset's shares and thresholds are of all windows, and its other figures of "
            "the selected stretch."
        )
    return Sheet("Group means", header, rows, caption, MOST_SPREADS)


def by_length(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Give the preset's figures at each series length, with their trend over length."""
    lengths, found = cohort.preset.lengths, means_by_key(statistics)
    family = cohort.family(FIGURES, lengths[0]) if lengths else None
    trends = {(t.test, t.group, t.condition, t.measure): t for t in statistics.tests}
    rows = []
    for variable in family.variables if family else ():
        for cell in cohort.cells:
            means = (signed(found[*cell, n, variable.measure, None].mean) for n in lengths)
            rows.append([_joined(titled(variable), cell_name(cohort, *cell)), *means])
            if len(lengths) > 1:
                pooled = trends["length_spearman", *cell, variable.measure]
                own = trends["length_subjects", *cell, variable.measure]
                rows[-1] += [signed(pooled.estimate, 2), p_value(pooled.p), p_value(own.p)]
    return Sheet(
        "Series length",
        ["Values", *(f"{n:,}" for n in lengths), *(["rho", "p", "p own"] * (len(lengths) > 1))],
        rows,
        "Group means of the first so many values. Spearman's rho with length pools each subject "
        "at each length; 'p own' is from a t-test of the subjects' own correlations.",
        _MOST_NUMBERS,
    )


def published(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Put the cohort's means beside the published ones."""
    values, rules = statistics.published, {rule.name: rule for rule in cohort.preset.figures}
    titles = {v.measure: titled(v) for f in families_without_lag(cohort) for v in f.variables}
    lengths = sorted({each.length for each in values}, key=lambda length: length or 0)
    cells: dict[str, dict[int | None, BesidePublished]] = {}
    for each in values:
        cells.setdefault(_joined(titles[each.measure], each.group), {})[each.length] = each
    rows = []
    for name, row in cells.items():
        ours = (signed(row[n].mean) if n in row else "" for n in lengths)
        theirs = (
            plus_minus(row[n].published, row[n].published_sd) if n in row else "" for n in lengths
        )
        rows += [[name, *ours], ["  published", *theirs]]
    # A curvature can be near zero, where an error in percent means nothing.
    errors = [abs(v.error_percent) for v in values if rules[v.measure].take != "curvature"]
    caption = "Name a group or a condition as the study did, to have its mean filled in."
    if errors := [error for error in errors if math.isfinite(error)]:
        but = ", without curvatures" * any(rules[v.measure].take == "curvature" for v in values)
        caption = (
            f"Over {len(errors)} values{but}, the means differ by {np.mean(errors):.1f}% "
            f"on average, and by {max(errors):.1f}% at most."
        )
    header = ["Values" * any(lengths), *(f"{n:,}" if n else "Mean" for n in lengths)]
    return Sheet("Beside the published means", header, rows, caption, _MOST_NUMBERS)


def anova(statistics: Statistics) -> Sheet:
    """Give each measure's analysis of variance, both ways."""
    lines: dict[tuple[str, str], dict[str, Effect]] = {}
    for each in (each for each in statistics.anova if each.length is None):
        key = _joined(MEASURES[each.measure].title, each.condition), each.effect
        lines.setdefault(key, {})[each.unit_of_analysis] = each
    rows = [
        [*key, *(text for unit in ("value", "subject") for text in _f_test(both.get(unit)))]
        for key, both in lines.items()
    ]
    logs = [MEASURES[each.measure].title for each in statistics.anova if each.scale == LOG]
    return Sheet(
        "Two-way ANOVA",
        ["Measure", "Effect", "F", "df", "p", "F by subject", "df", "p"],
        rows,
        "The first three columns take each lag of each subject as independent, as published "
        "studies have, which makes p for the group far too small. Rely on the last three, in "
        "which the subject is the unit."
        + f" Logarithms were analysed for {listed(logs)}." * bool(logs)
        + remarks(each.note for both in lines.values() for each in both.values()),
    )


def quadratics(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Give the quadratics: of what the preset watches at each length, or else of each measure."""
    watched = [rule.measure for rule in cohort.preset.figures if rule.take == "curvature"]
    fits = [
        fit
        for fit in statistics.quadratics
        if (fit.measure in watched if watched else fit.length is None)
    ]
    measures, cells = cohort.preset.measures, cohort.cells
    fits.sort(key=lambda q: (measures.index(q.measure), cells.index((q.group, q.condition))))
    has_lengths = any(fit.length for fit in fits)
    rows = []
    for fit in fits:
        name = _joined(MEASURES[fit.measure].title, cell_name(cohort, fit.group, fit.condition))
        length = [f"{fit.length:,}" if fit.length else "all"] * has_lengths
        of_mean = signed(fit.square), signed(fit.r_squared), p_value(fit.p)
        of_subjects = between(fit.low, fit.high), p_value(fit.p_subjects)
        rows.append([name, *length, f"{fit.n:,}", *of_mean, *of_subjects])
    return Sheet(
        "Quadratic over lag",
        ["Curve", *(["Values"] * has_lengths), "n", "k² term", "R²", "p", "95% CI", "p own"],
        rows,
        f"R² and p are of the fit through the group's mean at lags 1 to {CURVATURE_LAGS}. The "
        "interval and 'p own' are from the subjects' own k² terms, and say whether the bend would "
        "be found again in other people." + remarks(fit.note for fit in fits),
    )


def thresholds(cohort: Cohort, statistics: Statistics) -> Sheet:
    """Say how well each threshold tells the two states apart."""
    threshold = cohort.preset.threshold
    above, below = (threshold.above, threshold.below) if threshold else ("", "")
    columns = [
        {
            f"{above} windows": f"{each.windows_above:,}",
            f"{below} windows": f"{each.windows_below:,}",
            f"Sensitivity for {above}": signed(each.sensitivity),
            "Specificity": signed(each.specificity),
            "Balanced accuracy, pooled": signed(each.balanced_accuracy),
            "ROC area, pooled": signed(each.roc_area),
            "Subjects with both states": f"{each.n:,}",
            "Their mean balanced accuracy": signed(each.subjects_mean),
            "  95% CI": between(each.low, each.high),
            "  the worst": signed(each.worst),
        }
        for each in statistics.thresholds
    ]
    return Sheet(
        "Accuracy of the thresholds",
        ["Threshold", *(each.threshold.capitalize() for each in statistics.thresholds)],
        [[title, *(each[title] for each in columns)] for title in columns[0]] if columns else [],
        "Over the usable windows that lie wholly in one state. A balanced accuracy of 0.5 is "
        "chance. Windows overlap, so only the interval over subjects shows how sure it is.",
    )


def families_without_lag(cohort: Cohort, *, brief: bool = False) -> list[Family]:
    """Return the families of the whole selection that have no lag.

    If `brief`, the second spectrum is left out, and so are those that sum up a curve where the
    preset has figures.
    """
    families = [f for f in cohort.values if not f.is_curve and f.length is None]
    if brief:
        has_own = any(family.name == FIGURES for family in families)
        families = [f for f in families if f.name != LOMB and (f.name != SHAPES or not has_own)]
    return families


def means_by_key(statistics: Statistics) -> dict[tuple[object, ...], Mean]:
    """Return the means by group, condition, length, measure and lag."""
    return {(m.group, m.condition, m.length, m.measure, m.lag): m for m in statistics.means}


def cell_name(cohort: Cohort, group: str, condition: str) -> str:
    """Name a group in a condition, without the group if it is the only one."""
    return _joined(group if len(cohort.groups) > 1 or not condition else "", condition)


def titled(variable: Variable) -> str:
    """Return a variable's title with its unit."""
    return with_unit(variable.title, variable.unit)


def signed(value: float, digits: int = 3) -> str:
    """Return a number with a true minus, which no spreadsheet takes for a formula."""
    return number(0.0 if abs(value) < _ROUNDING else value, digits).replace("-", "−")


def between(low: float, high: float) -> str:
    """Return an interval."""
    return UNDEFINED if math.isnan(low) else f"{signed(low)} to {signed(high)}"


def p_value(p: float) -> str:
    """Return a p-value as journals print it."""
    if math.isnan(p):
        return UNDEFINED
    return f"{p:.3f}" if p >= 0.001 else "<1e−15" if p < 1e-15 else f"{p:.0e}".replace("-", "−")


def remarks(notes: Iterable[str]) -> str:
    """Return the first few different notes as a sentence, with a space before it."""
    different = list(dict.fromkeys(filter(None, notes)))[:4]
    return f" Note: {'; '.join(different)}." if different else ""


def listed(names: Iterable[str]) -> str:
    """Return the different names as a sentence lists them."""
    *others, last = list(dict.fromkeys(names)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))


def _described(cohort: Cohort, group: str, condition: str) -> list[tuple[str, str]]:
    """Return a column of the table of subjects, as titles and their texts."""
    manifest, cases = cohort.manifest, list(compress(cohort.cases, cohort.where(group, condition)))
    selections = [each.selection for case in cases for each in case.observations]
    counts, rejected = [s.count for s in selections], sum(s.rejected for s in selections)
    rows = [
        ("Subjects", f"{len(cases):,}"),
        ("Recordings", f"{len(selections):,}"),
        ("Values in each (median)", f"{np.median(counts):,.0f}" if cases else UNDEFINED),
        ("Rejected (%)", signed(100 * rejected / (sum(counts) or math.nan), 2)),
    ]
    for index, name in enumerate(manifest.covariates[:MOST_COVARIATES_SHOWN]):
        known = [value for case in cases if math.isfinite(value := case.covariates[index])]
        levels = {v for e in manifest.entries if math.isfinite(v := e.clinical.covariates[index])}
        if len(levels) == 2:  # Such as sex. Count those with the higher value.
            share = f"{known.count(max(levels)):,} of {len(known):,}" if known else UNDEFINED
            rows.append((f"{name} = {manifest.words.get(name, f'{max(levels):g}')}", share))
        else:
            rows.append((name, _spread(known)))
    if manifest.follow_up:
        outcomes = [case.outcome for case in cases if case.outcome]
        rows.append((manifest.follow_up, _spread([each.time for each in outcomes])))
        rows.append(("Events", f"{sum(each.event for each in outcomes):,}"))
    return rows


def _spread(values: Sequence[float]) -> str:
    if not values:
        return UNDEFINED
    return plus_minus(fmean(values), stdev(values) if len(values) > 1 else None)


def plus_minus(mean: float, sd: float | None) -> str:
    """Return a mean with its SD, if it has one."""
    return signed(mean) + ("" if sd is None or math.isnan(sd) else f" ± {signed(sd, 2)}")


def _f_test(effect: Effect | None) -> tuple[str, str, str]:
    if effect is None or math.isnan(effect.f):
        return UNDEFINED, UNDEFINED, UNDEFINED
    df = ", ".join(f"{round(each, 1):.10g}" for each in (effect.df, effect.df_error))
    return signed(effect.f), df, p_value(effect.p)
