"""Rows that are added to the tables at run time reach recordings, exports, reports and cohorts."""

import csv

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.kinds import Form, Traits, add_kind
from acquisition.source import Channel, Samples, SourceInfo
from monitor import Settings, analyze, lag_curves, open_source
from monitor.cohort import compare
from monitor.export.files import export
from monitor.model.measures import Group, Measure, add_measure
from monitor.model.series import Need, Series, add_series
from monitor.model.signals import Signal, add_signal
from monitor.report import write_cohort_report, write_report
from tests import tables
from tests.monitor.cohort.cohorts import measured, row_with
from tests.monitor.recording.runs import record
from tests.monitor.report.pages import Page


def readings(seed):
    return np.random.default_rng(seed).normal(50 + seed, 2, 90).round(1)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    """Add the rows, and return a function that records the readings of a seed."""
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    with tables.restored():
        kind = add_kind("glow", Traits(Form.READING, ("glow",)))
        add_signal(
            Signal(
                kind=kind,
                described="a glow",
                title="Glow",
                short_title="Glow",
                unit="lx",
                colours=("#ffffff", "#000000"),
                method="The glow was read every {lag}.",
            )
        )
        needs = (Need((kind,)),)
        add_series(Series(name="light", title="Light", unit="lx", needs=needs, window_count=30))
        add_measure(
            Measure(
                name="girth",
                title="Girth",
                group=Group.CURVE,
                over_lags=lambda curves: curves.sd1 + curves.sd2,
                method="Girth is SD1 plus SD2.",
            )
        )
        add_measure(
            Measure(
                name="double",
                title="Double",
                group=Group.COMPANION,
                of_window=lambda _, companions: 2 * companions.mean,
                method="Double is twice the mean.",
            )
        )

        def make(seed):
            path, info = tmp_path / f"{seed}.bedside", SourceInfo((Channel("G", kind, "lx", 1.0),))
            record(path, info, [Samples("G", readings(seed))], Settings())
            return path

        yield make


def test_a_recording_of_them_is_read_back_and_exported(recorded, tmp_path):
    source, values = open_source(recorded(0)), readings(0)
    assert source.info.channels[0].kind == "glow"
    np.testing.assert_array_equal(source.recording.events()["G"].amplitude, values)
    for kind in ("beats", "curves"):
        export(source, tmp_path / f"{kind}.csv", kind, source.settings)
    assert [float(row["value"]) for row in rows_of(tmp_path / "beats.csv")] == values.tolist()
    first = rows_of(tmp_path / "curves.csv")[0]
    window = values[: int(float(first["time_s"])) + 1][-30:]
    curves = lag_curves(window)
    assert (first["series"], first["lag"]) == ("light", "1")
    assert float(first["girth"]) == pytest.approx(curves.sd1[0] + curves.sd2[0])
    assert float(first["double"]) == pytest.approx(2 * window.mean())


def test_a_report_has_their_tables_and_methods(recorded, tmp_path):
    page, *files = write_report(tmp_path / "r.html", analyze(open_source(recorded(0))))
    text, curves = Page(page).text, lag_curves(readings(0))
    for words in ("Girth (lx)", "The glow was read", "SD1 plus SD2", "twice the mean"):
        assert words in text
    by_name = {file.name: file for file in files}
    girth = [float(row["girth"]) for row in rows_of(by_name["table-1-light-lags.csv"])]
    np.testing.assert_allclose(girth, curves.sd1 + curves.sd2)
    (row,) = rows_of(by_name["table-2-light-measures.csv"])
    assert float(row["Double (lx)"]) == pytest.approx(2 * readings(0).mean())
    assert "girth" in rows_of(by_name["data-light-trends.csv"])[0]


def test_a_cohort_keeps_and_compares_them(recorded, tmp_path):
    rows = [(recorded(seed).name, seed, "ab"[seed // 3]) for seed in range(6)]
    cohort = measured(tmp_path, "file,subject,group", rows, max_lag=2)
    curves = lag_curves(readings(0), max_lag=2)
    assert cohort.preset.series == "light"
    np.testing.assert_allclose(cohort.values[cohort.family("girth")][0], curves.sd1 + curves.sd2)
    statistics, means = compare(cohort), np.array([readings(seed).mean() for seed in range(6)])
    test = row_with(statistics.tests, test="t", measure="double")
    assert test.estimate == pytest.approx(2 * (means[3:].mean() - means[:3].mean()))
    text = Page(write_cohort_report(tmp_path / "c.html", cohort, statistics)[0]).text
    assert "Double (lx)" in text
    assert "SD1 plus SD2" in text


def test_workers_that_lack_an_added_measure_are_refused(recorded, tmp_path):
    for seed in range(3):
        np.savetxt(tmp_path / f"rr{seed}.txt", 750 + readings(seed))
    with pytest.raises(UserError, match="lacks an added measure"):
        measured(tmp_path, "file,subject,group", [("rr*.txt", "", "a")], jobs=2)
