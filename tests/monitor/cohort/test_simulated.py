"""The four findings that we have no patients for, from simulated files with and without them."""

import numpy as np
import pytest

from benchmarks.accuracy import _cohorts
from monitor.cohort import compare, per_variable
from tests.monitor.cohort.cohorts import measured, row_with, rows_with

HEADER = "file,subject,group"


def significant_lags(tests, **fields):
    found = rows_with(tests, **fields)
    assert len(found) == 20
    assert all(test.p >= 0 for test in found)
    return [test.lag for test in found if test.p_corrected < 0.05]


def two_groups(folder, preset, write, strengths):
    random = np.random.default_rng(0)
    rows = [
        (write(folder / f"{group}{n}", random, strength + random.normal(0, 0.03)).name, "", group)
        for group, strength in zip(("well", "ill"), strengths, strict=True)
        for n in range(12)
    ]
    return compare(measured(folder, HEADER, rows, preset))


def group_p(found, measure):
    return row_with(found.anova, measure=measure, unit_of_analysis="subject", effect="group").p


@pytest.mark.parametrize("ratio_per_ms", [0.96, 1.0])
def test_cirrhosis_sd2_predicts_survival_beyond_the_score_only_if_it_does(tmp_path, ratio_per_ms):
    random, rows = np.random.default_rng(0), []
    for n in range(120):
        score = random.normal(15, 4)
        sd_ms = np.clip(30 - 1.5 * (score - 15) + random.normal(0, 8), 5, 60)
        sd2_ms = sd_ms * np.sqrt(1.8)
        log_hazard = 0.2 * (score - 15) + np.log(ratio_per_ms) * (sd2_ms - 40)
        path = _cohorts.write_intervals(tmp_path / f"s{n}", random, sd_ms)
        rows.append((path.name, n, "", score, *_cohorts.follow_up(random, log_hazard)))
    cohort = measured(tmp_path, f"{HEADER},meld,follow_up,event", rows, "cirrhosis")
    tests = list(per_variable.tests(cohort, cohort.family("sd2"), "holm", log=False))
    adjusted = row_with(tests, test="cox_adjusted", lag=1)
    assert adjusted.low < ratio_per_ms < adjusted.high
    assert adjusted.against == "meld"
    # Alone it predicts either way, because it follows the score.
    assert len(significant_lags(tests, test="cox")) == 20
    assert len(significant_lags(tests, test="cox_adjusted")) == (20 if ratio_per_ms < 1 else 0)


def test_asthma_is_told_best_at_the_lag_that_differs(tmp_path):
    found = two_groups(tmp_path, "asthma", _cohorts.write_breathing, (0.0, 0.4))
    lags = significant_lags(found.tests, test="mann_whitney", measure="r")
    assert 3 in lags
    assert all(lag % 3 == 0 for lag in lags)
    assert row_with(found.tests, test="mann_whitney", measure="r", lag=3).estimate > 0.95
    assert row_with(found.means, group="ill", measure="r_lag3").mean == pytest.approx(0.4, abs=0.06)


def test_temperature_has_a_lower_r_in_the_group_that_was_given_one(tmp_path):
    found = two_groups(tmp_path, "temperature", _cohorts.write_temperatures, (0.88, 0.75))
    assert group_p(found, "r") < 0.001
    difference = row_with(found.tests, test="t", measure="r", lag=1)
    assert difference.low < -0.13 < difference.high < 0


@pytest.mark.parametrize(
    ("preset", "write", "strength"),
    [("asthma", _cohorts.write_breathing, 0.2), ("temperature", _cohorts.write_temperatures, 0.85)],
)
def test_groups_that_are_alike_differ_at_no_lag(tmp_path, preset, write, strength):
    found = two_groups(tmp_path, preset, write, (strength, strength))
    assert group_p(found, "r") > 0.05
    for test in ("t", "mann_whitney"):
        assert significant_lags(found.tests, test=test, measure="r") == []


@pytest.mark.parametrize("ratios", [(0.5, 0.28, 0.23), (0.4, 0.4, 0.4)])
def test_diabetes_ssr_follows_hba1c_only_if_it_does(tmp_path, ratios):
    random, has_effect = np.random.default_rng(0), ratios[0] != ratios[2]
    groups = {"no diabetes": 5.5, "well controlled": 7.2, "poorly controlled": 9.5}
    rows = [
        (_cohorts.write_pulses(tmp_path / f"{g[0]}{n}", random, ssr).name, "", g, hba1c + n / 20)
        for (g, hba1c), ssr in zip(groups.items(), ratios, strict=True)
        for n in range(10)
    ]
    cohort = measured(tmp_path, f"{HEADER},HbA1c", rows, "diabetes")
    tests = list(per_variable.tests(cohort, cohort.family("figures"), "holm", log=False))
    means = rows_with(list(per_variable.means(cohort, cohort.family("figures"))), measure="ssr")
    # The trend takes a little of a slow series with it.
    assert [mean.mean for mean in means] == pytest.approx(ratios, abs=0.06)
    for name in ("pearson", "spearman"):
        found = row_with(tests, test=name, measure="ssr")
        assert (found.high < 0) if has_effect else (found.low < 0 < found.high)
    for name in ("t", "mann_whitney", "tukey"):
        found = row_with(
            tests, test=name, measure="ssr", group="poorly controlled", against="no diabetes"
        )
        assert (found.p < 0.05) == has_effect
