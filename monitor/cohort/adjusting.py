"""The difference between two groups that remains when covariates are held equal."""

from dataclasses import replace

import numpy as np
from statsmodels.regression.linear_model import OLS

from kernels.arrays import Floats
from monitor.cohort.findings import CONFIDENCE, FEWEST_SUBJECTS, Test, too_few
from monitor.cohort.inference import NO_SPREAD, varies

_REPEATS = "a covariate repeats the groups or another covariate"


def adjusted_difference(values: Floats, reference: Floats, covariates: Floats) -> Test:
    """Regress on the group and the covariates, over the subjects who lack nothing.

    `covariates` has a row for each of `values` and then each of `reference`. The errors are HC3's,
    which like Welch's do not take the groups' spreads to be equal.
    """
    in_group = np.repeat([1.0, 0.0], [len(values), len(reference)])
    table = np.column_stack([np.append(values, reference), in_group, covariates])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table):
        # A subject who alone has some value of a covariate is fitted exactly. That says nothing of
        # the groups, and would make HC3 divide by zero.
        terms = _terms(table)
        table = table[(terms * np.linalg.pinv(terms).T).sum(axis=1) < 1 - 1e-9]
    n = int(table[:, 1].sum())
    test = Test(test="adjusted", n=n, n_against=len(table) - n, estimate_is="difference of means")
    if note := too_few(min(n, len(table) - n)):
        return replace(test, note=note)
    y, terms = table[:, 0], _terms(table)
    if note := too_few(len(y), terms.shape[1] + FEWEST_SUBJECTS):
        return replace(test, note=note)
    if np.linalg.matrix_rank(terms, tol=1e-8) < terms.shape[1]:
        return replace(test, note=_REPEATS)
    fit = OLS(y, terms).fit(cov_type="HC3", use_t=True)
    if not varies(y) or fit.resid.std() < 1e-9 * y.std():
        return replace(test, note=NO_SPREAD)
    low, high = fit.conf_int(1 - CONFIDENCE)[1].tolist()
    estimate, t, p = (float(each[1]) for each in (fit.params, fit.tvalues, fit.pvalues))
    df = float(fit.df_resid)
    return replace(test, estimate=estimate, low=low, high=high, statistic=t, df=df, p=p)


def _terms(table: Floats) -> Floats:
    """Return the columns of the constant, the group, and the covariates that vary, scaled alike."""
    scaled = ((x - x.mean()) / x.std() for x in table[:, 2:].T if varies(x))
    return np.column_stack([np.ones(len(table)), table[:, 1], *scaled])
