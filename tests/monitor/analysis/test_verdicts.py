"""What is doubtful is said to be, in the same way live and afterwards, and wherever it is shown."""

import json

import numpy as np
import pytest

from acquisition.selection import Stream
from acquisition.simulator import SimulatedPatient
from acquisition.source import Intervals, Kind, Stretch
from benchmarks.accuracy.leads import as_source
from benchmarks.speed._stepped import SteppedSession
from monitor import Engine, Settings, Window, analyze, hrv, lag_bands, open_source
from monitor.daemon.messages import snapshot_message
from monitor.model.verdict import Doubt
from monitor.ward.tiles import Tiles
from tests import needs
from tests.monitor.engine.runs import STRAP, Run, recut
from tests.monitor.report.pages import Page
from tests.monitor.report.test_recording import table


def steady(count, sd_ms=20, seed=0):
    return np.random.default_rng(seed).normal(800, sd_ms, count).round()


def troubled():
    """Return 20 min with a gap of 30 s at 240 s, and every other beat ectopic from 600 to 660 s."""
    values = steady(1500)
    values[300], values[720:800] = 30_000, np.tile([500, 1100], 40)
    return values


def series(values, **settings):
    source = Stream(STRAP, lambda: iter([Intervals("RR", values)]))
    return analyze(source, Settings(**settings)).series["rr"]


def saved(folder, values):
    np.savetxt(folder / "rr.txt", values, "%d")
    return folder / "rr.txt"


@pytest.mark.parametrize(
    ("span", "doubt", "lenient"),
    [
        ((0, 20), Doubt.TOO_FEW_PAIRS, {"least_pairs": 10}),
        ((180, 300), Doubt.TOO_LITTLE_COVERED, {"least_covered": 0.7}),
        ((570, 690), Doubt.TOO_MUCH_REJECTED, {"most_rejected": 0.7}),
    ],
)
@pytest.mark.parametrize("gaps", ["break", "join"])
def test_each_doubt_has_its_cause_and_its_setting(span, doubt, lenient, gaps):
    strict, other = (series(troubled(), gaps=gaps, **each) for each in ({}, lenient))
    assert strict.between(*span).verdict().doubts == doubt
    assert strict.within([Stretch(*span, "")]).verdict().doubts == doubt
    assert not other.between(*span).verdict().doubtful
    assert not strict.between(900, 1020).verdict().doubtful


def test_only_the_high_lags_of_a_short_stretch_are_doubtful():
    verdict = series(steady(41)).verdict()
    assert not verdict.doubtful
    assert verdict.to_dict()["doubtful_lags"] == list(range(12, 21))


def test_real_recordings_get_their_reasons():
    def doubts(name):
        return analyze(open_source(needs.data(name))).series["rr"].verdict().doubts

    assert doubts("rr_cohorts/nsr016_rr_secs.txt") == Doubt.TOO_LITTLE_COVERED
    assert Doubt.IRREGULAR_RHYTHM in doubts("mitdb/201.hea")
    assert not doubts("mitdb/115.hea")
    session = SteppedSession(open_source(needs.data("mitdb/208.hea")), Settings()).run_to(627)
    assert session.view().snapshot.series[0].windows[0].is_doubtful("r")


def test_a_paced_heart_is_said_to_be():
    found = analyze(open_source(needs.data("cinc2015/a670s.hea"))).series["rr"]
    assert Doubt.PACED_RHYTHM in found.verdict().doubts


def test_intervals_from_pure_noise_are_doubtful():
    patient = SimulatedPatient(kinds=[Kind.ECG], duration_s=400, block_s=400)
    lead, rate_hz = next(patient.blocks()).values.copy(), patient.info.channels[0].rate_hz
    noisy = slice(round(150 * rate_hz), round(270 * rate_hz))
    lead[noisy] = np.random.default_rng(0).normal(0, 3 * lead.std(), len(lead[noisy]))
    found = analyze(as_source(rate_hz, lead)).series["rr"]
    assert found.between(150, 270).verdict().doubtful
    assert not found.between(20, 140).verdict().doubtful


@pytest.mark.parametrize("gaps", ["break", "join"])
@pytest.mark.parametrize("window", [Window("rr", 120), Window("rr", count=150)], ids=str)
def test_live_steps_have_the_evidence_of_offline_ones_however_they_are_cut(window, gaps):
    values, whole = troubled(), series(troubled(), gaps=gaps)
    offline = whole.evidence_of(window, whole.sliding(window))
    blocks = recut([Intervals("RR", values)], np.random.default_rng(0), 9)
    run = Run(STRAP, blocks, Settings(windows=(window,), gaps=gaps))
    steps = [s.evidence for update in run.updates for news in update.series for s in news.steps]
    live = [each[index] for each in steps for index in range(len(each))]
    assert [each.verdict.doubts for each in live] == offline.doubts[: len(live)].tolist()
    assert 0.1 < offline.doubtful.mean() < 0.4
    for index in range(0, len(live), 40):
        np.testing.assert_equal(live[index].bands.to_dict(), offline[index].bands.to_dict())
        np.testing.assert_equal(dict(live[index].hrv), dict(offline[index].hrv))
        np.testing.assert_allclose(live[index].bands.curves.sd1, whole.sliding(window).sd1[index])


def test_a_snapshot_computes_nothing_that_is_not_read_and_keeps_its_own_values():
    engine = Engine(STRAP, Settings(screening="off"))
    engine.push(Intervals("RR", steady(400)))
    window = engine.snapshot().series[0].windows[0]
    assert not {"bands", "hrv"} & set(vars(window.evidence))
    engine.push(Intervals("RR", steady(5000, 60)))
    np.testing.assert_equal(window.bands.to_dict(), lag_bands(window.points.value).to_dict())
    assert window.measure("hf") == pytest.approx(hrv(window.points.value)["hf"])


def test_the_daemons_message_carries_the_doubt_to_the_ward():
    engine, tiles = Engine(STRAP), Tiles()
    for values, doubts in ((troubled()[:330], "too little covered"), (steady(300), "")):
        engine.push(Intervals("RR", values))
        message = snapshot_message("a", engine.snapshot(), 0)
        assert json.loads(message)["series"][0]["windows"][0]["verdict"]["doubtful"] == bool(doubts)
        tiles.take("a", "snapshot", message.encode(), 0)
        assert tiles.at(0)[0].curves.doubts == doubts


def test_the_export_flags_each_row_and_adds_the_measures_asked_for(bedside, tmp_path):
    out, flags = tmp_path / "out.csv", ("--format", "curves", "--step", "60", "--max-lag", "1")
    outcome = bedside("export", saved(tmp_path, troubled()), out, *flags, "--measure", "lf_hf")
    assert outcome.status == 0, outcome.err
    rows = {float(row["time_s"]): row for row in table(out)}
    assert [rows[s]["doubts"] for s in (180, 300, 720)] == [
        "",
        "too_little_covered",
        "too_much_rejected",
    ]
    assert float(rows[1020]["lf_hf"]) == series(troubled()).between(900, 1020).hrv()["lf_hf"]
    refused = bedside("export", tmp_path / "rr.txt", out, *flags, "--measure", "lfhf")
    assert refused.status == 2
    assert "did you mean 'lf_hf'" in refused.err


def test_labels_are_compared_with_the_first_in_json_text_and_report(bedside, tmp_path):
    values = np.r_[steady(1125), steady(375, seed=3), steady(375, 10, seed=2)]
    (tmp_path / "l.csv").write_text(
        "start,end,label\n0,900,rest\n900,1200,sham\n1200,1500,active\n"
    )
    command = "analyze", saved(tmp_path, values), "--labels", tmp_path / "l.csv", "--by-label"
    found = json.loads(bedside(*command, "--json", "--report", tmp_path / "r.html").out)
    rest, sham, active = (each["series"][0] for each in found["labels"])
    assert rest["change"] is None
    assert (sham["change"]["differs"], active["change"]["differs"]) == (False, True)
    assert active["change"]["low"]["sd1"][0] < 0.5 < active["change"]["high"]["sd1"][0]
    assert "is below the usual range in rest" in active["change"]["usual"][0]
    assert "is within the usual range in rest" in sham["change"]["usual"][0]
    assert rest["bands"]["low"]["sd1"][0] < 20 < rest["bands"]["high"]["sd1"][0]
    assert active["hrv"]["hf"] == pytest.approx(sham["hrv"]["hf"] / 4, rel=0.35)
    for text in (" ".join(bedside(*command).out.split()), Page(tmp_path / "r.html").text):
        assert "Against rest: The change does not exceed sampling noise" in text
        assert "SD1 is lower at lags 1–20" in text


def test_a_doubtful_recording_says_so_in_json_and_in_its_report(bedside, tmp_path):
    file, page = saved(tmp_path, troubled()[:340]), tmp_path / "r.html"
    found = json.loads(
        bedside("analyze", file, "--json", "--least-covered", "0.95", "--report", page).out
    )
    assert found["warnings"][1:] == ["RR interval: 10% of the time is missing"]
    assert found["series"][0]["verdict"]["doubts"] == ["too_little_covered"]
    assert 0 < found["series"][0]["trends"][0]["doubtful_steps"] < 40
    assert "lag curves. Doubtful: 10% of the time is missing." in Page(page).text
    rows = table(next((tmp_path / "r-files").glob("table-*-rr-lags.csv")))
    assert {row["doubts"] for row in rows} == {"too_little_covered"}
    assert [float(row["r_low"]) for row in rows] == found["series"][0]["bands"]["low"]["r"]


def test_the_limits_and_the_bands_can_come_from_a_preset_or_flags(bedside, tmp_path):
    file, preset = saved(tmp_path, steady(400)), tmp_path / "p.toml"
    preset.write_text(
        'name="p"\nseries="rr"\n[settings]\nleast_pairs=500\nbands_hz=[0,0.1,0.2,0.5]'
    )
    found = json.loads(bedside("analyze", file, "--json", "--preset", preset).out)
    assert found["study"]["verdict"]["doubts"] == ["too_few_pairs"]
    flagged = json.loads(
        bedside("analyze", file, "--json", "--hrv-bands", "0", ".1", ".2", ".5").out
    )
    expected = series(steady(400), bands_hz=(0, 0.1, 0.2, 0.5)).hrv()["lf"]
    assert expected != pytest.approx(series(steady(400)).hrv()["lf"], rel=0.05)
    assert (
        found["series"][0]["hrv"]["lf"]
        == flagged["series"][0]["hrv"]["lf"]
        == pytest.approx(expected)
    )
    assert "four rising edges" in bedside("analyze", file, "--hrv-bands", "1", "0", "2", "3").err


def test_each_of_a_studys_hours_has_its_own_verdict(bedside, tmp_path):
    values = steady(11_000)
    values[5000] = 1_200_000
    command = "analyze", saved(tmp_path, values), "--preset", "heart-failure", "--json"
    hours = json.loads(bedside(*command, "--report", tmp_path / "r.html").out)["study"]["hours"]
    assert [each["verdict"]["doubts"] for each in hours] == [[], ["too_little_covered"], []]
    rows = table(tmp_path / "r-files" / "data-study-lags-by-hour.csv")
    assert {row["start_s"] for row in rows if row["doubts"]} == {"3600.0"}
