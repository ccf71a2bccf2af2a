"""Arterial pressure: the line's faults are bad quality, and the patient's are not."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.accuracy import _waves, pressure
from monitor import PressureDetector
from tests import needs
from tests.kernels.signals import (
    assert_same,
    between,
    clock,
    detect,
    during,
    errors,
    noise,
    pulse_train,
    pulse_truth,
    quality_at,
)

RATE_HZ = 125
TRUE_S = pulse_truth(90)[0]


def artery(fault=None):
    """Return 90 s at about 120/75 mmHg, with a fault from 30 to 50 s."""
    x, time = 75 + 45 * pulse_train(90, RATE_HZ), clock(90, RATE_HZ)
    faults = {
        "flush": np.full_like(x, 300),
        "zeroing": np.zeros_like(x),
        "blocked": np.full_like(x, 95),
        "damped": x.mean() + signal.lfilter([0.02], [1, -0.98], x - x.mean()),
        "standstill": 18 + 57 * np.exp(-np.abs(time - 30) / 1.5),
    }
    if fault:
        x[during(30, 50, RATE_HZ)] = faults[fault][during(30, 50, RATE_HZ)]
    return x + 0.1 * noise(90, RATE_HZ)


def test_each_pulse_has_its_systolic_pressure():
    x = artery()
    events = detect(PressureDetector(RATE_HZ), x)
    assert errors(TRUE_S, events, 0.02) == []
    assert events.amplitude == pytest.approx(x[np.round(events.time * RATE_HZ).astype(int)], abs=1)
    assert events.quality == ()


@pytest.mark.parametrize(
    ("fault", "quality"),
    [
        ("flush", "clipped"),
        ("zeroing", "flat"),
        ("blocked", "flat"),
        ("damped", "noise"),
        ("standstill", "good"),
    ],
)
def test_only_a_stopped_heart_leaves_a_good_signal_without_pulses(fault, quality):
    x = artery(fault)
    events = detect(PressureDetector(RATE_HZ), x)
    assert {quality_at(events, time) for time in range(34, 50)} == {quality}
    assert len(between(events.time, 33, 49.9)) == 0
    assert errors(TRUE_S, events, 0.02, 53) == []
    assert events.amplitude.max() < 130
    assert_same(events, detect(PressureDetector(RATE_HZ), x, np.arange(3, len(x), 11)))


@pytest.mark.parametrize(
    ("name", "time", "quality"),
    [  # Model-labelled, from plots of the traces.
        ("v405l", 53, "clipped"),
        ("v405l", 100, "good"),
        ("v318s", 104.5, "clipped"),
        ("v718s", 8, "flat"),
        ("b600s", 12, "flat"),
        ("a555l", 110, "noise"),
        ("a555l", 40, "good"),
        ("v564s", 48, "good"),  # The pressure drains to 20 mmHg.
    ],
)
def test_real_flushes_open_lines_and_damping_are_told_from_the_patient(name, time, quality):
    needs.data("cinc2015")
    signals, rate_hz = _waves.signals("cinc2015", name)
    assert quality_at(detect(PressureDetector(rate_hz), signals["ABP"]), time) == quality


def test_real_pressures_give_their_pulses_and_hardly_an_implausible_value():
    needs.data("bidmc"), needs.data("cinc2015")
    assert pressure.f1(_waves.names_with("bidmc", "ABP")) >= pressure.LEAST_F1
    bad, implausible, count = pressure.faults("cinc2015", _waves.names_with("cinc2015", "ABP"))
    assert bad < 0.16
    assert implausible < 0.001 * count
