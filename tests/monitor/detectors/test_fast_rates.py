"""ECG at the rates of laboratory amplifiers, which is averaged down for the kernels."""

import numpy as np
import pytest

from monitor.detectors.averaging import Averager
from monitor.detectors.events import Events
from monitor.detectors.lead import LeadDetector
from monitor.detectors.rpeaks import RPeakDetector
from tests.kernels.signals import assert_same, detect, ecg


@pytest.mark.parametrize("kind", [RPeakDetector, LeadDetector])
@pytest.mark.parametrize("rate_hz", [2001, 2048, 5000, 44_100])
def test_beats_keep_their_times_and_heights_whatever_the_blocks(kind, rate_hz):
    x, true_s = ecg(12, rate_hz, shape="spike", level=0)
    whole = detect(kind(rate_hz), x)
    assert whole.time == pytest.approx(true_s, abs=0.0001)
    assert whole.amplitude == pytest.approx(1, rel=0.02)
    cuts = np.sort(np.r_[1:9, np.random.default_rng(0).integers(0, len(x), 300)])
    detector = kind(rate_hz)
    assert_same(Events.join([*map(detector.push, np.split(x, cuts)), detector.flush()]), whole)


@pytest.mark.parametrize("kind", [RPeakDetector, LeadDetector])
def test_a_run_that_is_shorter_than_one_mean_does_no_harm(kind):
    (x, true_s), detector = ecg(12, 10_000, shape="spike", level=0), kind(10_000)
    detector.push([0.1, 0.2])
    detector.skip(0.9998)
    assert detect(detector, x).time == pytest.approx(true_s + 1, abs=0.0001)


def test_a_mean_of_equal_samples_is_exactly_their_value():
    assert Averager(3).push(np.full(10, 0.1)).tolist() == [0.1] * 3
