"""Two groups in two conditions: the interaction, adjustment, the log scale and the first page."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.formula.api import mixedlm, ols
from statsmodels.stats.multitest import multipletests

from benchmarks.accuracy import _cohorts
from benchmarks.accuracy.responses import shares_found
from monitor.cohort import compare, headline, inference
from monitor.cohort.adjusting import adjusted_difference
from monitor.cohort.clinical import Outcome
from monitor.cohort.findings import TABLES
from monitor.cohort.survival import NOT_PROPORTIONAL, cox
from monitor.drawing.subjects import draw_subjects
from tests.monitor.cohort.cohorts import measured, row_with
from tests.monitor.report.pages import Page

HEADER = "file,subject,group,condition,age"


@pytest.fixture(scope="module")
def tilted(tmp_path_factory):
    """Tilt halves the controls' variability, and takes a tenth from the patients'."""
    folder, random, rows = tmp_path_factory.mktemp("tilt"), np.random.default_rng(0), []
    for n in range(16):
        group, kept = ("control", 0.5) if n < 8 else ("patient", 0.9)
        sd_ms, age = 40 * random.lognormal(0, 0.2), round(random.normal(50, 9))
        for condition, factor in (("rest", 1), ("tilt", kept * random.lognormal(0, 0.1))):
            path = _cohorts.write_intervals(folder / f"{n}{condition}", random, sd_ms * factor)
            rows.append((path.name, f"S{n}", group, condition, age))
    cohort = measured(folder, HEADER, rows, max_lag=2, hrv=False)
    kept = {f: table for f, table in cohort.values.items() if f.name in ("usual", "r", "sd1")}
    return replace(cohort, values=kept), folder, rows


def wide(cohort, measure):
    table = cohort.to_frame().query(f"measure == '{measure}'")
    table = table.pivot_table("value", ["subject", "group"], "condition").reset_index()
    return table.assign(age=table.subject.map({c.subject: c.covariates[0] for c in cohort.cases}))


def test_the_rate_sdnn_and_rmssd_are_there_by_default(tilted):
    cohort, folder, _ = tilted
    x = np.loadtxt(folder / "0rest.txt")
    own = cohort.to_frame().query("subject == 'S0' and condition == 'rest'").set_index("measure")
    expected = 60_000 / x.mean(), x.std(ddof=1), np.sqrt(np.mean(np.diff(x) ** 2))
    assert own.value[["rate_per_min", "sdnn", "rmssd"]].tolist() == pytest.approx(
        expected, rel=0.01
    )


@pytest.mark.parametrize("log", [False, True])
def test_the_estimates_are_those_of_statsmodels(tilted, log):
    tests, table = compare(tilted[0], log=log).tests, wide(tilted[0], "rmssd")
    back = np.exp if log else np.float64
    if log:
        table[["rest", "tilt"]] = np.log(table[["rest", "tilt"]])
    for name, formula in (("adjusted", "tilt"), ("interaction_adjusted", "I(tilt - rest)")):
        fit = ols(f"{formula} ~ group + age", table).fit(cov_type="HC3", use_t=True)
        ours, term = (
            row_with(tests, test=name, measure="rmssd", condition="tilt"),
            "group[T.patient]",
        )
        expected = *back([fit.params[term], *fit.conf_int().loc[term]]), fit.pvalues[term]
        assert (ours.estimate, ours.low, ours.high, ours.p) == pytest.approx(expected)
    long = table.melt(["subject", "group"], ["rest", "tilt"], "condition")
    mixed = mixedlm("value ~ group * condition", long, groups=long.subject).fit()
    ours, term = row_with(tests, test="interaction", measure="rmssd"), mixed.fe_params.index[-1]
    assert (ours.estimate, ours.statistic) == pytest.approx(
        (back(mixed.params[term]), mixed.tvalues[term]), rel=1e-3
    )
    if log:
        assert ours.low < 0.9 / 0.5 < ours.high
        assert row_with(tests, test="interaction", measure="r", lag=1).scale == "linear"
        paired = {
            name: row_with(tests, test=name, measure="rmssd", group="control").estimate
            for name in ("paired_t", "paired_ratio")
        }
        assert paired["paired_ratio"] == pytest.approx(100 * paired["paired_t"])


def test_the_interaction_keeps_its_level_and_adjustment_removes_a_confounder():
    random = np.random.default_rng(0)
    null = shares_found(random, 400, (8, 20), spreads=(2, 1))
    assert (null["interaction"], null["adjusted"]) == pytest.approx((0.05, 0.05), abs=0.025)
    effect = shares_found(random, 100, (15, 15), effect=1.5, lacking=0.05)
    assert effect["interaction"] > 0.9
    assert effect["estimate"] == pytest.approx(1.5, abs=0.1)
    confounded = shares_found(random, 400, (15, 15), confounding=1.5)
    assert confounded["interaction"] > 0.6
    assert confounded["adjusted"] == pytest.approx(0.05, abs=0.025)
    assert confounded["adjusted estimate"] == pytest.approx(0, abs=0.08)


@pytest.mark.filterwarnings("error")
def test_an_adjustment_that_cannot_be_made_says_why():
    a, b = np.random.default_rng(0).normal(size=(2, 8))
    in_group = np.repeat([[1.0], [0.0]], 8, axis=0)
    assert "repeats the groups" in adjusted_difference(a, b, in_group).note
    assert "too few" in adjusted_difference(a, b, np.nan * in_group).note
    assert "do not vary" in adjusted_difference(0 * a + 3, 0 * b + 3, np.append(a, b)[:, None]).note
    alone = adjusted_difference(a, b, np.eye(16)[:, :1])
    assert (alone.n, alone.estimate) == (7, pytest.approx(a[1:].mean() - b.mean()))


def test_effect_sizes_are_hedges():
    a, b = np.array([1.0, 2, 3, 4, 6]), np.array([0.0, 2, 1, 1, 2])
    pooled = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    test = inference.welch_t(a, b)
    assert test.effect_size == pytest.approx(2 / pooled * (1 - 3 / 31))
    assert test.effect_low < test.effect_size < test.effect_high
    assert inference.paired_t(a, b).effect_size == pytest.approx(2 / (a - b).std(ddof=1) * 0.8)


def test_mann_whitney_is_exact_with_ties_and_without():
    a, b = np.random.default_rng(1).normal((1, 0), 1, (20, 2)).T
    exact = stats.mannwhitneyu(a[:12], b, method="exact")
    assert inference.mann_whitney(a[:12], b).p == pytest.approx(exact.pvalue)
    a, b = a[:4].round(), b[:5].round()
    every_draw = stats.mannwhitneyu(a, b, method=stats.PermutationMethod(n_resamples=np.inf))
    assert inference.mann_whitney(a, b).p == pytest.approx(every_draw.pvalue)


@pytest.mark.parametrize("crossing", [False, True])
def test_hazards_that_cross_are_noticed(crossing):
    random, x = np.random.default_rng(0), np.repeat([0.0, 1.0], 80)
    time = random.weibull(np.where(x, 3.0, 0.7)) if crossing else random.exponential(1 + x)
    test = cox(x, np.column_stack([time, np.ones(160)]), np.empty((160, 0)), 1, "")
    assert (test.p_hazards < 0.05) == (NOT_PROPORTIONAL in test.note) == crossing


def test_the_answer_is_given_in_words(tilted):
    found = compare(tilted[0], primary="SD1@2")
    (test,) = found.main
    assert (test.test, test.measure, test.lag, test.p_corrected) == (
        "interaction",
        "sd1",
        2,
        test.p,
    )
    assert "primary measure is SD1 at lag 2" in found.conclusion[0]
    assert "The data show that patient and control respond differently" in found.conclusion[1]
    assert f"changed by −{-test.mean_against:.1f} ms in" in found.conclusion[1].replace(
        "and by", "changed by"
    )
    assert "do not show" in compare(tilted[0], primary="rate").conclusion[1]
    assert found.to_frame("main").p.tolist() == [test.p]
    assert "respond differently" in found._repr_html_()


def test_a_plot_joins_each_subjects_points(tilted):
    axes = tilted[0].plot(Figure().subplots(), measure="sdnn")
    expected = wide(tilted[0], "sdnn").query("group == 'control'")[["rest", "tilt"]]
    pd.testing.assert_frame_equal(
        expected,
        pd.DataFrame(
            axes.lines[0].get_ydata().reshape(-1, 3)[:, :2], expected.index, expected.columns
        ),
    )


def test_a_line_passes_over_a_condition_that_a_subject_lacks():
    axes = Figure().subplots()
    draw_subjects(axes, {"all": np.array([[1, np.nan, 3]])}, ["rest", "tilt", "recovery"])
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [1, 3, np.nan])


def test_on_a_log_scale_the_figure_and_the_table_have_the_means_that_are_tested(tilted):
    cohort, found = tilted[0], compare(tilted[0], primary="rmssd", log=True)
    logs = np.log(wide(cohort, "rmssd").query("group == 'control'").rest)
    axes = cohort.plot(Figure().subplots(), log=True)
    assert axes.get_yscale() == "log"
    assert axes.collections[0].get_segments()[0][0, 1] == pytest.approx(np.exp(logs.mean()))
    cell = headline.main_table(cohort, found).rows[1][1]
    assert cell == f"{np.exp(logs.mean()):.1f} ×/ {np.exp(logs.std()):.2f}"
    assert {(e.measure, e.scale) for e in found.anova} >= {("r", "linear"), ("sd1", "log")}
    assert (
        "r at lag 1 was not tested on a log" in compare(cohort, primary="r", log=True).warnings[0]
    )


def doubting(cohort, subjects):
    """Give these subjects' recordings a warning."""

    def warned(case):
        observations = tuple(
            replace(o, warnings=(*o.warnings, "Doubtful.")) for o in case.observations
        )
        return replace(case, observations=observations) if case.subject in subjects else case

    return replace(cohort, cases=tuple(map(warned, cohort.cases)))


def test_the_main_test_is_made_again_without_the_doubtful_recordings(tilted):
    assert compare(tilted[0]).sensitivity == ()
    found = compare(doubting(tilted[0], {"S0", "S9"}), primary="rmssd")
    rest = wide(tilted[0], "rmssd").query("subject not in ('S0', 'S9')")
    changes = [(own.tilt - own.rest).to_numpy() for _, own in rest.groupby("group")]
    (again,) = found.sensitivity
    assert again.p == pytest.approx(stats.ttest_ind(*changes, equal_var=False).pvalue)
    assert found.conclusion[-1].startswith("Without the 4 doubtful recordings")
    assert found.conclusion[-1].endswith("14 subjects). The conclusion holds.")
    found = compare(doubting(tilted[0], {f"S{n}" for n in range(6)}), primary="rmssd")
    assert found.conclusion[-1].endswith("no test can be made.")


def test_a_result_that_rests_on_doubtful_recordings_is_said_to(tilted):
    cohort = tilted[0]
    family, spoiled = cohort.family("usual"), {f"S{n}" for n in range(8, 13)}
    raised = [[30.0 * (c.subject in spoiled and c.condition == "tilt")] for c in cohort.cases]
    cohort = replace(doubting(cohort, spoiled), values={family: cohort.values[family] + raised})
    conclusion = compare(cohort, primary="rate").conclusion
    assert "The data show" in conclusion[1]
    assert conclusion[2].endswith("the conclusion depends on what is included.")


def test_three_groups_have_each_comparison_in_a_table(tilted):
    cases = [replace(c, group="old") if int(c.subject[1:]) > 11 else c for c in tilted[0].cases]
    cohort = replace(tilted[0], cases=tuple(cases), groups=("control", "patient", "old"))
    found = compare(cohort, primary="rmssd")
    assert [test.p_corrected for test in found.main] == pytest.approx(
        multipletests([test.p for test in found.main], method="holm")[1]
    )
    rows = headline.comparisons(cohort, found).rows
    assert [row[0] for row in rows[::2]] == [
        "RMSSD (ms), primary",
        "Heart rate (/min)",
        "SDNN (ms)",
    ]
    assert rows[1][1] == "old against control, change to tilt"
    assert rows[1][2].startswith(f"{found.main[1].estimate:.1f} (")


def test_survival_is_put_in_words_beside_several_groups_and_has_its_unit(tilted):
    cases = [
        replace(c, group="abc"[n % 3], condition="", outcome=Outcome(1 + n * 5 % 7, n % 5 > 0))
        for n, c in enumerate(tilted[0].cases[::2])
    ]
    cohort = replace(
        tilted[0],
        manifest=replace(tilted[0].manifest, follow_up="follow_up"),
        cases=tuple(cases),
        groups=tuple("abc"),
        conditions=("",),
        values={(usual := tilted[0].family("usual")): tilted[0].values[usual][::2]},
    )
    found = compare(cohort, primary="rate")
    assert "heart rate is related to survival" in found.conclusion[2]
    assert "has 1 more" in found.conclusion[3]
    assert headline.comparisons(cohort, found).rows[2][2].endswith(") per 1 /min")


def test_every_table_is_a_frame_with_its_columns_even_if_empty(tilted):
    found = compare(tilted[0])
    assert {name: len(found.to_frame(name)) for name in TABLES} == {
        name: len(getattr(found, name)) for name in TABLES
    }
    assert "published" in found.to_frame("published").columns
    assert tilted[0].to_frame("recordings").file.tolist() == [row[0] for row in tilted[2]]
    with pytest.raises(ValueError, match="choose from"):
        tilted[0].to_frame("tests")


def test_the_first_page_has_the_answer_and_every_omission_is_named(
    tilted, bedside, tmp_path, monkeypatch
):
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    _, folder, rows = tilted
    rows = [*rows[:-1], ("lost.txt", *rows[-1][1:])]
    for n in range(5):
        intervals = np.where(np.arange(400) % 8, 800.0 + np.arange(400) % 3, 100)
        np.savetxt(folder / f"noisy{n}.txt", intervals)
        rows.append((f"noisy{n}.txt", f"N{n}", "control", "rest", ""))
    pd.DataFrame(rows, columns=HEADER.split(",")).to_csv(
        manifest := tmp_path / "m.csv", index=False
    )
    flags = "--data", folder, "--max-lag", 1, "--jobs", 1, "--report", tmp_path / "r.html"
    assert "no measure 'rmsd'" in bedside("cohort", manifest, *flags, "--primary", "rmsd").err
    found = json.loads(bedside("cohort", manifest, *flags, "--primary", "rmssd", "--json").out)
    warnings = " ".join(found["warnings"])
    assert "paired tests leave them out: S15, N0, N1, N2, N3, N4." in warnings
    assert all(f"noisy{n}.txt" in warnings for n in range(5))
    html, page = (tmp_path / "r.html").read_text("utf-8"), Page(tmp_path / "r.html")
    first, unfolded = html.partition('<div class="new-page">')[0], html.partition("<details>")[0]
    assert (first.count("<table"), first.count("<figure"), unfolded.count("<table")) == (1, 1, 4)
    assert "respond differently" in first
    assert "Heart rate (/min)" in first
    assert "21 of 21 subjects: 13 control and 8 patient, in rest and tilt" in first
    assert all(name in first for name in ("lost.txt", "noisy4.txt"))
    assert all(name in unfolded for name in ("lost.txt", "noisy4.txt"))
    assert found["conclusion"][1] in page.text
