"""Pulses through what goes wrong: with the sensor, and with the patient."""

import numpy as np
import pytest

from monitor.detectors.events import Events, Quality
from monitor.detectors.pulses import PulseDetector
from tests.kernels.signals import (
    between,
    clock,
    detect,
    during,
    errors,
    noise,
    pulse_train,
    pulse_truth,
    quality_at,
    settle,
)

RATE_HZ = 250
TRUE_S = pulse_truth(120)[0]


def pulses(samples, rate_hz=RATE_HZ):
    return detect(PulseDetector(rate_hz), samples)


@pytest.fixture
def ppg():
    return pulse_train(120, RATE_HZ) + 0.005 * noise(120, RATE_HZ)


def test_a_flat_first_minute_is_lead_off_and_costs_no_later_pulse(ppg):
    ppg[during(0, 60, RATE_HZ)] = 0
    events = pulses(ppg)
    assert quality_at(events, 30).is_lead_off
    assert events.time[0] > 60
    assert errors(TRUE_S, events, 0.02, 60) == []


def test_one_nan_costs_nothing(ppg):
    ppg[round(TRUE_S[40] * RATE_HZ)] = np.nan
    events = pulses(ppg)
    assert errors(TRUE_S, events, 0.02) == []
    assert not events.gap_before.any()


def test_a_run_of_nans_is_a_gap(ppg):
    ppg[during(50, 55, RATE_HZ)] = np.nan
    events = pulses(ppg)
    assert errors(TRUE_S, events, 0.02, 0, 49.8) == errors(TRUE_S, events, 0.02, 55.5) == []
    assert events.time[events.gap_before].tolist() == [between(events.time, 50)[0]]


def test_lost_samples_keep_the_clock(ppg):
    detector = PulseDetector(RATE_HZ)
    first = detector.push(ppg[during(0, 50, RATE_HZ)])
    detector.skip(10)
    events = Events.join([first, detect(detector, ppg[during(60, 120, RATE_HZ)])])
    assert errors(TRUE_S, events, 0.02, 60.5) == []
    assert events.gap_before.sum() == 1


@pytest.mark.parametrize("at_s", [0.5, 60.0, 60.2, 60.5])
@pytest.mark.parametrize("height", [1e2, -1e2, 1e12])
@pytest.mark.parametrize("length_s", [0.004, 0.2])
def test_detection_is_back_within_five_seconds_of_a_huge_spike(ppg, at_s, height, length_s):
    ppg[during(at_s, at_s + length_s, RATE_HZ)] += height
    events = pulses(ppg)
    assert errors(TRUE_S, events, 0.02, at_s + 5) == []
    assert events.amplitude.max() < 10


@pytest.mark.parametrize("per_min", [40, 72, 180])
@pytest.mark.parametrize("gain", [0.001, 0.1, 0.2, 0.3, 4, 10, 1000])
@pytest.mark.parametrize("offset", [0, 5])
def test_detection_is_back_within_five_seconds_of_a_change_of_gain(gain, offset, per_min):
    x = pulse_train(120, RATE_HZ, per_min) + 0.005 * noise(120, RATE_HZ) + offset
    x[during(60.1, 120, RATE_HZ)] *= gain
    assert errors(pulse_truth(120, per_min)[0], pulses(x), 0.02, 65) == []


@pytest.mark.parametrize("hum_hz", [50, 60])
@pytest.mark.parametrize(("rate_hz", "per_min"), [(125, 72), (250, 30), (500, 72), (2000, 150)])
def test_mains_hum_changes_neither_pulses_nor_amplitudes(hum_hz, rate_hz, per_min):
    hum = 0.3 * np.sin(2 * np.pi * hum_hz * clock(60, rate_hz))
    events = pulses(pulse_train(60, rate_hz, per_min) + hum, rate_hz)
    true_s, true_amplitude = pulse_truth(60, per_min)
    assert errors(true_s, events, 0.02) == []
    assert np.median(events.amplitude) == pytest.approx(np.median(true_amplitude), rel=0.02)


@pytest.mark.parametrize("hum_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [125, 500, 2000])
@pytest.mark.parametrize("height", [1.5, 2])
def test_hum_taller_than_the_pulses_is_not_taken_for_noise(hum_hz, rate_hz, height):
    hum = height * np.sin(2 * np.pi * hum_hz * clock(60, rate_hz))
    events = pulses(pulse_train(60, rate_hz) + hum, rate_hz)
    true_s, true_amplitude = pulse_truth(60)
    assert errors(true_s, events, 0.02) == []
    assert events.quality == ()
    assert np.median(events.amplitude) == pytest.approx(np.median(true_amplitude), rel=0.04)


@pytest.mark.parametrize("rate_hz", [50, 500])
@pytest.mark.parametrize("colour", ["white", "pink", "brown", (0.5, 5)])
def test_ten_minutes_of_pure_noise_give_no_pulses(colour, rate_hz):
    events = pulses(noise(600, rate_hz, colour), rate_hz)
    assert len(events) == 0
    assert quality_at(events, 5) is quality_at(events, 599) is Quality.NOISE


@pytest.mark.parametrize("colour", ["white", (0.5, 5)])
def test_a_stretch_of_noise_is_reported_and_becomes_a_gap(ppg, colour):
    ppg[during(40, 80, RATE_HZ)] += 2 * noise(40, RATE_HZ, colour)
    events = pulses(ppg)
    assert [quality_at(events, t) for t in (39, 45, 79, 84)] == ["good", "noise", "noise", "good"]
    assert len(between(events.time, 44, 79)) == 0
    assert events.gap_before[events.time > 79][0]
    assert errors(TRUE_S, events, 0.02, 84) == []


def test_clipped_pulses_are_marked_and_keep_their_times(ppg):
    ppg[during(40, 80, RATE_HZ)] = ppg[during(40, 80, RATE_HZ)].clip(max=0.7)
    events = pulses(ppg)
    assert events.quality == ()
    assert events.time[events.cut_top].tolist() == between(events.time, 40, 80).tolist()
    assert errors(TRUE_S, events, 0.02) == []


@pytest.mark.parametrize("steps", [12, 30, 100])
@pytest.mark.parametrize("rate_hz", [50, 125, 1000])
def test_a_coarse_converter_is_not_clipping(steps, rate_hz):
    events = pulses(np.round(steps * pulse_train(60, rate_hz, shape="gamma")), rate_hz)
    assert events.quality == ()
    assert errors(pulse_truth(60, shape="gamma")[0], events, 0.03) == []


def asystole(colour="white", level=0.01, breathing=0.0):
    """Return five minutes without a pulse, between two minutes with."""
    x = pulse_train(420, RATE_HZ)
    x[during(60, 360, RATE_HZ)] = 0
    chest = breathing * np.sin(2 * np.pi * 0.3 * clock(420, RATE_HZ))
    return x + level * noise(420, RATE_HZ, colour) + chest


@pytest.mark.parametrize("breathing", [0, 0.05, 0.3])
@pytest.mark.parametrize(
    ("colour", "level"), [("white", 0.001), ("white", 0.05), ("pink", 0.02), ((0.5, 5), 0.02)]
)
def test_asystole_is_a_good_signal_without_pulses(colour, level, breathing):
    events = pulses(asystole(colour, level, breathing))
    assert events.quality == ()
    assert len(between(events.time, 60.1, 360)) == 0
    assert errors(pulse_truth(420)[0], events, 0.04, 360) == []


@pytest.mark.parametrize("breathing", [0, 0.3])
def test_settled_time_keeps_up_in_asystole(breathing):
    lags = settle(PulseDetector(RATE_HZ), asystole(breathing=breathing), RATE_HZ // 5)
    assert lags[300:1800].max() < 3.5


def test_asystole_after_motion_is_a_good_signal_again():
    x = asystole()
    x[during(50, 70, RATE_HZ)] += 2 * noise(20, RATE_HZ, (0.5, 5))
    events = pulses(x)
    assert [quality_at(events, time) for time in (60, 75, 350)] == ["noise", "good", "good"]
    assert len(between(events.time, 55, 360)) == 0
