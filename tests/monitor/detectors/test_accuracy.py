"""Floors under the detectors' scores on public recordings. `make accuracy` prints the scores."""

import numpy as np
import pytest
import wfdb

from benchmarks.accuracy import _bidmc, _mitdb, alarms, breaths, pulses, rpeaks
from benchmarks.accuracy._scoring import Score, match, pooled, score
from monitor import RPeakDetector
from tests import needs
from tests.kernels.signals import between, detect


@pytest.fixture(scope="module")
def mitdb():
    needs.data("mitdb")
    return _mitdb.load_all()


@pytest.fixture(scope="module")
def bidmc():
    needs.data("bidmc")
    return _bidmc.load_all()


def test_scoring_matches_the_closest_pairs_and_uses_no_event_twice():
    labelled_s, detected_s = np.array([1.0, 1.2, 3.0, 5.0]), np.array([1.11, 2.9, 3.05, 5.2])
    assert np.array(match(labelled_s, detected_s, 0.15)).tolist() == [[1, 2], [0, 2]]
    assert score(labelled_s, detected_s, 0.15) == Score(hits=2, false=2, missed=2)
    assert pooled([Score(2, 2, 2), Score(6, 0, 0)]).f1 == 0.8


def test_r_peaks_and_their_intervals_are_right(mitdb):
    assert rpeaks.f1(mitdb) >= rpeaks.LEAST_F1
    found = [rpeaks.OURS(record.samples, record.rate_hz) for record in mitdb]
    assert rpeaks.interval_error_ms(mitdb, found) <= rpeaks.MOST_INTERVAL_ERROR_MS


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_r_peaks_are_found_in_recorded_noise(mitdb, kind):
    needs.data("nstdb")
    assert rpeaks.f1([record.with_noise(kind) for record in mitdb]) >= rpeaks.LEAST_F1_IN_NOISE


@pytest.mark.parametrize("rate_hz", [None, *rpeaks.RATES_HZ])
def test_inverting_or_resampling_hardly_changes_the_score(mitdb, rate_hz):
    changed = (record.resampled(rate_hz) if rate_hz else record.inverted() for record in mitdb)
    assert rpeaks.f1(changed) == pytest.approx(rpeaks.f1(mitdb), abs=rpeaks.MOST_F1_LOST)


def test_r_peaks_are_found_on_the_second_leads():
    needs.data("mitdb")
    assert rpeaks.f1(_mitdb.load_all(channel=1)) >= 0.98


def test_real_beats_are_reported_within_half_a_second(mitdb):
    late_s = np.concatenate([rpeaks.latencies_s(record.first(60)) for record in mitdb])
    assert np.percentile(late_s, 99) <= rpeaks.MOST_LATENCY_S


def test_pauses_in_real_recordings_stay_silent_and_good_until_an_alarm_is_due(mitdb):
    pauses = 0
    for record in mitdb:
        samples, onsets_s = alarms.with_pauses(record)
        events = detect(RPeakDetector(record.rate_hz), samples)
        changes_s = np.array([change.time for change in events.quality])
        for onset_s in onsets_s:
            false_s = between(events.time - onset_s, 0.2, alarms.PAUSE_S - 0.2)
            assert np.diff([0, *false_s, alarms.PAUSE_S]).max() > 4
            assert len(between(changes_s, onset_s, onset_s + 4)) == 0
        pauses += len(onsets_s)
    assert pauses > 300


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("name", ["a103l", "v102s"])
def test_a_beating_heart_in_intensive_care_is_never_silent_on_a_good_signal(name, lead):
    record = wfdb.rdrecord(str(needs.data("icu_alarms") / name))
    events = detect(RPeakDetector(record.fs), record.p_signal[:, lead])
    assert len(events) > 400
    assert np.diff(events.time)[~events.gap_before[1:]].max() < 4


def test_intensive_care_ecg_agrees_with_its_own_pulses(bidmc):
    scores = [
        _bidmc.score_pulses(
            rpeaks.OURS(each.ecg, each.rate_hz), pulses.OURS(each.ppg, each.rate_hz)
        )
        for each in bidmc
    ]
    assert pooled(scores).f1 >= 0.99


def test_a_bitalino_s_raw_counts_give_its_beats():
    counts = np.loadtxt(needs.data("exports/opensignals_ecg.txt"), int, usecols=5)
    intervals_s = np.diff(rpeaks.OURS(counts, 1000))
    assert len(intervals_s) >= 27
    assert intervals_s == pytest.approx(0.78, abs=0.12)


@pytest.mark.parametrize("rate_hz", [125, *pulses.RATES_HZ])
def test_pulses_are_found_at_any_sampling_rate(bidmc, rate_hz):
    assert pooled(pulses.scores(bidmc, rate_hz=rate_hz)).f1 >= pulses.LEAST_F1


def test_pulses_are_found_upside_down(bidmc):
    assert pooled(pulses.scores(bidmc, pulses.upside_down)).f1 >= 0.988


def test_amplitudes_are_right_under_baseline_wander():
    assert pulses.amplitude_errors(wander=3, seconds=120).max() <= pulses.MOST_AMPLITUDE_ERROR


def test_a_wrist_band_s_own_pulses_are_among_ours():
    folder = needs.data("exports/empatica_e4")
    found_s = pulses.OURS(np.loadtxt(folder / "BVP.csv", skiprows=2), 64)
    valley_s = np.loadtxt(folder / "IBI.csv", delimiter=",", skiprows=1, usecols=0)
    assert _bidmc.score_pulses(valley_s - 0.5, found_s).sensitivity > 0.9


@pytest.mark.parametrize("labeller", _bidmc.LABELLERS)
def test_breaths_agree_with_both_labellers(bidmc, labeller):
    assert pooled(breaths.scores(bidmc, labeller)).f1 >= breaths.LEAST_F1[labeller]
