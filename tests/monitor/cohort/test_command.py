import csv
import json
import sys

import numpy as np
import pytest

from benchmarks.accuracy import _cohorts
from tests.monitor.cohort.cohorts import write_manifest
from tests.monitor.report.pages import Page

HOSTILE = ("<script>alert(1)</script>", "=1+1", "$x^2$ _@\u202e")


@pytest.fixture
def manifest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    rows = [
        (
            _cohorts.write_intervals(tmp_path / f"rr{n}", random, 10 + n, count=200).name,
            n,
            "ab"[n % 2],
        )
        for n in range(8)
    ]
    return write_manifest(tmp_path, "file,subject,group", rows)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_one_command_gives_the_page_the_figures_and_the_tidy_table(bedside, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random, rows = np.random.default_rng(0), []
    for n in range(8):
        subject, group = HOSTILE[n] if n < 3 else f"S{n}", HOSTILE[n % 2]
        for condition in ("rest", HOSTILE[2]):
            path = _cohorts.write_intervals(tmp_path / f"rr{len(rows)}", random, 10 + n, count=200)
            rows.append((path.name, subject, group, condition, 40 + n * n % 7, 1 + n * 3 % 8, 1))
    rows.append(("<img src=x>.txt", HOSTILE[0], HOSTILE[0], "rest", "", "", ""))
    manifest = write_manifest(tmp_path, "file,subject,group,condition,age,follow_up,event", rows)
    (tmp_path / "mine.toml").write_text(
        'name = "mine"\nseries = "rr"\nmeasures = ["sd2"]\n[settings]\nmax_lag = 2'
    )
    outcome = bedside(
        "cohort", manifest, "--preset", "mine.toml", "--jobs", 1, "--correction", "fdr"
    )
    assert outcome.status == 0, outcome.err
    assert "\u202e" not in outcome.out
    assert "Left out: <img src=x>.txt" in outcome.out

    page, folder = Page(tmp_path / "cohort-report.html"), tmp_path / "cohort-report-files"
    page.assert_is_self_contained()
    for words in ("Between groups", "Between conditions", "Correlation with age", "Survival"):
        assert words in page.text
    assert f"{HOSTILE[1]} against {HOSTILE[0]}" in page.text
    assert "adjusted for age" in page.text
    assert "Benjamini" in page.text
    assert len(list(folder.glob("*.svg"))) == len(list(folder.glob("*.png"))) == page.tags["img"]
    for path in folder.glob("*.csv"):
        cells = [cell for row in table(path) for cell in (*row, *row.values())]
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)

    tidy = table(folder / "data-tidy.csv")
    keys = [(r["subject"], r["condition"], r["lag"], r["measure"]) for r in tidy]
    assert len(set(keys)) == len(keys)
    x = np.loadtxt(tmp_path / "rr2.txt")
    value = tidy[keys.index(("'=1+1", "rest", "2", "sd2"))]["value"]
    assert float(value) == pytest.approx(np.std(x[2:] + x[:-2], ddof=1) / np.sqrt(2))
    assert table(folder / "data-recordings.csv")[-1]["problem"] == "no such file"


def test_json_holds_every_table_with_null_for_what_is_undefined(bedside, manifest):
    outcome = bedside("cohort", manifest, "--json", "--no-report", "--jobs", 1, "--reference", "b")
    found = json.loads(outcome.out, parse_constant=pytest.fail)
    assert (found["schema_version"], found["groups"], found["preset"]) == (1, ["b", "a"], None)
    test = next(t for t in found["tests"] if t["test"] == "mann_whitney")
    assert (test["group"], test["against"], test["n"], test["df"]) == ("a", "b", 4, None)
    assert len(found["recordings"]) == 8
    assert not list(manifest.parent.glob("*.html"))


def test_one_subject_gets_a_report_that_says_there_can_be_no_test(bedside, manifest):
    write_manifest(
        manifest.parent, "file,subject,group", [("rr0.txt", "a", ""), ("x.txt", "b", "")]
    )
    assert bedside("cohort", manifest, "--max-lag", 1, "--jobs", 1).status == 0
    assert "too small for a test" in Page(manifest.with_name("cohort-report.html")).text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--jobs", "0"], "--jobs must be"),
        (["--reference", "c"], "no group or condition 'c'"),
        (["--covariate", "age"], "no covariate 'age'"),
        (["--preset", "asthma", "--series", "rr"], "choose no other series"),
        (["--preset", "asthma", "--jobs", "1"], "needs a breathing signal"),
        (["--by-label", "--jobs", "1"], "no labelled stretches"),
        (["--data", "nowhere"], "no such folder"),
        (["--report", "cohort.csv"], "end its name in .html"),
        (["--report", "cohort.csv/page.html"], "cannot write"),
        (["--report", "taken.html"], "--overwrite"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(bedside, manifest, flags, message):
    manifest.with_name("taken.html").write_text("mine")
    outcome = bedside("cohort", manifest, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err.splitlines()[-1]
    assert manifest.with_name("taken.html").read_text() == "mine"


def test_a_missing_library_names_its_extra(bedside, manifest, monkeypatch):
    monkeypatch.setitem(sys.modules, "lifelines", None)
    outcome = bedside("cohort", manifest)
    assert outcome.status == 2
    assert "'studies' extra" in outcome.err


def test_a_row_that_starts_like_a_comment_is_a_warning(bedside, manifest):
    write_manifest(
        manifest.parent, "subject,file,group", [("#1", "rr0.txt", ""), ("2", "rr1.txt", "")]
    )
    assert "Warning: Recordings were left out" in bedside("cohort", manifest, "--no-report").out
