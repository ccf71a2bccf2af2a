"""R peaks through what goes wrong: with the sensor, and with the patient."""

import numpy as np
import pytest

from acquisition.simulator.patient import SimulatedPatient
from acquisition.source import Kind
from monitor.detectors.events import Quality
from monitor.detectors.rpeaks import RPeakDetector
from tests.kernels.signals import (
    beat_times,
    bell,
    between,
    clock,
    detect,
    during,
    ecg,
    errors,
    heartbeats,
    noise,
    quality_at,
    settle,
)

RATE_HZ = 256
TRUE_S = beat_times(120)


def beats(samples, rate_hz=RATE_HZ, rails=None):
    return detect(RPeakDetector(rate_hz, rails=rails), samples)


@pytest.fixture
def lead():
    return ecg(120, RATE_HZ)[0]


def test_an_inverted_lead_gives_the_same_beats(lead):
    assert np.array_equal(beats(-lead).time, beats(lead).time)


def test_swapping_the_electrodes_costs_less_than_five_seconds(lead):
    lead[during(60, 120, RATE_HZ)] *= -1
    assert errors(TRUE_S, beats(lead), 0.005, 65) == []


@pytest.mark.parametrize("level", [0, 0.02])
@pytest.mark.parametrize("rate_hz", [130, 500])
@pytest.mark.parametrize("per_min", [40, 60, 80])
@pytest.mark.parametrize("shape", ["tall T", "huge T", "peaked T"])
def test_t_waves_taller_than_r_are_not_beats(shape, per_min, rate_hz, level):
    x, true_s = ecg(60, rate_hz, per_min, shape, level)
    assert errors(true_s, beats(x, rate_hz), 0.005, to_the_ends=True) == []


@pytest.mark.parametrize("level", [0, -3.5])
def test_a_flat_first_minute_is_lead_off_and_costs_no_later_beat(lead, level):
    lead[during(0, 60, RATE_HZ)] = level
    events = beats(lead)
    assert quality_at(events, 0).is_lead_off
    assert errors(between(TRUE_S, 60), events, 0.005, to_the_ends=True) == []


@pytest.mark.parametrize("hole", [np.nan, np.inf, -1e300])
@pytest.mark.parametrize("at_s", [0, TRUE_S[40], TRUE_S[40] + 0.4])
def test_one_nan_costs_nothing(lead, at_s, hole):
    lead[round(at_s * RATE_HZ)] = hole
    events = beats(lead)
    assert errors(TRUE_S, events, 0.005, to_the_ends=True) == []
    assert not events.gap_before[1:].any()


def test_a_run_of_nans_is_a_gap(lead):
    lead[during(50, 55, RATE_HZ)] = np.nan
    events = beats(lead)
    assert errors(TRUE_S, events, 0.005, 0, 49.9) == errors(TRUE_S, events, 0.005, 55.1) == []
    assert events.time[events.gap_before].tolist() == [between(events.time, 50)[0]]
    assert quality_at(events, 52) is Quality.NO_DATA


@pytest.mark.parametrize("shape", ["normal", "tall T"])
@pytest.mark.parametrize("at_s", [0.2, 1.5, 60.0, 60.4])
@pytest.mark.parametrize("height", [1e2, -1e4, 1e12])
@pytest.mark.parametrize("length_s", [0.004, 0.4])
def test_detection_is_back_within_five_seconds_of_a_huge_spike(shape, at_s, height, length_s):
    x, true_s = ecg(120, RATE_HZ, shape=shape)
    x[during(at_s, at_s + length_s, RATE_HZ)] += height
    assert errors(true_s, beats(x), 0.005, at_s + 5) == []


@pytest.mark.parametrize("height", [20, -1e3, 1e6])
@pytest.mark.parametrize("delay_s", np.arange(0, 0.8, 0.1))
def test_a_spike_never_passes_for_a_normal_beat(lead, height, delay_s):
    at_s = TRUE_S[70] + delay_s
    lead[round(at_s * RATE_HZ)] = height
    events = beats(lead)
    assert events.odd_shape[events.amplitude > 3].all()


@pytest.mark.parametrize(("shape", "level"), [("normal", 0.01), ("spike", 0), ("wide", 0.01)])
@pytest.mark.parametrize("per_min", [40, 72, 150])
@pytest.mark.parametrize("gain", [0.01, 0.1, 0.3, 3, 10, 100])
@pytest.mark.parametrize("offset", [0, 5])
def test_detection_is_back_within_five_seconds_of_a_change_of_gain(
    gain, offset, per_min, shape, level
):
    x, true_s = ecg(60, RATE_HZ, per_min, shape, level)
    x += offset
    x[during(30, 60, RATE_HZ)] *= gain
    assert errors(true_s, beats(x), 0.01, 35) == []


@pytest.mark.parametrize("hum_hz", [50, 60, 49.8, 60.2])
@pytest.mark.parametrize("height", [0.3, 3])
@pytest.mark.parametrize("rate_hz", [125, 130, 250, 1000])
def test_mains_hum_changes_no_beat(hum_hz, height, rate_hz):
    x, true_s = ecg(30, rate_hz)
    events = beats(x + height * np.sin(2 * np.pi * hum_hz * clock(30, rate_hz) + 1), rate_hz)
    assert errors(true_s, events, 0.005, to_the_ends=True) == []
    assert events.quality == ()


@pytest.mark.parametrize(("height", "wander_hz"), [(1, 0.3), (3, 0.2), (0.5, 1)])
def test_baseline_wander_changes_no_beat(lead, height, wander_hz):
    lead += height * np.sin(2 * np.pi * wander_hz * clock(120, RATE_HZ) + 1)
    assert errors(TRUE_S, beats(lead), 0.005, to_the_ends=True) == []


@pytest.mark.parametrize("rate_hz", [100, 256, 1000])
@pytest.mark.parametrize("colour", ["white", "pink", "brown", (5, 15), (1, 40)])
def test_ten_minutes_of_pure_noise_give_no_beats(colour, rate_hz):
    events = beats(noise(600, rate_hz, colour), rate_hz)
    assert len(events) == 0
    assert quality_at(events, 5) is quality_at(events, 599) is Quality.NOISE


def test_noise_builds_up_no_backlog_of_work():
    detector = RPeakDetector(RATE_HZ)
    assert settle(detector, noise(600, RATE_HZ), RATE_HZ).max() < 0.7


def test_a_stretch_of_noise_is_reported_and_becomes_a_gap(lead):
    lead[during(40, 80, RATE_HZ)] += 3 * noise(40, RATE_HZ)
    events = beats(lead)
    assert [quality_at(events, t) for t in (39, 45, 79, 84)] == ["good", "noise", "noise", "good"]
    assert len(between(events.time, 41, 79)) == 0
    assert events.gap_before[events.time > 79][0]
    assert errors(TRUE_S, events, 0.005, 84) == []


def test_r_waves_that_merely_clip_are_still_beats(lead):
    events = beats(lead.clip(max=0.6), rails=(-1, 0.6))
    assert errors(TRUE_S, events, 0.005) == []
    assert events.quality == ()


@pytest.mark.parametrize("rails", [None, (-4, 4)])
def test_a_short_stay_on_a_rail_is_a_gap_and_its_edges_are_no_beats(lead, rails):
    lead[during(50, 51.5, RATE_HZ)] = 4
    events = beats(lead, rails=rails)
    assert quality_at(events, 51) in (Quality.CLIPPED, Quality.RAILED)
    assert [kind for kind, _ in errors(TRUE_S, events, 0.005)] == ["missed"] * 2
    assert events.gap_before.sum() == 1


def test_a_railed_lead_is_off_and_not_asystole():
    patient = SimulatedPatient("lead-off")
    events = beats(patient.signal(Kind.ECG, 120))
    assert quality_at(events, 61).is_lead_off
    assert quality_at(events, 89).is_lead_off
    assert {kind for kind, _ in errors(patient.truth(120).beats.time, events, 0.005)} == {"missed"}


def standstill(level, colour="white", p_waves=False):
    """Return five minutes without a beat, between two minutes with, and the beats' times."""
    beat_s = beat_times(420)
    silent = (beat_s > 60) & (beat_s < 360)
    x = heartbeats(420, RATE_HZ, beat_s[~silent]) + level * noise(420, RATE_HZ, colour)
    return x + p_waves * heartbeats(420, RATE_HZ, beat_s[silent], "P alone"), beat_s[~silent]


@pytest.mark.parametrize("p_waves", [False, True])
@pytest.mark.parametrize("colour", ["white", "pink"])
@pytest.mark.parametrize("level", [0.001, 0.01, 0.04])
def test_asystole_is_a_good_signal_without_beats(level, colour, p_waves):
    x, true_s = standstill(level, colour, p_waves)
    events = beats(x)
    assert errors(true_s, events, 0.005) == []
    assert events.quality == ()
    assert not events.gap_before.any()


def escape(shape, per_min, height=1.0):
    """Return a heart block: an escape rhythm from 30 to 90 s, then P waves alone until 120 s."""
    sinus_s, escape_s = between(TRUE_S, 0, 30), 30.3 + beat_times(59, per_min)
    x = heartbeats(120, RATE_HZ, sinus_s) + 0.01 * noise(120, RATE_HZ)
    x += heartbeats(120, RATE_HZ, between(TRUE_S, 30), "P alone")
    return x + height * heartbeats(120, RATE_HZ, escape_s, shape, per_min), escape_s


@pytest.mark.parametrize("height", [0.8, -1, 2])
@pytest.mark.parametrize("per_min", [25, 40, 90])
@pytest.mark.parametrize("shape", ["broad", "very broad"])
def test_a_broad_escape_rhythm_is_found_and_its_end_is_asystole(shape, per_min, height):
    x, escape_s = escape(shape, per_min, height)
    events = beats(x)
    assert errors(escape_s, events, 0.025, 32.5, to_the_ends=True) == []
    assert events.quality == ()


def test_escape_beats_are_odd_until_they_are_the_rhythm():
    events = beats(escape("very broad", 40)[0])
    odd = events.odd_shape[events.time > 30]
    assert odd[:15].all()
    assert not odd[25:].any()
    assert events.amplitude[-20:] == pytest.approx(0.95, abs=0.2)


@pytest.mark.parametrize("shape", ["normal", "wide"])
def test_the_old_beats_are_found_again_after_far_taller_broad_ones(shape):
    own_s, escape_s = np.r_[between(TRUE_S, 0, 30), between(TRUE_S, 90)], 30.3 + beat_times(59, 40)
    x = heartbeats(120, RATE_HZ, own_s, shape) + 0.01 * noise(120, RATE_HZ)
    x += 4 * heartbeats(120, RATE_HZ, escape_s, "very broad", 40)
    assert errors(own_s, beats(x), 0.01, 95) == []


@pytest.mark.parametrize("sway_hz", [0.3, 1, 1.7])
def test_a_swaying_baseline_in_asystole_is_no_escape_rhythm(sway_hz):
    x, _ = standstill(0.01)
    x[during(62, 358, RATE_HZ)] += 0.7 * np.sin(2 * np.pi * sway_hz * clock(296, RATE_HZ))
    assert len(between(beats(x).time, 63, 357)) == 0


def test_a_muscle_twitch_in_asystole_is_no_beat():
    x, true_s = standstill(0.01)
    t = clock(420, RATE_HZ)
    for seed, at_s in enumerate((62.5, 64.0)):
        x += 0.3 * bell(t, at_s, 0.05) * noise(420, RATE_HZ, (20, 120), seed)
    assert errors(true_s, beats(x), 0.005) == []


def test_beats_that_overflow_the_converter_are_not_taken_for_twitches():
    x, true_s = ecg(60, RATE_HZ)
    x += 3 * heartbeats(60, RATE_HZ, true_s, "spike")
    assert errors(true_s, beats((x + 0.6) % 1.2), 0.05, 10) == []


def test_settled_time_keeps_up_in_asystole():
    assert settle(RPeakDetector(RATE_HZ), standstill(0.01)[0], RATE_HZ // 4).max() < 0.7


@pytest.mark.parametrize("shape", ["broad", "very broad"])
def test_p_waves_are_no_beats_even_if_only_broad_ones_were_ever_seen(shape):
    x, escape_s = escape(shape, 40)
    events = beats(x[during(30.4, 120, RATE_HZ)])
    assert errors(escape_s - 30.4, events, 0.025, 1, to_the_ends=True) == []
    assert quality_at(events, 89) is Quality.GOOD
