"""Segments, phases and bad stretches: in results, in the command's output and in a report."""

import csv
import json
import pickle
from datetime import datetime

import edfio
import numpy as np
import pandas as pd
import pytest

import monitor
from acquisition.kinds import Kind
from acquisition.simulator import SimulatedPatient
from monitor.report import time_plots
from tests.monitor.report.pages import Page

RR_MS = 800 + 30 * np.sin(np.arange(1300) * 1.3) + np.random.default_rng(0).normal(0, 5, 1300)
ENDS_S = RR_MS.cumsum() / 1000


@pytest.fixture(scope="module")
def ecg():
    """Three minutes, with a flat line from 60 to 80 s."""
    samples = SimulatedPatient().signal(Kind.ECG, 180)
    samples[60 * 256 : 80 * 256] = 0
    return samples


@pytest.fixture
def night(tmp_path, ecg):
    path, began = tmp_path / "night.edf", datetime(2025, 3, 4, 23, 59)
    signal = edfio.EdfSignal(ecg, 256, label="ECG", physical_dimension="mV")
    recording = edfio.Recording(startdate=began.date())
    edfio.Edf([signal], starttime=began.time(), recording=recording).write(path)
    (tmp_path / "labels.csv").write_text("start,end,label\n90,180,after\n0,45,rest\n45,90,rest\n")
    return path


def test_each_segment_has_the_figures_of_its_own_values():
    table = monitor.analyze(RR_MS).segments(300, ["sd1@5", "lf_hf"]).to_frame()
    assert table.start_s.tolist() == [0, 300, 600, 900]
    assert (table.end_s.iloc[-1], table["count"].sum()) == (pytest.approx(ENDS_S[-1]), len(RR_MS))
    for row in table.to_dict("records")[:3]:
        own = RR_MS[(row["start_s"] < ENDS_S) & (row["end_s"] >= ENDS_S)]
        assert row["rate_per_min"] == pytest.approx(60_000 / own.mean())
        assert row["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(own) ** 2)))
        assert row["sd1@5"] == pytest.approx(monitor.lag_curves(own).sd1[4])
        assert row["lf_hf"] == pytest.approx(monitor.hrv(own)["lf_hf"], rel=0.02)
        assert (row["share_rejected"], row["doubts"]) == (0, "")
        assert row["coverage"] > 0.99


@pytest.mark.parametrize("gaps", ["break", "join"])
def test_a_hole_shows_in_coverage_and_verdict_and_an_empty_segment_keeps_its_row(gaps):
    holed = np.concatenate((np.full(150, 1000), [450_000], np.full(290, 1000), [1500, 500] * 5))
    table = monitor.analyze(holed, signal="rr", gaps=gaps).segments(300).to_frame()
    assert table.coverage.tolist() == pytest.approx([0.5, 0, 1], abs=0.01)
    assert ["too_little_covered" in doubts for doubts in table.doubts] == [True, True, False]
    assert np.isnan([table.sd1[1], table.rate_per_min[1], table.share_rejected[1]]).all()
    assert table.share_rejected[2] > 0.02


def test_the_first_reading_is_in_the_first_segment():
    results = monitor.analyze(np.full(50, 34.0), signal="temperature", unit="C", rate_hz=1 / 60)
    assert results.segments(600).to_frame()["count"].sum() == 50


def test_one_ectopic_beat_is_no_bad_stretch_but_a_cluster_a_hole_and_fibrillation_are():
    values = RR_MS.copy()
    for beat in (100, 300, 304, 308, 312):
        values[beat : beat + 2] += (-300, 300)
    values[600] = 30_000
    values[900:] = np.random.default_rng(0).uniform(450, 1100, 400)
    ends_s = values.cumsum() / 1000
    cluster, hole, *rest = monitor.analyze(values, signal="rr").bad_stretches()
    assert (cluster.start_s, cluster.end_s) == pytest.approx(ends_s[[299, 313]])
    assert cluster.reasons == ("8 of 14 rejected (8 ectopic)",)
    assert (hole.start_s, hole.duration_s) == pytest.approx((ends_s[599], 30))
    assert hole.reasons == ("no data for 30 s",)
    assert min(each.start_s for each in rest) >= ends_s[898]
    assert [s.end_s for s in rest if s.reasons == ("irregular rhythm",)] == pytest.approx(
        ends_s[-1:]
    )


def test_the_command_gives_segments_phases_and_bad_stretches_by_the_clock(bedside, night):
    words = (
        "analyze",
        night,
        "--every",
        "1min",
        "--labels",
        night.with_name("labels.csv"),
        "--by-label",
    )
    found = json.loads(bedside(*words, "--json").out)
    assert [each["clock"] for each in found["segments"]] == [
        "2025-03-04T23:59:00",
        "2025-03-05T00:00:00",
        "2025-03-05T00:01:00",
    ]
    assert [s["series"][0]["verdict"]["doubtful"] for s in found["segments"]] == [
        False,
        True,
        False,
    ]
    for key in ("phases", "labels"):
        assert [(p["label"], p["start_s"], p["duration_s"]) for p in found[key]] == [
            ("rest", 0, 90),
            ("after", 90, 90),
        ]
    (bad,) = found["bad_stretches"]
    assert (bad["start_s"], bad["end_s"]) == pytest.approx((60, 80), abs=3)
    assert bad["reasons"][0].startswith("flat for")
    text = bedside(*words).out
    assert "0:01:00  00:00:00" in text
    assert "too little covered" in text.split("segments")[-1]
    assert "2025-" not in bedside(*words, "--json", "--anonymise").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--every", "0"], "at least 1 s"),
        (["--every", "60", "--measure", "sd3"], "no measure 'sd3'"),
        (["--every", "60", "--measure", "sd1@21"], "from 1 to the largest, 20"),
        (["--every", "60", "--measure", "rmssd@2"], "has no lags"),
        (["--measure", "sd1"], "add --every"),
    ],
)
def test_mistakes_are_refused(bedside, night, flags, words):
    outcome = bedside("analyze", night, *flags)
    assert outcome.status == 2
    assert words in outcome.err


def test_the_report_shows_the_ecg_of_the_bad_stretch_unless_it_is_anonymous(
    bedside, night, ecg, monkeypatch
):
    monkeypatch.setattr("monitor.report.document.render", lambda figure: (b"", b""))
    drawn, draw = [], time_plots.ecg_strips
    monkeypatch.setattr(time_plots, "ecg_strips", lambda *a: drawn.append(a[0]) or draw(*a))
    page, labels = night.with_name("r.html"), night.with_name("labels.csv")
    words = "analyze", night, "--every", "60", "--labels", labels, "--report", page, "--overwrite"
    assert bedside(*words, "--from", "10").status == 0
    text = Page(page).text
    for part in ("tachogram", "23:59:10 to 00:02:00", "Bad stretches", "flat for", "Segments"):
        assert part in text
    with next(page.with_name("r-files").glob("*rr-phases.csv")).open(encoding="utf-8-sig") as file:
        assert [row["label"] for row in csv.DictReader(file)] == ["rest", "after"]
    ((strip,),) = drawn
    assert strip.span[0] < 60 < strip.span[1]
    assert strip.samples == pytest.approx(ecg[(strip.time * 256).round().astype(int)], abs=1e-3)
    assert len(strip.samples) == 2560

    assert bedside(*words, "--anonymise").status == 0
    assert len(drawn) == 1
    assert "23:59" not in Page(page).text


def test_they_are_tables_in_a_notebook_and_results_still_pickle(night):
    results = monitor.analyze(night)
    segments, bad = results.segments(60), results.bad_stretches()
    assert segments.to_frame().clock[1] == pd.Timestamp("2025-03-05")
    assert "flat" in bad.to_frame().reasons[0]
    for empty in (results.phases(), monitor.analyze(RR_MS).bad_stretches()):
        assert empty.to_frame().empty
        assert empty._repr_html_()
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert segments.plot(ax, "rmssd").get_ylabel() == "RMSSD (ms)"
    assert len(pickle.loads(pickle.dumps(results)).segments(60)) == 3
