import numpy as np
import pytest

from benchmarks.accuracy import _cohorts
from monitor.cohort import compare, inference, sheets
from monitor.cohort.contrasts import across_lags, contrasts, of_results
from monitor.report.contrasts_section import add_sheet
from monitor.report.document import Document
from tests.monitor.cohort.cohorts import measured, row_with
from tests.monitor.report.pages import Page


@pytest.fixture
def files(tmp_path):
    random = np.random.default_rng(0)
    return [
        _cohorts.write_intervals(tmp_path / f"rr{n}", random, 10 + 4 * n, count=300).name
        for n in range(9)
    ]


def test_a_result_has_one_row_with_the_means_of_those_who_have_both_conditions(tmp_path, files):
    rows = [(file, n % 5, "", "ab"[n // 5]) for n, file in enumerate(files)]
    cohort = measured(tmp_path, "file,subject,group,condition", rows, "sleep")
    statistics = compare(cohort)
    sheet = of_results(cohort, *contrasts(cohort, statistics), brief=True)
    # These recordings are so short that the selected stretch holds all their windows.
    results = [tuple(r[1:6]) for r in sheet.rows if "%" not in r[0] and "all windows" not in r[0]]
    assert len(set(results)) == len(results) == 13
    assert "8 of the preset's figures, then 3 of the usual measures, then 10 of" in sheet.caption
    ratios = cohort.values[cohort.family("figures")][:, 0]
    test = row_with(statistics.tests, test="paired_t", measure="ratio")
    assert (test.mean, test.mean_against) == pytest.approx((ratios[5:].mean(), ratios[:4].mean()))
    shown = dict(zip(sheet.header, sheet.rows[0], strict=True))
    assert float(shown["Mean, a"]) == pytest.approx(ratios[:4].mean(), abs=0.006)


def test_a_covariate_with_two_values_is_counted(tmp_path, files):
    rows = [(files[n], n, "", "FMM"[n], (1, 2, 1)[n], 40 + n) for n in range(3)]
    found = dict(sheets.subjects(measured(tmp_path, "file,subject,group,sex,site,age", rows)).rows)
    assert (found["sex = m"], found["site = 2"], found["age"]) == ("2 of 3", "1 of 3", "41.0 ± 1.0")


@pytest.mark.parametrize("condition", ["", "rest"])
def test_a_column_of_conditions_is_advised_only_if_there_is_none(tmp_path, files, condition):
    rows = [(file, "A", "", condition) for file in files[:2]]
    said = " ".join(measured(tmp_path, "file,subject,group,condition", rows).assumptions)
    assert "were averaged" in said
    assert ("column 'condition'" in said) == (not condition)


@pytest.mark.parametrize(("max_lag", "lags"), [(1, "lag 1"), (3, "lags 1–3")])
def test_lags_cannot_be_taken_for_a_count(tmp_path, files, max_lag, lags):
    rows = [(file, n, "ab"[n // 5]) for n, file in enumerate(files)]
    cohort = measured(tmp_path, "file,subject,group", rows, max_lag=max_lag)
    sheet = across_lags(cohort, *contrasts(cohort, compare(cohort)))
    assert next(row for row in sheet.rows if row[0] == "SD2")[2] == lags


def test_what_rounding_leaves_of_a_zero_is_printed_as_zero():
    rho = inference.spearman(np.arange(7.0), np.array([0.0, 1, 0, 1, 0, 1, 0])).estimate
    assert [sheets.signed(each) for each in (rho, -2.26e-17, -3e-9)] == ["0", "0", "−3e−09"]


def test_a_table_with_too_many_groups_for_a_page_is_continued(tmp_path, files):
    cohort = measured(tmp_path, "file,subject,group", [(file, file, file) for file in files])
    document = Document(tmp_path / "r.html", "")
    add_sheet(document, sheets.subjects(cohort))
    page = Page(document.write()[0])
    assert (page.tags["table"], page.tags["th"]) == (2, 2 + len(files))
    assert "Subjects, continued" in page.text
