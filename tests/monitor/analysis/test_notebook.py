"""`monitor.analyze` of paths, arrays and pandas objects, and its results as tables and plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import monitor
from acquisition.kinds import Kind
from acquisition.simulator import SimulatedPatient
from monitor.report import write_report
from monitor.studies import run_study

RR_MS = 800 + 30 * np.sin(np.arange(600) * 1.3) + np.random.default_rng(0).normal(0, 8, 600)
EVENING = pd.Timestamp("2025-03-04 22:00")


@pytest.fixture(autouse=True)
def _no_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def rr():
    return monitor.analyze(RR_MS, signal="rr").series["rr"]


@pytest.fixture(scope="module")
def ecg():
    return SimulatedPatient().signal(Kind.ECG, 60)


def test_an_array_a_list_a_series_and_a_file_give_the_same(tmp_path):
    np.savetxt(tmp_path / "rr.txt", RR_MS)
    expected = monitor.lag_curves(RR_MS).sd1
    forms = RR_MS.tolist(), pd.Series(RR_MS), RR_MS / 1000, RR_MS[:, None], tmp_path / "rr.txt"
    for form in (RR_MS, *forms, str(tmp_path / "rr.txt"), pd.DataFrame({"rr_ms": RR_MS})):
        assert monitor.analyze(form).series["rr"].curves().sd1 == pytest.approx(expected)


def test_samples_take_their_rate_from_the_keyword_or_the_index(ecg):
    plain = monitor.analyze(ecg, signal="ecg", rate_hz=256).series["rr"]
    times = EVENING + pd.to_timedelta(np.arange(len(ecg)) / 256, "s")
    dated = monitor.analyze(pd.Series(ecg, times, name="ECG"), signal="ecg").series["rr"]
    assert len(plain.values) > 55
    assert dated.values.value == pytest.approx(plain.values.value)
    assert abs(dated.to_frame().clock[0] - EVENING).total_seconds() == pytest.approx(
        plain.values.time[0], abs=1e-3
    )


def test_a_hole_in_an_index_of_times_is_a_gap(ecg):
    beats = pd.Series(RR_MS, EVENING + pd.to_timedelta(RR_MS.cumsum(), "ms"))
    holed = monitor.analyze(pd.concat([beats[:200], beats[300:]]), signal="rr").series["rr"]
    assert np.flatnonzero(holed.values.gap_before).tolist() == [200]
    samples = pd.Series(ecg, np.arange(len(ecg)) / 256)
    holed = monitor.analyze(samples[(samples.index < 20) | (samples.index > 30)], signal="ecg")
    assert holed.series["rr"].values.gap_before[1:].sum() == 1


def test_dropped_rows_are_told_of_and_masked_ones_rejected():
    series = pd.Series(RR_MS)
    assert "has breaks (1)" in monitor.analyze(series.drop(7), signal="rr").assumptions[-1]
    for holed in (
        np.ma.masked_equal(RR_MS, RR_MS[7]),
        series.astype("Float64").mask(series.index == 7),
    ):
        values = monitor.analyze(holed, signal="rr").series["rr"].values
        assert (len(values), values.accepted[7]) == (600, False)


@pytest.mark.parametrize(
    ("arguments", "keywords", "error", "words"),
    [
        ((RR_MS,), {"signal": "ecg"}, ValueError, "pass rate_hz"),
        ((RR_MS,), {"signal": "ekg"}, ValueError, "signal is 'ekg'; choose from ecg"),
        ((RR_MS,), {"signal": "ecg", "rate_hz": -1}, ValueError, "rate_hz is -1"),
        ((RR_MS,), {"signal": "ecg", "rate_hz": "256"}, TypeError, "rate_hz must be a number"),
        ((RR_MS,), {"signal": "ecg", "fs": 256}, TypeError, "did you mean 'rate_hz'"),
        ((RR_MS,), {"unit": "s"}, ValueError, 'with unit="s"'),
        ((RR_MS,), {"from_s": 9, "to_s": 3}, ValueError, "must come after from_s"),
        ((RR_MS,), {"preset": "asthma"}, ValueError, 'pass signal="breath_interval" if'),
        ((RR_MS,), {"step_s": 5}, TypeError, "did you mean 'windows'"),
        ((RR_MS,), {"labels": [(0, 9, "rest")]}, TypeError, "labels must be the path"),
        ((RR_MS, "rr"), {}, TypeError, 'write signal="rr"'),
        ((RR_MS.reshape(2, -1),), {}, ValueError, r"shape \(2, 300\)"),
        (([],), {}, ValueError, "empty"),
        ((None,), {}, TypeError, "not NoneType"),
        ((["a", "b"],), {}, TypeError, "an array of numbers"),
        ((RR_MS > 800,), {}, TypeError, "bool"),
        (("absent.edf",), {}, ValueError, "no such file"),
    ],
)
def test_a_mistake_is_told_in_pythons_terms(arguments, keywords, error, words):
    with pytest.raises(error, match=words) as caught:
        monitor.analyze(*arguments, **keywords)
    assert "--" not in str(caught.value)


def test_a_series_that_is_not_there_names_those_that_are():
    with pytest.raises(KeyError, match="this recording has rr"):
        monitor.analyze(RR_MS).series["RR"]


def test_reports_and_studies_speak_in_pythons_terms_too(tmp_path, rr):
    results, page = monitor.analyze(RR_MS), tmp_path / "r.html"
    page.touch()
    with pytest.raises(ValueError, match="pass overwrite=True, or choose"):
        write_report(page, results)
    with pytest.raises(ValueError, match='pass signal="pulse_amplitude"'):
        run_study(results, "diabetes")
    with pytest.raises(ValueError, match="no preset"):
        run_study(results)
    with pytest.raises(TypeError, match="ax must be"):
        rr.curves().plot("sd1")
    assert 'signal="rr" confirms it' in results.warnings()[0]


def test_a_study_is_a_table_and_its_curves_carry_their_doubts():
    results = monitor.analyze(RR_MS[:25], signal="rr", preset="cirrhosis")
    study = run_study(results)
    table = study.to_frame().set_index("name")
    assert table.value["sd2_lag5"] == pytest.approx(monitor.lag_curves(RR_MS[:25]).sd2[4])
    assert (table.unit["sd2_lag5"], table.doubtful["sd2_lag5"]) == ("ms", True)
    assert study.curves.to_frame().doubts[0] == "too_few_pairs"
    assert "shorter than the protocol" in study._repr_html_()
    assert "run_study" in results._repr_html_()


def test_a_part_may_be_given_in_any_spelling_of_time(rr):
    assert (
        rr.between("1min", "2:00").values.time.tolist() == rr.between(60, 120).values.time.tolist()
    )


def test_a_plot_of_phases_names_them(tmp_path):
    (labels := tmp_path / "l.csv").write_text("start,end,label\n0,200,rest\n200,400,$tilt^$")
    ax = monitor.analyze(RR_MS, labels=labels).phases().plot()
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == ["rest", "$tilt^$"]


def test_keywords_change_the_settings():
    found = monitor.analyze(RR_MS, preset="heart-failure", max_lag=4, screening="off", to_s=100)
    assert (found.settings.max_lag, found.settings.screening) == (4, "off")
    assert "heart-failure" in found.settings.preset
    assert 99 < found.end_s <= 100


def test_tables_hold_the_results_own_numbers(rr):
    assert rr.to_frame().value.tolist() == RR_MS.tolist()
    assert rr.curves().to_frame().set_index("lag").sd2[5] == rr.curves().sd2[4]
    assert rr.bands().to_frame().r_low.tolist() == rr.bands().low.r.tolist()
    steps = rr.sliding("1min")
    row = steps.to_frame().iloc[3 * 20 + 6]
    assert (row.end_s, row.lag, row.sd1) == (steps.time[3], 7, steps.sd1[3, 6])
    assert row.rmssd == steps.companions.rmssd[3]
    assert rr.trend("1min").to_frame().r.tolist() == pytest.approx(steps.r[:, 0])
    assert rr.return_map(3).to_frame().later.tolist() == RR_MS[3:].tolist()
    assert rr.hrv().to_frame().lf_hf[0] == rr.hrv()["lf_hf"]
    change = rr.between(240, 480).compared_with(rr.between(0, 240))
    row = change.to_frame().query("measure == 'sd1' and lag == 2").iloc[0]
    assert row.change == pytest.approx(row.after / row.before)


def every_result(results):
    rr = results.series["rr"]
    drawn = [rr, rr.curves(), rr.bands(), rr.sliding(), rr.trend(), rr.return_map(), rr.spectrum()]
    drawn.append(rr.between(240, 480).compared_with(rr.between(0, 240)))
    events = results.channels[0].events
    return drawn, [results, events, rr.values, rr.hrv(), rr.companions(), rr.verdict()]


@pytest.mark.parametrize("count", [600, 3])
def test_every_result_shows_itself_and_draws_on_the_axes_given(count):
    drawn, others = every_result(monitor.analyze(RR_MS[:count], signal="rr"))
    for each in (*drawn, *others):
        assert len(each._repr_html_()) < 6000
    for each in drawn:
        ax = plt.subplots()[1]
        assert each.plot(ax) is ax
        assert ax.lines
        assert ax.get_ylabel()
    assert drawn[1].plot().get_ylabel() == "SD1, SD2 (ms)"


def test_doubts_go_into_tables_plots_and_summaries():
    curves = monitor.analyze(RR_MS[:20], signal="rr").series["rr"].curves()
    assert set(curves.to_frame().doubts) == {"too_few_pairs"}
    assert "only 19 pairs" in curves.plot().get_title("right")
    assert "only 19 pairs" in curves._repr_html_()


def test_a_files_name_is_text_in_a_summary(tmp_path):
    np.savetxt(tmp_path / "a&b.txt", RR_MS)
    assert "a&amp;b.txt" in monitor.analyze(tmp_path / "a&b.txt")._repr_html_()
