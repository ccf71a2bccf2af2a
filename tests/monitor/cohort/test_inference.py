"""Each statistic agrees with a library's, or with a slow and obvious computation."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from monitor.cohort import inference
from monitor.cohort.anova import Anova
from monitor.cohort.shapes import quadratic
from monitor.cohort.survival import cox, hazard_step
from tests.monitor.cohort.cohorts import row_with, rows_with

RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(1, 2, 14), RANDOM.normal(0, 1, 23)
CURVES = {
    name: RANDOM.normal(size=(n, 5)).cumsum(axis=1) + RANDOM.normal(shift, 1, (n, 1))
    for name, n, shift in (("a", 7, 0), ("b", 11, 1), ("c", 9, 2))
}
LONG = pd.DataFrame(
    (name, f"{name}{row}", lag, value)
    for name, table in CURVES.items()
    for (row, lag), value in np.ndenumerate(table)
).set_axis(["group", "subject", "lag", "y"], axis=1)


def assert_like(test, theirs):
    assert (test.statistic, test.p) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert (test.low, test.high) == pytest.approx(tuple(theirs.confidence_interval()))


def test_t_tests_agree_with_scipy_and_skip_what_is_missing():
    assert_like(inference.welch_t(np.append(A, np.nan), B), stats.ttest_ind(A, B, equal_var=False))
    holed = np.where(np.arange(14) == 3, np.nan, A)
    paired = inference.paired_t(holed, B[:14])
    assert_like(paired, stats.ttest_rel(np.delete(A, 3), np.delete(B[:14], 3)))
    assert (paired.n, paired.higher) == (13, (holed > B[:14]).sum())
    assert inference.wilcoxon(A, B[:14]).p == pytest.approx(stats.wilcoxon(A, B[:14]).pvalue)


def test_the_roc_area_counts_pairs_and_has_delongs_interval():
    a, b = A.round(), B.round()
    wins = (a[:, None] > b) + 0.5 * (a[:, None] == b)
    area = wins.mean()
    error = np.sqrt(wins.mean(axis=1).var(ddof=1) / 14 + wins.mean(axis=0).var(ddof=1) / 23)
    reach = 1.959964 * error / (area * (1 - area))
    test = inference.mann_whitney(a, b)
    assert (test.estimate, test.statistic) == pytest.approx((area, wins.sum()))
    assert special.logit([test.low, test.high]) - special.logit(area) == pytest.approx(
        [-reach, reach]
    )
    a, b = np.tile(a, 2), np.tile(b, 2)  # Too many for the exact test.
    assert inference.mann_whitney(a, b).p == stats.mannwhitneyu(a, b).pvalue


def test_the_roc_interval_covers_the_true_area_95_times_in_100():
    random, true = np.random.default_rng(1), special.ndtr(1 / np.sqrt(2))
    tests = [inference.mann_whitney(*random.normal([[1], [0]], 1, (2, 20))) for _ in range(600)]
    assert np.mean([test.low < true < test.high for test in tests]) == pytest.approx(
        0.955, abs=0.025
    )


def test_groups_that_do_not_overlap_still_have_an_interval():
    few, many = (inference.mann_whitney(np.arange(n) + 100.0, np.arange(n) + 0.0) for n in (4, 40))
    assert 0.5 < few.low < many.low < many.high == many.estimate == 1
    assert inference.mann_whitney(np.arange(4.0), np.arange(4.0) + 9).high == 1 - few.low


def test_correlations_agree_with_scipy():
    x, y = A.round(), (A + B[:14]).round()
    ours, theirs = inference.pearson(x, y), stats.pearsonr(x, y)
    expected = (*theirs, *theirs.confidence_interval())
    assert (ours.estimate, ours.p, ours.low, ours.high) == pytest.approx(expected)
    ours = inference.spearman(np.append(x, 9), np.append(y, np.nan))
    assert (ours.estimate, ours.p) == pytest.approx(tuple(stats.spearmanr(x, y)))
    rows = np.array([x, np.where(np.arange(14) < 9, x, np.nan)])
    expected = [stats.spearmanr(x[:n], y[:n]).statistic for n in (14, 9)]
    assert inference.rank_correlations(rows, y) == pytest.approx(expected)


def test_a_percentage_one_way_is_the_inverse_of_the_other():
    a, b = np.exp(A), np.exp(B[:14])
    there, back = inference.paired_ratio(a, b), inference.paired_ratio(b, a)
    assert there.estimate * back.estimate == pytest.approx(100**2)
    assert inference.paired_ratio(0.4 * a, a).estimate == pytest.approx(40)
    assert "above 0" in inference.paired_ratio(A, B[:14]).note


@pytest.mark.parametrize(
    ("correction", "expected"), [("holm", [0.08, 0.003, 0.08]), ("fdr", [0.06, 0.003, 0.06])]
)
def test_corrections_count_only_the_tests_made(correction, expected):
    found = inference.corrected([np.nan, 0.04, 0.001, 0.06], correction)
    np.testing.assert_allclose(found, [np.nan, *expected])
    assert np.isnan(inference.corrected([np.nan], correction)).all()


@pytest.mark.parametrize(
    "test",
    ["welch_t", "mann_whitney", "paired_t", "wilcoxon", "pearson", "spearman"],
)
@pytest.mark.parametrize(("values", "note"), [([1, 2], "too few"), ([3] * 6, "do not vary")])
@pytest.mark.filterwarnings("error")
def test_a_test_that_cannot_be_made_says_why(test, values, note):
    found = getattr(inference, test)(np.array(values, float), np.array(values, float))
    assert note in found.note
    assert np.isnan(found.p)


def test_the_two_way_table_agrees_with_statsmodels_for_unequal_groups():
    theirs = anova_lm(ols("y ~ C(group) * C(lag)", LONG).fit(), typ=2)
    ours = rows_with(list(Anova(CURVES).effects()), unit_of_analysis="value")
    np.testing.assert_allclose(
        [(each.f, each.df, each.p) for each in ours], theirs[["F", "df", "PR(>F)"]][:3]
    )


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_by_subject_the_interaction_is_tested_against_what_subjects_leave():
    effects = rows_with(list(Anova(CURVES).effects()), unit_of_analysis="subject")
    models = (ols(f"y ~ C(subject) + {x}", LONG).fit() for x in ("C(lag)", "C(group):C(lag)"))
    f, _, df = (full := list(models))[1].compare_f_test(full[0])
    pooled = sum((len(each) - 1) * np.cov(each.T) for each in CURVES.values())
    centring = np.eye(5) - 1 / 5
    roots = np.linalg.eigvalsh(centring @ pooled @ centring)
    epsilon = roots.sum() ** 2 / (4 * (roots**2).sum())
    found = row_with(effects, effect="group × lag")
    assert (found.f, found.df, found.df_error) == pytest.approx((f, df * epsilon, 96 * epsilon))


def test_by_subject_two_groups_are_compared_as_welch_would_their_means():
    a, b = CURVES["a"], CURVES["b"]
    found = row_with(Anova({"a": a, "b": b}).effects(), unit_of_analysis="subject", effect="group")
    assert found.p == pytest.approx(stats.ttest_ind(a.mean(1), b.mean(1), equal_var=False).pvalue)


def test_by_subject_the_lag_effect_is_that_of_repeated_measures():
    table = CURVES["a"]
    twice = pd.concat(
        [LONG[LONG.group == "a"].assign(subject=lambda t, k=k: t.subject + k) for k in "xy"]
    )
    theirs = AnovaRM(twice, "y", "subject", ["lag"]).fit().anova_table["F Value"].iloc[0]
    effects = Anova({"x": table, "y": table}).effects()
    # The groups take one of the 13 degrees of freedom between subjects.
    found = row_with(effects, unit_of_analysis="subject", effect="lag")
    assert found.f == pytest.approx(theirs * 12 / 13)


@pytest.mark.parametrize("groups", ["ab", "abc"])
def test_tukey_agrees_with_scipy(groups):
    theirs = stats.tukey_hsd(*(CURVES[name][:, 0] for name in groups))
    (ours,) = Anova({name: CURVES[name][:, :1] for name in groups}).tukey("b", "a")
    low, high = theirs.confidence_interval()
    expected = theirs.statistic[1, 0], theirs.pvalue[1, 0], low[1, 0], high[1, 0]
    assert (ours.estimate, ours.p, ours.low, ours.high) == pytest.approx(expected)


def test_tukey_at_a_lag_uses_the_error_of_the_whole_table():
    fit = ols("y ~ C(group) * C(lag)", LONG).fit()
    step = CURVES["c"][:, 3].mean() - CURVES["a"][:, 3].mean()
    q = abs(step) / np.sqrt(fit.mse_resid / 2 * (1 / 9 + 1 / 7))
    found = Anova(CURVES).tukey("c", "a")[3]
    assert found.p == pytest.approx(stats.studentized_range.sf(q, 3, fit.df_resid))


def test_an_analysis_of_variance_leaves_out_what_is_too_small_and_says_so():
    holed = np.vstack([CURVES["a"], [1, 2, 3, 4, np.nan]])
    fit = Anova({"a": holed, "b": CURVES["b"], "tiny": CURVES["c"][:2]})
    first = next(fit.effects())
    assert (first.n, first.note) == (18, "without tiny: too few subjects")
    assert first.p == next(Anova({name: CURVES[name] for name in "ab"}).effects()).p
    assert "too few subjects: 2" in fit.tukey("tiny", "a")[0].note


def test_with_no_effect_only_the_test_by_subject_keeps_its_level():
    random, rejected = np.random.default_rng(2), []
    for _ in range(400):
        curves = {
            name: random.normal(0, 3, (n, 1)) + random.normal(size=(n, 20)).cumsum(axis=1)
            for name, n in (("a", 12), ("b", 20))
        }
        effects = [each for each in Anova(curves).effects() if each.effect != "lag"]
        rejected.append([each.p < 0.05 for each in effects])
    by_value, _, by_subject, interaction = np.mean(rejected, axis=0)
    assert by_value > 0.5
    assert (by_subject, interaction) == pytest.approx((0.05, 0.05), abs=0.03)


def test_the_quadratic_is_fitted_to_the_mean_and_tested_on_subjects():
    lags = np.arange(1, 11)
    curves = -0.02 * lags**2 + 0.5 * lags + np.random.default_rng(3).normal(0, 0.3, (12, 10))
    terms, covariance = np.polyfit(lags, curves.mean(axis=0), 2, cov=True)
    fit = quadratic(np.vstack([curves, np.full(10, np.nan)]))
    assert (fit.n, fit.square, fit.linear, fit.constant) == pytest.approx((12, *terms))
    assert fit.p == pytest.approx(2 * stats.t.sf(abs(terms[0]) / np.sqrt(covariance[0, 0]), 7))
    own = np.polyfit(lags, curves.T, 2)[0]
    assert fit.p_subjects == pytest.approx(stats.ttest_1samp(own, 0).pvalue)


@pytest.fixture
def followed():
    random = np.random.default_rng(4)
    score = random.normal(size=80)
    x = 50 + 15 * (0.6 * score + 0.8 * random.normal(size=80))
    time = np.ceil(20 * random.exponential(np.exp(0.04 * (x - 50) - 0.8 * score)))
    return x, np.column_stack([np.minimum(time, 40), time < 40]), score[:, None]


@pytest.mark.parametrize("adjusted", [0, 1])
def test_cox_agrees_with_statsmodels(followed, adjusted):
    x, outcomes, score = followed
    terms = np.column_stack([x, score[:, :adjusted]])
    theirs = PHReg(outcomes[:, 0], terms, outcomes[:, 1], ties="efron").fit()
    ours = cox(x, outcomes, score[:, :adjusted], 1.0, "ms")
    expected = (*np.exp([theirs.params[0], *theirs.conf_int()[0]]), theirs.pvalues[0])
    assert (ours.estimate, ours.low, ours.high, ours.p) == pytest.approx(expected, rel=1e-3)
    assert (ours.estimate_is, ours.events) == ("hazard ratio per 1 ms", outcomes[:, 1].sum())


def test_a_small_variable_has_its_hazard_ratio_for_a_step_of_its_own_size(followed):
    x, outcomes, score = followed
    assert (hazard_step(x), hazard_step(x / 1e4)) == (1, 0.001)
    per_ms, small = (cox(v, outcomes, score, hazard_step(v), "") for v in (x, x / 1e4))
    assert small.estimate == pytest.approx(per_ms.estimate**10)


@pytest.mark.filterwarnings("error")
def test_a_cox_model_that_cannot_be_fitted_says_why(followed):
    x, outcomes, score = followed
    everyone = np.column_stack([np.arange(1.0, 81), np.ones(80)])
    assert "does not converge" in cox(np.arange(80.0), everyone, score[:, :0], 1, "").note
    assert "does not converge" in cox(x, outcomes, 2 * x[:, None], 1, "").note
    assert "too few events: 0" in cox(x, outcomes * [1, 0], score, 1, "").note
    assert "under 10 events" in cox(x[:15], outcomes[:15], score[:15], 1, "").note
