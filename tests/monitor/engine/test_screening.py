import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Intervals, Kind, Samples, SourceInfo, Tick
from benchmarks.accuracy import _mitdb, screening
from kernels.arrays import new_state
from kernels.screening import rhythm
from kernels.screening.intervals import LONGEST_RUN
from kernels.screening.verdicts import ODD_SHAPE
from monitor import Engine, Settings, analyze, lag_curves, open_source
from monitor.engine.screening import IntervalScreen, ReadingScreen
from monitor.model.beats import Beats
from monitor.model.series import PULSE_AMPLITUDE, RR
from monitor.model.values import Verdict
from tests import needs
from tests.monitor.engine.runs import STRAP, Run, strap

CALM = (800 + 15 * np.sin(np.arange(40))).tolist()


def verdicts(middle):
    found = strap(CALM + middle + CALM)
    assert found.accepted[:40].all()
    assert found.accepted[40 + len(middle) :].all()
    return [Verdict(code).reason for code in found.verdict[40 : 40 + len(middle)]]


@pytest.mark.parametrize(
    ("middle", "reasons"),
    [
        ([1600], ["missed"]),
        ([300, 500], ["extra"] * 2),
        ([520, 1080], ["ectopic"] * 2),
        ([600, 850], ["ectopic"] * 2),
        ([735, 880], ["ectopic"] * 2),
        ([500, 380, 1200], ["ectopic"] * 3),
        ([520, 1080] * 15, ["ectopic"] * 30),
        ([520, 1080, 800] * 15, ["ectopic", "ectopic", "accepted"] * 15),
        ([1200], ["pause"]),
        ([1200, 1080, 950], ["accepted"] * 3),
        ([830, 890, 780, 950], ["accepted", "accepted", "ectopic", "ectopic"]),
        ([0], ["invalid"]),
        ([-5], ["invalid"]),
        ([np.nan], ["invalid"]),
        ([100], ["out of range"]),
    ],
)
def test_each_fault_is_masked_with_its_reason(middle, reasons):
    assert verdicts(middle) == reasons


def screened(intervals, odd=(), tolerance=1.0):
    """Screen beats of which a detector found some oddly shaped."""
    flags = ODD_SHAPE * np.isin(np.arange(len(intervals)), odd).astype(np.uint8)
    intervals = np.array(intervals, float)
    beats = Beats(intervals.cumsum() / 1000, intervals, np.ones(len(intervals)), flags)
    return IntervalScreen(RR, tolerance).push(beats, np.inf, "auto")


@pytest.mark.parametrize(("tolerance", "masked"), [(0.5, 4), (1, 2), (2, 0)])
def test_the_tolerance_sets_how_early_a_beat_may_be(tolerance, masked):
    found = screened([*CALM, 750, 830, *CALM, 700, 860, *CALM], tolerance=tolerance)
    assert np.sum(~found.accepted) == masked


def test_an_odd_beat_spoils_both_its_intervals_even_when_it_is_on_time():
    assert np.flatnonzero(~screened(CALM + CALM, odd=[40]).accepted).tolist() == [40, 41]


def test_a_run_that_begins_with_an_odd_beat_is_masked_to_its_end():
    found = screened([*CALM, 520, 380, 900, *CALM], odd=[40])
    assert np.flatnonzero(~found.accepted).tolist() == [40, 41, 42]


def test_a_rejected_beat_keeps_its_place():
    found = strap([*CALM, 520, 1080, *CALM])
    assert len(found) == 82
    assert not found.gap_before.any()


@pytest.mark.parametrize("interval", [2400, 4000])
def test_an_unknown_number_of_missed_beats_breaks_the_series(interval):
    assert np.flatnonzero(strap([*CALM, interval, *CALM]).gap_before).tolist() == [41]


@pytest.mark.parametrize("new", [240, 400, 620, 1400, 2400])
def test_a_new_rate_is_soon_accepted(new):
    assert strap(CALM + [new] * 40).accepted[40 + LONGEST_RUN :].all()


def test_a_wrong_first_interval_does_not_set_the_standard():
    assert strap([1600, *CALM]).accepted.tolist() == [False] + [True] * 40


@pytest.mark.parametrize("beats_a_breath", [4.3, 6, 10, 14])
@pytest.mark.parametrize("depth_ms", [100, 200])
def test_deep_respiratory_arrhythmia_is_kept_and_is_not_irregular(beats_a_breath, depth_ms):
    noise = np.random.default_rng(0).normal(0, 10, 600)
    found = strap(1000 + depth_ms * np.sin(2 * np.pi * np.arange(600) / beats_a_breath) + noise)
    assert found.accepted.mean() > 0.995
    assert not found.irregular.any()


def test_deep_breathing_that_begins_after_calm_is_kept():
    found = strap(CALM * 3 + (850 + 150 * np.sin(2 * np.pi * np.arange(300) / 11)).tolist())
    assert found.accepted.mean() > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_fibrillation_is_called_irregular_and_its_beats_are_kept(seed):
    patient = SimulatedPatient("atrial-fibrillation", seed=seed, duration_s=600, kinds=(Kind.ECG,))
    found = analyze(patient).series["rr"].values
    assert found.irregular.mean() > 0.8
    assert found.accepted.mean() > 0.93


def test_frequent_ectopy_is_not_called_irregular():
    rng = np.random.default_rng(0)
    beats = [[520, 1080] if rng.random() < 0.2 else [rng.normal(800, 15)] for _ in range(600)]
    assert not strap(np.concatenate(beats)).irregular.any()


@pytest.mark.parametrize(("mode", "rejected"), [("auto", [5, 40]), ("labels", [5]), ("off", [])])
def test_the_mode_chooses_what_rejects(mode, rejected):
    found = strap([*CALM, 1600, *CALM], Settings(screening=mode), normal=np.arange(81) != 5)
    assert np.flatnonzero(~found.accepted).tolist() == rejected


@pytest.mark.parametrize(
    ("mode", "code"), [("auto", "out of range"), ("labels", "out of range"), ("off", "accepted")]
)
def test_a_logger_s_error_codes_are_no_temperatures(mode, code):
    info = SourceInfo((Channel("Skin", Kind.TEMPERATURE, "°C", 1.0),))
    block = Samples("Skin", np.array([33.0, -999, -40, 85, -127, np.nan, 999]))
    found = Run(info, [block], Settings(screening=mode)).values["temperature"]
    reasons = [Verdict(each).reason for each in found.verdict]
    assert reasons == ["accepted", code, "accepted", "accepted", code, "invalid", code]


def test_a_doubtful_beat_waits_for_two_more_or_the_timeout():
    engine = Engine(STRAP)
    update = engine.push(Intervals("RR", np.array([*CALM, 520.0])))
    assert len(update.series[0].values) == 40
    assert len(update.channels[0].events) == 41
    assert engine.snapshot().series[0].settled_s == engine.time
    assert len(engine.push(Tick(engine.time + 10)).series[0].values) == 1


@given(st.lists(st.floats(1, 1000), min_size=1, max_size=12))
def test_the_usual_level_is_the_upper_median_of_the_last_five(intervals):
    state = new_state(np.dtype(rhythm.RHYTHM_FIELDS))
    for interval in intervals:
        rhythm.remember_level(state[0], interval)
    assert rhythm.usual_level(state[0]) == sorted(intervals[-5:])[len(intervals[-5:]) // 2]


@given(st.lists(st.tuples(st.floats(0.01, 10), st.sampled_from([700, 800, 1600, 2400, 4000]))))
def test_amplitude_screening_matches_its_twin(pulses):
    def usual(values):
        return sorted(values[-5:])[len(values[-5:]) // 2]

    amplitudes, intervals = np.array(pulses, float).reshape(-1, 2).T.copy()
    beats = Beats(intervals.cumsum(), intervals, amplitudes, np.zeros(len(pulses), np.uint8))
    found = ReadingScreen(PULSE_AMPLITUDE).push(beats, np.inf, "auto")
    heights, pace, twin = [], [], []
    for amplitude, interval in pulses:
        pace += [interval] * (interval <= 3000)
        if interval > 3000 or interval > 2.6 * usual(pace):
            twin.append("missed")
            continue
        heights.append(amplitude)
        twin.append(
            "accepted" if usual(heights) / 3 < amplitude < usual(heights) * 3 else "outlier"
        )
    assert [Verdict(code).reason for code in found.verdict] == twin
    assert found.gap_before.tolist() == [reason == "missed" for reason in twin]


def test_a_real_dropout_breaks_the_amplitudes_and_its_artefacts_are_masked():
    found = analyze(open_source(needs.data("bidmc/bidmc01.hea"))).series["pulse_amplitude"].values
    dropout = found.between(92, 99.2)
    assert len(dropout) == 2
    assert dropout.gap_before.all()
    assert not dropout.accepted.any()
    assert found.accepted.mean() > 0.97


def test_the_simulated_patients_curves_come_out_as_they_went_in():
    patient = SimulatedPatient("default", duration_s=600, kinds=(Kind.ECG,))
    beats = patient.truth(600).beats
    normal = ~(beats.ectopic[1:] | beats.ectopic[:-1])
    truth = lag_curves(1000 * np.diff(beats.time), accepted=normal)
    found = analyze(patient).series["rr"].curves()
    np.testing.assert_allclose([found.sd1, found.sd2], [truth.sd1, truth.sd2], rtol=0.02)


def test_curves_of_real_sinus_records_agree_with_the_labelled_normal_beats():
    needs.data("mitdb")
    records = list(filter(screening.is_mainly_sinus, _mitdb.load_all()))
    found = list(map(screening.from_ecg, records))
    median, high = screening.pooled_errors(records, found)
    assert median.max() <= screening.MOST_MEDIAN_ERROR
    assert high.max() <= 0.12  # The manual calls this a miss of the 10% target.
    _, high = screening.pooled_errors(records, found, blocked_too=False)
    assert high.max() <= screening.MOST_HIGH_ERROR
    sensitivity, specificity = screening.shares(records, found)
    assert sensitivity > 0.92
    assert specificity > 0.975


def test_timing_alone_finds_the_ectopic_beats_of_sleepers_and_keeps_the_rest():
    needs.data("slpdb")
    nights = screening.nights()
    sensitivity, specificity = screening.shares(nights, list(map(screening.from_timing, nights)))
    assert sensitivity > 0.9
    assert specificity > 0.995
