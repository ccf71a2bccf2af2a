"""Tests of one variable, with one value for each subject. NaN stands for a missing one."""

import functools
import gc
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, special, stats
from statsmodels.stats.meta_analysis import effectsize_smd
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.nonparametric import rank_compare_2indep

from kernels.arrays import Floats
from monitor.cohort.findings import CONFIDENCE, FEWEST_SUBJECTS, Test, too_few

Z = float(special.ndtri((1 + CONFIDENCE) / 2))
NO_SPREAD = "the values do not vary"
# A spread below this share of the values' size is rounding error.
_NEGLIGIBLE = 1e-12
# Up to this many subjects in two groups, the Mann–Whitney p is exact, with ties or without.
MOST_FOR_EXACT = 60
_METHODS = {"holm": "holm", "fdr": "fdr_bh"}


def known(values: Floats) -> Floats:
    """Return the values that are defined."""
    return values[np.isfinite(values)]


def varies(values: Floats) -> bool:
    """Whether the values differ by more than rounding."""
    return len(values) > 1 and bool(np.ptp(values) > _NEGLIGIBLE * np.abs(values).max())


def mean_interval(values: Floats) -> tuple[float, float]:
    """Return the confidence interval of the mean of known values."""
    if len(values) < FEWEST_SUBJECTS:
        return math.nan, math.nan
    if not varies(values):
        return float(values.mean()), float(values.mean())
    test = one_sample_t(values)
    return test.low, test.high


def welch_t(values: Floats, reference: Floats) -> Test:
    """Compare two groups' means, without taking their spreads to be equal."""
    a, b = known(values), known(reference)
    test = Test(test="t", n=len(a), n_against=len(b), estimate_is="difference of means")
    if note := too_few(min(len(a), len(b))) or NO_SPREAD * (not (varies(a) or varies(b))):
        return replace(test, note=note)
    test = replace(test, mean=float(a.mean()), mean_against=float(b.mean()))
    size = effectsize_smd(a.mean(), a.std(ddof=1), len(a), b.mean(), b.std(ddof=1), len(b))
    result = stats.ttest_ind(a, b, equal_var=False)
    return _with_t(_with_size(test, *size), a.mean() - b.mean(), result)


def mann_whitney(values: Floats, reference: Floats) -> Test:
    """Compare two groups' ranks. The estimate is the ROC area: above 0.5, `values` are higher."""
    a, b = known(values), known(reference)
    test = Test(test="mann_whitney", n=len(a), n_against=len(b), estimate_is="ROC area")
    if note := too_few(min(len(a), len(b))) or NO_SPREAD * (not varies(np.append(a, b))):
        return replace(test, note=note)
    if len(a) + len(b) > MOST_FOR_EXACT:
        u, p = map(float, stats.mannwhitneyu(a, b))
    else:
        doubled = (2 * stats.rankdata(np.append(a, b))).astype(int)  # A tie's rank may be a half.
        own = int(doubled[: len(a)].sum())
        shares = _rank_sum_shares(tuple(sorted(doubled.tolist())), len(a))
        u = (own - len(a) * (len(a) + 1)) / 2
        p = min(1.0, 2 * float(min(shares[: own + 1].sum(), shares[own:].sum())))
    low, high = _roc_interval(area := u / (len(a) * len(b)), a, b)
    return replace(test, estimate=area, low=low, high=high, statistic=u, p=p)


def one_sample_t(values: Floats) -> Test:
    """Test whether a mean is zero."""
    values = known(values)
    test = Test(n=len(values))
    if note := too_few(len(values)) or NO_SPREAD * (not varies(values)):
        return replace(test, note=note)
    return _with_t(test, values.mean(), stats.ttest_1samp(values, 0))


def paired_t(values: Floats, reference: Floats) -> Test:
    """Compare two conditions' means in the subjects who have both."""
    test, higher = one_sample_t(values - reference), int((values > reference).sum())
    if test.n:
        own, other = (float(each.mean()) for each in _complete(values, reference))
        test = replace(test, mean=own, mean_against=other)
    if math.isfinite(test.p):  # The mean change over the changes' SD, less its bias.
        g = test.statistic / math.sqrt(test.n) * (1 - 3 / (4 * test.df - 1))
        test = _with_size(test, g, (1 + g**2 / 2) / test.n)
    return replace(test, test="paired_t", higher=higher, estimate_is="mean difference")


def wilcoxon(values: Floats, reference: Floats) -> Test:
    """Compare two conditions by the signed ranks of the subjects' differences."""
    steps = known(values - reference)
    test = Test(test="wilcoxon", n=len(steps), estimate_is="median difference")
    if note := too_few(len(steps)) or NO_SPREAD * (not steps.any()):
        return replace(test, note=note)
    # With ties, SciPy's default would try every pattern of signs, which takes seconds.
    is_exact = len(steps) <= 50 and steps.all() and len(np.unique(np.abs(steps))) == len(steps)
    w, p = map(float, stats.wilcoxon(steps, method="exact" if is_exact else "approx"))
    higher, median = int((steps > 0).sum()), float(np.median(steps))
    return replace(test, higher=higher, estimate=median, statistic=w, p=p)


def paired_ratio(values: Floats, reference: Floats) -> Test:
    """Return each subject's value as a percentage of their reference, averaged. It has no p."""
    a, b = _complete(values, reference)
    test = Test(test="paired_ratio", n=len(a), estimate_is="percentage (geometric mean)")
    is_positive = bool((np.minimum(a, b) > 0).all())
    if note := too_few(len(a)) or "a percentage needs values above 0" * (not is_positive):
        return replace(test, note=note)
    logs = np.log(a / b)
    estimate, low, high = (100 * np.exp([logs.mean(), *mean_interval(logs)])).tolist()
    return replace(test, estimate=estimate, low=low, high=high)


def pearson(values: Floats, covariate: Floats) -> Test:
    """Correlate a variable with a covariate."""
    return _correlation(Test(test="pearson", estimate_is="r"), *_complete(values, covariate))


def spearman(values: Floats, covariate: Floats) -> Test:
    """Correlate their ranks."""
    ranks = map(stats.rankdata, _complete(values, covariate))
    return _correlation(Test(test="spearman", estimate_is="rho"), *ranks)


def rank_correlations(table: Floats, covariate: Floats) -> Floats:
    """Return Spearman's rho of each row with a covariate, over the row's known values."""
    pairs = (_complete(row, covariate) for row in table)
    return np.array([stats.spearmanr(x, y)[0] if len(set(x)) > 1 else math.nan for x, y in pairs])


def corrected(p_values: Sequence[float], correction: str) -> list[float]:
    """Correct p-values for their number, by "holm" or "fdr". Tests not made do not count."""
    found = np.array(p_values)
    made = np.isfinite(found)
    if made.any():
        # statsmodels collects garbage at each call, which takes 60 ms unless it has nothing to see.
        gc.freeze()
        try:
            found[made] = multipletests(found[made], method=_METHODS[correction])[1]
        finally:
            gc.unfreeze()
    return list(map(float, found))


def _correlation(test: Test, x: Floats, y: Floats) -> Test:
    n = len(x)
    if note := too_few(n, FEWEST_SUBJECTS + 1) or NO_SPREAD * (not (varies(x) and varies(y))):
        return replace(test, n=n, note=note)
    r, p = map(float, stats.pearsonr(x, y))
    # Fisher's interval. Ranks need it wider (Bonett and Wright), which SciPy does not offer.
    reach = Z * math.sqrt((1 + r**2 / 2 if test.test == "spearman" else 1) / (n - 3))
    low, high = (math.tanh(math.atanh(r) + s * reach) if abs(r) < 1 else r for s in (-1, 1))
    return replace(test, n=n, estimate=r, low=low, high=high, df=n - 2, p=p)


def _with_t(test: Test, estimate: float, result: Any) -> Test:
    """Fill a test in from the result of one of SciPy's t-tests."""
    low, high = map(float, result.confidence_interval(CONFIDENCE))
    t, df, p = float(result.statistic), result.df.item(), float(result.pvalue)
    return replace(test, estimate=float(estimate), low=low, high=high, statistic=t, df=df, p=p)


def _with_size(test: Test, g: float, variance: float) -> Test:
    g, reach = float(g), Z * math.sqrt(variance)
    return replace(test, effect_size=g, effect_low=g - reach, effect_high=g + reach)


@functools.lru_cache(maxsize=64)
def _rank_sum_shares(ranks: tuple[int, ...], count: int) -> Floats:
    """Return the share of all draws of so many ranks that gives each sum.

    SciPy's exact test takes no ties, and its permutation test would try every draw in turn.
    """
    ways = np.zeros((count + 1, sum(ranks[-count:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    shares: Floats = ways[-1] / ways[-1].sum()
    return shares


def _complete(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(a) & np.isfinite(b)
    return a[both], b[both]


def _roc_interval(area: float, a: Floats, b: Floats) -> tuple[float, float]:
    """Return DeLong's interval, on the logit scale so that it stays between 0 and 1."""
    if area in (0, 1):
        bound = _least_area_of_perfect_split(len(a), len(b))
        return (bound, 1.0) if area else (0.0, 1 - bound)
    # Brunner and Munzel's variance of the area is the same as DeLong's.
    reach = Z * math.sqrt(rank_compare_2indep(a, b).var_prob) / (area * (1 - area))
    low, high = special.expit(special.logit(area) + np.array([-reach, reach])).tolist()
    return low, high


def _least_area_of_perfect_split(m: int, n: int) -> float:
    """DeLong's variance is zero where groups do not overlap; Newcombe's score interval holds."""

    def excess(area: float) -> float:
        spread = 1 + ((m + n) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
        return 1 - area - Z**2 * area * spread / (m * n)

    return float(optimize.brentq(excess, 0, 1))
