"""Testing logarithms, and giving the results back as ratios."""

from dataclasses import replace

import numpy as np

from kernels.arrays import Floats, Mask
from monitor.cohort.findings import LOG, Test
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import Family, Variable

_RATIOS = {
    "difference of means": "ratio of geometric means",
    "mean difference": "geometric mean ratio",
    "median difference": "median ratio",
    "difference of changes": "ratio of changes",
}


def loggable(cohort: Cohort, family: Family) -> Mask:
    """Return which variables cannot be negative and have no zero. A curve's lags go together."""
    has_no_zero = ~(cohort.values[family] <= 0).any(axis=0)
    found: Mask = has_no_zero & np.array([variable.positive for variable in family.variables])
    return np.full_like(found, found.all()) if family.is_curve else found


def has_logarithm(cohort: Cohort, variable: Variable) -> bool:
    """Return whether a log scale applies to a variable."""
    family = cohort.family_of(variable)
    return bool(loggable(cohort, family)[family.variables.index(variable)])


def logged(cohort: Cohort) -> Cohort:
    """Return the cohort with the natural logarithm of each variable that has one."""

    def table(family: Family) -> Floats:
        values = cohort.values[family]
        return np.log(values, out=values.copy(), where=loggable(cohort, family))

    return replace(cohort, values={family: table(family) for family in cohort.values})


def as_ratio(test: Test) -> Test:
    """Return a test of logarithms, with its differences as ratios and its means as geometric."""
    if test.estimate_is not in _RATIOS:
        return replace(test, scale=LOG)
    with np.errstate(over="ignore"):
        numbers = np.exp([test.estimate, test.low, test.high, test.mean, test.mean_against])
    estimate, low, high, mean, mean_against = numbers.tolist()
    test = replace(test, estimate=estimate, low=low, high=high, mean=mean)
    return replace(
        test, mean_against=mean_against, scale=LOG, estimate_is=_RATIOS[test.estimate_is]
    )


def no_effect(test: Test) -> float:
    """Return the estimate that means no effect."""
    if test.test == "mann_whitney":
        return 0.5
    return 1.0 if "ratio" in test.estimate_is else 0.0
