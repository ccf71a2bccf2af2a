"""Every test that a cohort's design allows, variable by variable."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.cohort import inference
from monitor.cohort.adjusting import adjusted_difference
from monitor.cohort.anova import Anova
from monitor.cohort.findings import LINEAR, LOG, Effect, Mean, Test
from monitor.cohort.log_scale import as_ratio, loggable, logged
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import Family

# One test of each of a family's variables, and its group, its condition and what it is against.
Run = tuple[list[Test], str, str, str]


def means(cohort: Cohort, family: Family) -> Iterator[Mean]:
    """Describe each variable in each group and condition."""
    for group, condition in cohort.cells:
        table = cohort.values[family][cohort.where(group, condition)]
        for variable, values in zip(family.variables, map(inference.known, table.T), strict=True):
            mean = Mean(
                group=group,
                condition=condition,
                length=family.length,
                measure=variable.measure,
                lag=variable.lag,
                n=len(values),
            )
            if len(values):
                low, high = inference.mean_interval(values)
                q1, median, q3 = np.percentile(values, (25, 50, 75)).tolist()
                sd = float(values.std(ddof=1)) if len(values) > 1 else np.nan
                mean = replace(mean, mean=float(values.mean()), sd=sd, low=low, high=high)
                mean = replace(mean, q1=q1, median=median, q3=q3)
            yield mean


def effects(cohort: Cohort, family: Family, log: bool) -> Iterator[Effect]:
    """Yield a curve's analysis of variance in each condition."""
    scale = LOG if log and loggable(cohort, family).all() else LINEAR
    if scale == LOG:
        cohort = logged(replace(cohort, values={family: cohort.values[family]}))
    for condition in cohort.conditions if family.is_curve and len(cohort.groups) > 1 else ():
        for effect in Anova(_by_group(cohort, family, condition)).effects():
            effect = replace(effect, condition=condition, scale=scale)
            yield replace(effect, length=family.length, measure=family.name)


def tests(cohort: Cohort, family: Family, correction: str, log: bool) -> Iterator[Test]:
    """Yield each test of each variable, with p corrected across the family."""
    as_logs = loggable(cohort, family) & log
    raw = replace(cohort, values={family: cohort.values[family]})
    cohort = logged(raw) if log else raw
    runs = [*_between_groups(cohort, family), *_between_conditions(cohort, raw, family)]
    if family.length is None:
        runs += [
            *interactions(cohort, family),
            *_adjusted(cohort, family),
            *_tukey(cohort, family),
        ]
        runs += [*_correlations(cohort, family), *_cox(cohort, family, as_logs)]
    for run, group, condition, against in runs:
        corrected = inference.corrected([test.p for test in run], correction)
        for test, variable, p, is_log in zip(
            run, family.variables, corrected, as_logs, strict=True
        ):
            test = as_ratio(test) if is_log else test
            test = replace(test, group=group, condition=condition, against=against, p_corrected=p)
            yield replace(test, length=family.length, measure=variable.measure, lag=variable.lag)


def _by_group(cohort: Cohort, family: Family, condition: str) -> dict[str, Floats]:
    return {group: cohort.values[family][cohort.where(group, condition)] for group in cohort.groups}


def _between_groups(cohort: Cohort, family: Family) -> Iterator[Run]:
    for condition in cohort.conditions:
        tables = _by_group(cohort, family, condition)
        for reference, group in combinations(cohort.groups, 2):
            for test in (inference.welch_t, inference.mann_whitney):
                run = list(map(test, tables[group].T, tables[reference].T))
                yield run, group, condition, reference


def _tukey(cohort: Cohort, family: Family) -> Iterator[Run]:
    for condition in cohort.conditions if len(cohort.groups) > 1 else ():
        tables = _by_group(cohort, family, condition)
        # A curve's lags share one error. Other variables have their own units, and so each its own.
        parts = [slice(None)] if family.is_curve else [[i] for i in range(len(family.variables))]
        fits = [Anova({group: table[:, part] for group, table in tables.items()}) for part in parts]
        for reference, group in combinations(cohort.groups, 2):
            run = [test for fit in fits for test in fit.tukey(group, reference)]
            yield run, group, condition, reference


def _between_conditions(cohort: Cohort, raw: Cohort, family: Family) -> Iterator[Run]:
    """`raw` has the values themselves, where `cohort` may have their logarithms."""
    for group in ("", *cohort.groups) if len(cohort.groups) > 1 else ("",):
        for reference, condition in combinations(cohort.conditions, 2):
            rows = cohort.paired(group or None, condition, reference)
            for test, source in (
                (inference.paired_t, cohort),
                (inference.wilcoxon, cohort),
                (inference.paired_ratio, raw),
            ):
                own, other = (source.values[family][each].T for each in rows)
                yield list(map(test, own, other)), group, condition, reference


def interactions(cohort: Cohort, family: Family) -> Iterator[Run]:
    """Compare the groups' changes between two conditions, which is the group × condition test."""
    values, covariates = cohort.values[family], _covariates(cohort)
    for before, after in combinations(cohort.conditions, 2):
        rows = {group: cohort.paired(group, after, before) for group in cohort.groups}
        changes = {group: (values[a] - values[b]).T for group, (a, b) in rows.items()}
        for reference, group in combinations(cohort.groups, 2):
            own, other = changes[group], changes[reference]
            runs = {"interaction": list(map(inference.welch_t, own, other))}
            if cohort.manifest.covariates:
                baseline = covariates[rows[group][1] + rows[reference][1]]
                runs["interaction_adjusted"] = _adjusted_run(cohort, own, other, baseline)
            for name, run in runs.items():
                run = [replace(t, test=name, estimate_is="difference of changes") for t in run]
                yield [replace(t, against_condition=before) for t in run], group, after, reference


def _adjusted(cohort: Cohort, family: Family) -> Iterator[Run]:
    values, covariates = cohort.values[family], _covariates(cohort)
    for condition in cohort.conditions if cohort.manifest.covariates else ():
        for reference, group in combinations(cohort.groups, 2):
            own, other = cohort.where(group, condition), cohort.where(reference, condition)
            both = np.concatenate([covariates[own], covariates[other]])
            run = _adjusted_run(cohort, values[own].T, values[other].T, both)
            yield run, group, condition, reference


def _adjusted_run(cohort: Cohort, own: Floats, other: Floats, covariates: Floats) -> list[Test]:
    names = ", ".join(cohort.manifest.covariates)
    run = (adjusted_difference(a, b, covariates) for a, b in zip(own, other, strict=True))
    return [replace(test, adjusted_for=names) for test in run]


def _covariates(cohort: Cohort) -> Floats:
    return np.array([case.covariates for case in cohort.cases])


def _correlations(cohort: Cohort, family: Family) -> Iterator[Run]:
    covariates = _covariates(cohort)
    for condition in cohort.conditions:
        inside = cohort.where(None, condition)
        for name, covariate in zip(cohort.manifest.covariates, covariates[inside].T, strict=True):
            for test in (inference.pearson, inference.spearman):
                run = [test(values, covariate) for values in cohort.values[family][inside].T]
                yield run, "", condition, name


def _cox(cohort: Cohort, family: Family, as_logs: Mask) -> Iterator[Run]:
    if not cohort.manifest.follow_up:
        return
    from monitor.cohort.survival import cox, hazard_step  # It loads lifelines.

    names = cohort.manifest.covariates
    covariates = _covariates(cohort)
    outcomes = np.array([case.outcome or (np.nan, np.nan) for case in cohort.cases], np.float64)
    units = [
        "in the logarithm" if is_log else v.unit
        for v, is_log in zip(family.variables, as_logs, strict=True)
    ]
    for condition in cohort.conditions:
        inside = cohort.where(None, condition)
        table = cohort.values[family][inside]
        # So that a curve of hazard ratios has one unit, its lags share a step.
        steps = [hazard_step(table if family.is_curve else values) for values in table.T]
        for count in sorted({0, len(names)}):
            run = [
                cox(values, outcomes[inside], covariates[inside, :count], step, unit)
                for values, step, unit in zip(table.T, steps, units, strict=True)
            ]
            listed = ", ".join(names[:count])
            yield [replace(test, adjusted_for=listed) for test in run], "", condition, listed
