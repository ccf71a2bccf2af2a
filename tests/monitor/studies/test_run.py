import dataclasses
import re

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Kind, Stretch
from monitor import Settings, analyze, lag_curves, sliding_curves
from monitor.presets.preset import load_preset, parse_preset
from monitor.studies.run import run_study
from tests.monitor.studies.sources import intervals, studied, temperatures, wavy


def test_cirrhosis_takes_eight_minutes_clear_of_rejected_beats():
    values, normal = wavy(1200), np.ones(1200, bool)
    normal[[50, 300, 1000]] = False
    study = studied(intervals(values, normal), "cirrhosis")
    selection = study.selection
    assert (selection.seconds, selection.rejected) == (pytest.approx(480), 0)
    expected = lag_curves(values[301 : 301 + selection.count])
    np.testing.assert_allclose(study.curves.sd2, expected.sd2)
    assert study.figure("sd2_lag5") == pytest.approx(expected.sd2[4])
    assert study.figure("memory") == expected.suggested_order
    assert study.warnings == ()


@pytest.mark.parametrize("first_ms", [700, 3000, 90_000])
def test_heart_failure_drops_the_first_line_and_long_intervals_and_joins_the_rest(first_ms):
    values = wavy(1200)
    values[[0, 20, 70, 400]] = first_ms, 2000, 60_000, 1999
    study, kept = studied(intervals(values), "heart-failure"), np.delete(values, [0, 20, 70])
    assert list(study.lengths) == [50, 100, 500, 1000]
    for length, part in study.lengths.items():
        expected = lag_curves(kept[:length], 10)
        np.testing.assert_allclose(part.curves.sd1, expected.sd1)
        assert part.figures["ratio_curvature"] == pytest.approx(expected.curvature("sd1_sd2"))
        assert part.figures["nn_over_20"] == pytest.approx(
            100 * np.mean(np.abs(np.diff(kept[:length])) > 20)
        )
    assert "5,000; 10,000; 50,000" in study.warnings[-1]


def test_each_hour_has_its_own_values_and_an_empty_hour_is_left_out():
    values = np.concatenate([wavy(5000), [7_200_000], wavy(500, 1)])
    hours, times = studied(intervals(values), "heart-failure").hours, values.cumsum() / 1000
    assert [part.start_s for part in hours] == [0, 3600, 10_800]
    np.testing.assert_allclose(hours[0].curves.r, lag_curves(values[times <= 3600][1:], 10).r)


def test_ten_minutes_of_sleep_have_240_windows():
    values = wavy(900)
    study = studied(intervals(values), "sleep")
    ((start_s, end_s),) = study.selection.spans
    steps = sliding_curves(values.cumsum() / 1000, values, start=start_s, stop=end_s)
    assert (len(steps), study.sliding.selected.windows) == (241, 240)
    assert study.figure("ratio_mean") == pytest.approx(steps.sd2_sd1[:-1, 0].mean())
    assert study.figure("ratio_sd") == pytest.approx(steps.sd2_sd1[:-1, 0].std(ddof=1))


def test_a_night_is_sorted_by_both_thresholds_and_scored_against_its_stages():
    scenario = dataclasses.replace(SCENARIOS["sleep"], sleep_cycle_s=3600)
    patient = SimulatedPatient(scenario, duration_s=3600, kinds=(Kind.ECG,), block_s=600)
    study = studied(patient, "sleep")
    sliding = study.sliding
    assert sliding.states["REM"].overall.mean["sd2_sd1"] > 3
    assert sliding.states["NREM"].overall.mean["sd2_sd1"] < 2
    assert study.figure("own_threshold") == pytest.approx(1.15 * np.nanmedian(sliding.score))
    assert study.figure("rem_like_own") + study.figure("nrem_like_own") == pytest.approx(100)
    assert study.figure("rem_like") == pytest.approx(100 * np.mean(sliding.score > 2), abs=0.5)
    assert min(split.balanced_accuracy for split in sliding.splits.values()) > 0.85


def test_only_a_window_wholly_in_a_state_counts_for_it():
    stages = [Stretch(0, 200, "stage 2"), Stretch(200, 400, "stage 3"), Stretch(400, 540, "R")]
    states = studied(intervals(wavy(900), stretches=stages), "sleep").sliding.states
    assert (states["NREM"].overall.windows, states["REM"].overall.windows) == (141, 11)


@pytest.mark.parametrize(("rejected", "has_result"), [(12, True), (13, False)])
def test_a_detrended_result_takes_at_most_five_percent_rejected(rejected, has_result):
    text = load_preset("diabetes").text.replace('"pulse_amplitude"', '"rr"')
    normal = np.ones(250, bool)
    normal[10 : 10 + 15 * rejected : 15] = False
    study = studied(intervals(wavy(250), normal), parse_preset(text))
    assert np.isfinite(study.figure("ssr")) == has_result
    assert ("more than 5%" in study.refusal) != has_result


def test_diabetes_needs_250_pulses_with_no_gap_and_doubts_an_oximeters_gain():
    patient = SimulatedPatient("healthy", duration_s=120, kinds=(Kind.PPG,), block_s=60)
    study = studied(patient, "diabetes")
    assert np.isnan(study.figure("ssr"))
    assert "250 values with no gap" in study.warnings[0]
    results = analyze(patient, study.preset.apply(Settings()))
    for auto_gain in (True, False):
        channel = dataclasses.replace(results.channels[0].channel, auto_gain=auto_gain)
        changed = (dataclasses.replace(results.channels[0], channel=channel),)
        warnings = run_study(dataclasses.replace(results, channels=changed), study.preset).warnings
        assert any("oximeters" in text for text in warnings) == auto_gain


def test_a_fast_thermometer_is_read_every_three_minutes():
    values = 33 + wavy(86_400 // 4) / 100 - 8
    study = studied(temperatures(values, 4), "temperature")
    assert (study.lag_s, study.selection.count, study.warnings) == (180, 480, ())
    np.testing.assert_allclose(study.curves.r, lag_curves(values[::45]).r)


def test_a_slow_thermometer_has_its_lags_in_minutes_and_no_comparison():
    study = studied(temperatures(25 + wavy(200) / 100, 600), "temperature")
    assert study.figures[2].title == "r at lag 20 (200 min)"
    assert "cannot be compared" in study.warnings[0]
    assert study.finding == ""


def test_settings_that_depart_from_the_preset_are_named():
    preset = load_preset("cirrhosis")
    settings = dataclasses.replace(preset.apply(Settings()), screening="off", max_lag=6)
    study = run_study(analyze(intervals(wavy(800)), settings), preset)
    assert study.warnings == (
        "Screening is 'off', where the preset has 'auto'.",
        "With lags up to 6, these are undefined: SD2 at lag 10.",
    )


@pytest.mark.parametrize("place", [0, 100, 200])
def test_a_stretch_that_is_mostly_lost_signal_is_not_passed_off_as_whole(place):
    study = studied(intervals(np.insert(wavy(200), place, 500_000)), "cirrhosis")
    assert re.fullmatch(r"Doubtful: [6-8]\d% of the time is missing.", study.warnings[0])


def test_a_recording_without_the_presets_signal_is_refused():
    with pytest.raises(UserError, match="needs a breathing signal"):
        studied(intervals(wavy(100)), "asthma")


@pytest.mark.parametrize("preset", ["cirrhosis", "heart-failure", "sleep"])
@pytest.mark.parametrize("values", [[], [800], [800] * 400, [np.nan] * 50, [800, 9e7, 810, 790]])
@pytest.mark.filterwarnings("error")
def test_what_cannot_be_measured_is_nan_and_never_an_exception(preset, values):
    study = studied(intervals(values), preset)
    assert np.isnan(study.curves.r).all()
    assert study.warnings
    assert study.lines()


@pytest.mark.parametrize("reading", [85.0, 4.0])
def test_a_temperature_that_skin_cannot_have_gets_a_warning_and_still_counts(reading):
    values = 25 + wavy(482) / 100
    assert studied(temperatures(values, 180), "temperature").warnings == ()
    values[100:103] = reading
    study = studied(temperatures(values, 180), "temperature")
    (warning,) = study.warnings
    assert f"{reading:.1f}" in warning
    assert "3 of them (3 selected) lie outside 20 to 43 °C" in warning
    assert study.figure("sd1_lag1") > 1
