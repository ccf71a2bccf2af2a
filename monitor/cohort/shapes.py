"""How results bend over lag, and how they drift with the series' length."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from statsmodels.regression.linear_model import OLS

from kernels.arrays import Floats
from monitor.cohort import inference
from monitor.cohort.findings import Quadratic, Test, too_few
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import FIGURES, Family
from monitor.lags.curves import CURVATURE_LAGS, quadratic_terms

_POWERS = np.vander(np.arange(1.0, CURVATURE_LAGS + 1), 3)


def quadratics(cohort: Cohort, family: Family) -> Iterator[Quadratic]:
    """Yield the fit through each group's mean curve."""
    if not family.is_curve or len(family.variables) < CURVATURE_LAGS:
        return
    for group, condition in cohort.cells:
        fit = quadratic(cohort.values[family][cohort.where(group, condition), :CURVATURE_LAGS])
        yield replace(
            fit, group=group, condition=condition, length=family.length, measure=family.name
        )


def quadratic(curves: Floats) -> Quadratic:
    """Fit the mean of the curves that have all ten lags, and test their own k² terms."""
    curves = curves[np.isfinite(curves).all(axis=1)]
    if note := too_few(len(curves)) or inference.NO_SPREAD * (not inference.varies(curves.ravel())):
        return Quadratic(n=len(curves), note=note)
    fit = OLS(curves.mean(axis=0), _POWERS).fit()
    square, linear, constant = fit.params.tolist()
    own = inference.one_sample_t(quadratic_terms(curves)[:, 0])
    return Quadratic(
        n=len(curves),
        square=square,
        linear=linear,
        constant=constant,
        r_squared=float(fit.rsquared),
        p=float(fit.pvalues[0]),
        low=own.low,
        high=own.high,
        p_subjects=own.p,
        note=own.note,
    )


def length_trends(cohort: Cohort) -> Iterator[Test]:
    """Correlate each of the preset's figures with the series' length, in each group.

    "length_spearman" pools every subject at every length, as the study did. "length_subjects"
    tests the mean of the subjects' own correlations.
    """
    families = [f for f in cohort.values if f.name == FIGURES and f.length is not None]
    if len(families) < 2:
        return
    lengths = np.array([family.length for family in families], np.float64)
    stacked = np.stack([cohort.values[family] for family in families], axis=-1)
    for group, condition in cohort.cells:
        inside = stacked[cohort.where(group, condition)]
        for variable, table in zip(families[0].variables, inside.swapaxes(0, 1), strict=True):
            pooled = inference.spearman(table.ravel(), np.tile(lengths, len(table)))
            own = inference.one_sample_t(inference.rank_correlations(table, lengths))
            if note := too_few(len(table)):
                pooled = Test(n=pooled.n, estimate_is=pooled.estimate_is, note=note)
            for test in (
                replace(pooled, test="length_spearman"),
                replace(own, test="length_subjects", estimate_is="mean rho"),
            ):
                test = replace(test, group=group, condition=condition, against="length")
                yield replace(test, measure=variable.measure)
