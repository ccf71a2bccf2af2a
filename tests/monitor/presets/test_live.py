import dataclasses
import pickle

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Intervals, Kind
from monitor import Engine, Settings, analyze, lag_curves
from monitor.presets.blocks import Detrend
from monitor.presets.detrending import detrend
from monitor.presets.preset import load_preset
from tests.monitor.studies.sources import Listed, intervals, studied, temperatures, wavy

# Each preset's signal, how long it takes to fill the window, and a figure to watch.
CASES = {
    "cirrhosis": (Kind.ECG, 520, "sd2_lag5"),
    "asthma": (Kind.RESPIRATION, 680, "r_lag3"),
    "temperature": (Kind.TEMPERATURE, 88_000, "r_lag10"),
    "diabetes": (Kind.PPG, 270, "ssr"),
    "heart-failure": (Kind.ECG, 500, "ratio_curvature"),
    "sleep": (Kind.ECG, 200, "rem_like_own"),
}


def patient_for(name, blocks=7):
    kind, seconds, _ = CASES[name]
    return SimulatedPatient("healthy", duration_s=seconds, kinds=(kind,), block_s=seconds / blocks)


def run(source, name, rules=None, *, looking=False):
    settings = dataclasses.replace(load_preset(name).apply(Settings()), rules=rules)
    engine, updates = Engine(source.info, settings), []
    for block in source.blocks():
        updates.append(engine.push(block))
        if looking:
            engine.snapshot()
            engine = pickle.loads(pickle.dumps(engine))
    return engine, [*updates, engine.flush()]


def steps_of(updates, name):
    found = [each for update in updates for each in update.figures if each.name == name]
    return [np.concatenate([getattr(each, part) for each in found]) for part in ("time", "value")]


def shown(engine):
    return {figure.name: figure for figure in engine.snapshot().figures}


@pytest.mark.parametrize("name", CASES)
def test_each_preset_shows_its_figures_and_an_alarm_can_watch_one(name):
    rule = f'[rules.mine]\nmeasure = "figure"\nfigure = "{CASES[name][2]}"\nabove = -5'
    engine, updates = run(patient_for(name), name, f'defaults = "none"\n{rule}')
    figures = shown(engine)
    assert tuple(figures) == load_preset(name).figure_names
    assert all(np.isfinite(figure.value) for figure in figures.values())
    (event,) = (event for update in updates for event in update.alarms)
    assert event.time == pytest.approx(steps_of(updates, CASES[name][2])[0][0])


@pytest.mark.parametrize("name", CASES)
def test_block_size_snapshots_and_pickling_change_no_figure(name):
    _, whole = run(patient_for(name, 2), name)
    _, cut = run(patient_for(name, 53), name, looking=True)
    for figure in load_preset(name).figure_names:
        np.testing.assert_array_equal(steps_of(cut, figure), steps_of(whole, figure))


def test_each_live_ssr_is_that_of_the_last_250_amplitudes_detrended():
    times, found = steps_of(run(patient_for("diabetes"), "diabetes")[1], "ssr")
    values = analyze(patient_for("diabetes")).series["pulse_amplitude"].values
    assert len(times) > 10
    for time, ssr in zip(times, found, strict=True):
        last = values.between(0, time)[-250:]
        masked = np.where(last.accepted, last.value, np.nan)
        z_scores = detrend(masked, last.gap_before, Detrend(0, True)).value
        assert ssr == pytest.approx(lag_curves(z_scores).sd1_sd2[0])


def test_at_the_end_of_a_night_the_live_shares_are_those_of_the_analysis():
    values = 800 + np.concatenate([wavy(1500) - 800, (wavy(700) - 800).cumsum() / 3 % 60])
    live, study = shown(run(intervals(values), "sleep")[0]), studied(intervals(values), "sleep")
    assert 1 < study.figure("rem_like_own") < 99
    for name in ("rem_like", "nrem_like", "own_threshold", "rem_like_own", "nrem_like_own"):
        assert live[name].value == pytest.approx(study.figure(name))


def test_the_live_mean_is_over_the_last_240_windows():
    _, updates = run(intervals(wavy(1500)), "sleep")
    ratios = steps_of(updates, "ratio")[1][-240:]
    assert steps_of(updates, "ratio_mean")[1][-1] == pytest.approx(ratios.mean())
    assert steps_of(updates, "ratio_sd")[1][-1] == pytest.approx(ratios.std(ddof=1))


def test_while_the_window_fills_figures_are_provisional_and_reach_no_alarm():
    values = 25 + wavy(180) / 100
    early, _ = run(temperatures(values[:20], 180), "temperature")
    assert shown(early)["r_lag1"].note == "Waiting for the first 24 h."
    engine, updates = run(temperatures(values, 180), "temperature")
    figure = shown(engine)["r_lag10"]
    assert figure.value == pytest.approx(lag_curves(values).r[9])
    assert "Provisional" in figure.note
    assert not any(update.figures for update in updates)


def test_a_window_that_is_mostly_a_gap_has_no_figure():
    blocks = [Intervals("RR", wavy(300)), Intervals("RR", np.array([100_000.0, *wavy(12)]))]
    figure = shown(run(Listed(intervals([]).info, blocks), "sleep")[0])["ratio"]
    assert np.isnan(figure.value)
    assert "Too few" in figure.note


def test_without_its_signal_a_preset_says_what_it_needs():
    figure = shown(run(intervals(wavy(50)), "diabetes")[0])["ssr"]
    assert figure.note == "Needs a PPG or a list of pulse amplitudes."


@pytest.mark.parametrize(("count", "is_said"), [(100, True), (485, True), (500, False)])
def test_a_reading_that_is_not_of_skin_is_named_while_the_window_holds_it(count, is_said):
    values = 25 + wavy(count) / 100
    values[10] = 85
    figure = shown(run(temperatures(values, 180), "temperature")[0])["r_lag1"]
    assert ("range of skin" in figure.note) == is_said
