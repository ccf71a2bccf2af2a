import dataclasses
import pickle

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Intervals,
    Kind,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)
from monitor import Engine, Settings, Window, analyze, lag_curves, sliding_curves
from monitor.model.inputs import ChangeSettings
from tests.monitor.engine.runs import STRAP, Run, recut, strap
from tests.monitor.lags import twin

SHORT = Settings().with_windows(
    Window("rr", seconds=20),
    Window("rr", count=30, step_s=3),
    Window("pulse_amplitude", count=20),
    Window("pulse_interval", seconds=20),
    Window("breath_interval", seconds=40),
    Window("temperature", seconds=30),
)
HEART = SimulatedPatient("healthy", kinds=(Kind.ECG,))
ECG = HEART.signal(Kind.ECG, 60)


def ecg(start_s, end_s):
    return Samples("ECG", ECG[round(256 * start_s) : round(256 * end_s)])


def troubled_log():
    patient = SimulatedPatient("ectopy", duration_s=150, block_s=10)
    log = list(patient.blocks())
    troubles = [
        [Gap("ECG", 0.37), RateCorrection("PPG", 499.3)],
        [Status("PPG", Condition.LEAD_OFF), RateCorrection("ECG", 250.1)],
        [Status("PPG", Condition.OK), Gap("Temperature", 2.0)],
        [Tick(108.3), Gap("Respiration", 1.5)],
    ]
    for place, trouble in zip((40, 28, 20, 12), reversed(troubles), strict=True):
        log[place:place] = trouble
    return patient.info, log


@pytest.mark.parametrize("longest", [1, 37, 900])
def test_no_cut_between_blocks_changes_any_result(longest):
    info, log = troubled_log()
    whole = Run(info, log, SHORT)
    assert len(whole.steps) == 6
    cut = Run(info, recut(log, np.random.default_rng(longest), longest), SHORT)
    np.testing.assert_equal(cut.everything(), whole.everything())


def test_no_cut_between_ready_made_intervals_changes_any_result():
    rng = np.random.default_rng(0)
    intervals = np.where(rng.random(900) < 0.1, rng.choice([0, 400, 1600, 9000], 900), 800)
    log = [Intervals("RR", intervals + rng.random(900))]
    whole, cut = Run(STRAP, log, SHORT), Run(STRAP, recut(log, rng, 3), SHORT)
    np.testing.assert_equal(cut.everything(), whole.everything())


def test_live_windows_equal_sliding_curves_on_the_same_values():
    run = Run(*troubled_log(), SHORT)
    for window, live in run.steps.items():
        values = run.values[window.series]
        offline = sliding_curves(
            values.time,
            values.value,
            seconds=window.seconds,
            count=window.count,
            step=window.step_s,
            accepted=values.accepted,
            gap_before=values.gap_before,
            stop=run.engine.snapshot().series_named(window.series).settled_s,
        )
        np.testing.assert_array_equal(live.time, offline.time)
        twin.assert_identical(live, offline)


def test_nothing_is_reported_before_a_time_that_was_called_settled():
    info, log = troubled_log()
    settled = {}
    for update in Run(info, recut(log, np.random.default_rng(0), 60), SHORT).updates:
        for news in update.channels:
            times = [*news.events.time, *(change.time for change in news.events.quality)]
            assert min([*times, news.settled_s]) >= settled.get(news.channel, 0) - 1e-9
            settled[news.channel] = news.settled_s
        for series in update.series:
            assert min([*series.values.time, series.settled_s]) >= settled.get(series.name, 0)
            settled[series.name] = series.settled_s


def test_snapshots_and_pickling_change_no_result():
    info, log = troubled_log()
    plain, disturbed = Engine(info, SHORT), Engine(info, SHORT)
    for item in log[:30]:
        plain.push(item)
        disturbed.push(item)
        disturbed.snapshot()
        disturbed = pickle.loads(pickle.dumps(disturbed))
    one, other = (Run(info, log[30:], engine=engine) for engine in (plain, disturbed))
    np.testing.assert_equal(one.everything(), other.everything())


def test_a_snapshot_is_immutable_and_its_points_give_its_curves():
    snapshot = Run(*troubled_log(), SHORT).engine.snapshot()
    names = ["rr", "pulse_amplitude", "pulse_interval", "breath_interval", "temperature"]
    assert [series.name for series in snapshot.series] == names
    state = snapshot.series[0].windows[0]
    twin.assert_matches(state.curves, state.points.value, gap_before=state.points.gap_before)
    assert len(state.points.pairs(3)[0]) == state.curves.pairs[2]
    with pytest.raises(ValueError, match="read-only"):
        state.curves.sd1[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        snapshot.time = 0


def test_a_filling_window_says_how_far_it_is_and_the_rate_is_shown():
    snapshot = Run(HEART.info, [ecg(0, 60)]).engine.snapshot()
    assert snapshot.series[0].windows[0].fill == pytest.approx(0.5)
    true_rate = 60 / np.diff(HEART.truth(60).beats.time).mean()
    assert snapshot.series[0].windows[0].rate_per_min == pytest.approx(true_rate, abs=0.5)
    assert snapshot.channels[0].reading == pytest.approx(true_rate, abs=6)


def assert_true_beats_outside(run, start_s, end_s):
    found, true = run.events["ECG"].time, HEART.truth(60).beats.time
    assert np.abs(found[:, None] - true).min(axis=1).max() < 0.005
    assert not ((start_s < found) & (found < end_s)).any()
    values = run.values["rr"]
    (after,) = values.time[values.gap_before]
    assert end_s < after < end_s + 4
    assert values.value.max() < 1100


def test_lost_samples_move_the_clock_and_no_pair_spans_them():
    run = Run(HEART.info, [ecg(0, 20), Gap("ECG", 10), ecg(30, 60)])
    assert run.qualities("ECG") == [(20, "no data"), (30, "good")]
    assert_true_beats_outside(run, 20, 30)


def test_samples_that_the_device_flags_as_lead_off_yield_no_beats():
    off, on = Status("ECG", Condition.LEAD_OFF), Status("ECG", Condition.OK)
    run = Run(HEART.info, [ecg(0, 20), off, ecg(20, 30), on, ecg(30, 60)])
    assert run.qualities("ECG") == [(20, "lead off"), (30, "good")]
    assert_true_beats_outside(run, 20, 30)


def test_a_silent_channel_is_written_off_and_its_late_samples_keep_their_place():
    run = Run(HEART.info, [ecg(0, 20), Tick(20.9), Tick(31), ecg(20, 60)])
    assert [update.channels[0].settled_s > 20 for update in run.updates[1:3]] == [False, True]
    assert run.qualities("ECG") == [(20, "no data"), (30, "good")]
    assert_true_beats_outside(run, 20, 30)


def test_a_window_empties_while_its_channel_is_silent():
    run = Run(HEART.info, [ecg(0, 30), Tick(60)], SHORT)
    assert run.steps[SHORT.windows[0]].pairs[[0, -1], 0].tolist()[1] == 0
    assert np.isnan(run.engine.snapshot().channels[0].reading)


def test_a_rate_correction_stretches_the_intervals_from_there_on():
    plain = Run(HEART.info, [ecg(0, 60)]).values["rr"].value
    corrected = Run(HEART.info, [ecg(0, 30), RateCorrection("ECG", 250), ecg(30, 60)])
    ratio = corrected.values["rr"].value / plain
    np.testing.assert_allclose([ratio[:25], ratio[-25:] * 250 / 256], 1)


def test_an_interval_of_hours_is_a_gap_and_not_a_value():
    run = Run(STRAP, [Intervals("RR", np.array([800] * 5 + [7.2e6] + [800] * 5))])
    assert run.qualities("RR") == [(4, "no data"), (7204, "good")]
    assert run.values["rr"].gap_before.tolist() == [False] * 5 + [True] + [False] * 4


def test_a_gap_of_a_century_costs_a_day_of_empty_windows():
    run = Run(STRAP, [Intervals("RR", np.array([800] * 5 + [3e12] + [800] * 50))], SHORT)
    steps = run.steps[SHORT.windows[0]]
    assert len(steps) < 44_000
    assert steps.pairs[-1, 0] == 24


def test_joining_splices_across_rejected_beats_and_gaps():
    intervals = [800, 810, 790, 805] * 5 + [0, 9000] + [795, 815, 800] * 5
    log = [Intervals("RR", np.array(intervals, float))]
    state = Run(STRAP, log, Settings(gaps="join")).engine.snapshot().series[0].windows[0]
    twin.assert_matches(state.curves, intervals[:20] + intervals[22:])


def test_a_new_window_begins_with_the_values_of_the_old():
    intervals = np.random.default_rng(0).normal(1000, 10, 300)
    shorter = Settings(max_lag=5).with_windows(Window("rr", count=50))
    log = [
        Intervals("RR", intervals[:290]),
        ChangeSettings(shorter),
        Intervals("RR", intervals[290:]),
    ]
    run = Run(STRAP, log)
    state = run.engine.snapshot().series[0].windows[0]
    assert state.fill == 1
    twin.assert_matches(state.curves, intervals[-50:])
    assert len(run.steps[shorter.windows[0]]) in (5, 6)


def test_a_longer_window_says_that_it_is_filling_again():
    longer = ChangeSettings(Settings().with_windows(Window("rr", seconds=480)))
    run = Run(STRAP, [Intervals("RR", np.full(600, 1000.0)), longer])
    assert run.engine.snapshot().series[0].windows[0].fill == pytest.approx(0.25)


def test_temperature_is_in_celsius_and_a_missing_reading_keeps_its_place():
    info = SourceInfo((Channel("Skin", Kind.TEMPERATURE, "°F", 1 / 180),))
    found = Run(info, [Samples("Skin", np.array([95, np.nan, 86]))]).values["temperature"]
    np.testing.assert_allclose([found.time, found.value], [[0, 180, 360], [35, np.nan, 30]])
    assert found.accepted.tolist() == [True, False, True]


def test_a_fast_thermometer_can_be_read_once_in_a_while():
    info = SourceInfo((Channel("Skin", Kind.TEMPERATURE, "°C", 4),))
    log = recut([Samples("Skin", np.arange(2000.0))], np.random.default_rng(0), 50)
    found = Run(info, log, Settings(temperature_every_s=180)).values["temperature"]
    assert found.value.tolist() == [0, 720, 1440]


def test_a_channel_that_is_too_slow_is_left_out_by_name_or_refused_if_alone():
    slow = Channel("II", Kind.ECG, "mV", 50)
    engine = Engine(SourceInfo((slow, *STRAP.channels)))
    assert engine.channels == STRAP.channels
    assert "II cannot be analysed" in engine.assumptions[0]
    with pytest.raises(UserError, match="from 100 to 50000, not 50"):
        Engine(SourceInfo((slow,)))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (Samples("ECG", np.zeros(3)), "no channel 'ECG'"),
        (Samples("RR", np.zeros(3)), "cannot take Samples"),
        (Gap("RR", -1), "cannot be -1"),
        (Tick(np.nan), "cannot be nan"),
    ],
)
def test_a_block_that_makes_no_sense_is_refused(block, message):
    with pytest.raises(ValueError, match=message):
        Engine(STRAP).push(block)


def test_a_source_of_a_few_lines_can_be_analysed():
    class Metronome:
        info = STRAP

        def blocks(self):
            for _ in range(600):
                yield Intervals("RR", [990, 1010])

    found = analyze(Metronome())
    assert (found.channels[0].count, found.channels[0].mean) == (1200, 1000)
    twin.assert_identical(found.series["rr"].curves(), lag_curves([990, 1010] * 600))
    assert len(strap([990, 1010] * 600)) == len(found.series["rr"].values)


@pytest.mark.parametrize("true_hz", [125.0, 1000.0])
def test_a_rate_far_from_the_stated_one_gets_a_detector_that_fits(true_hz):
    patient = SimulatedPatient(kinds=(Kind.ECG,), rates_hz={Kind.ECG: true_hz})
    stated = SourceInfo((Channel("ECG", Kind.ECG, "mV", 250.0),))
    run = Run(
        stated, [RateCorrection("ECG", true_hz), Samples("ECG", patient.signal(Kind.ECG, 60))]
    )
    found_s, true_s = (
        t[(t > 5) & (t < 58)] for t in (run.events["ECG"].time, patient.truth(60).beats.time)
    )
    np.testing.assert_allclose(found_s, true_s, atol=0.005)


def test_a_thermometer_on_a_waveforms_converter_gives_one_reading_a_second():
    run = Run(
        SourceInfo((Channel("T", Kind.TEMPERATURE, "°C", 250.0),)),
        [Samples("T", np.full(2500, 33.0))],
    )
    assert run.values["temperature"].time.tolist() == list(range(10))
    assert "one is taken" in run.engine.assumptions[0]


def test_a_heart_that_has_stopped_reads_zero():
    patient = SimulatedPatient("asystole", duration_s=66, kinds=(Kind.ECG,))
    assert Run(patient.info, patient.blocks()).engine.snapshot().channels[0].reading == 0
