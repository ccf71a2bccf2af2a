"""R peaks at the top of their range and above it, and under a pacemaker."""

import numpy as np
import pytest

from monitor.detectors.events import Quality
from monitor.detectors.rpeaks import RPeakDetector
from tests.kernels.signals import (
    assert_same,
    beat_times,
    bell,
    between,
    clock,
    detect,
    ecg,
    errors,
    heartbeats,
    noise,
    quality_at,
    settle,
)

RATE_HZ = 500


def beats(samples, cuts=()):
    return detect(RPeakDetector(RATE_HZ), samples, cuts)


def racing(per_min, shape):
    """Return 20 s at 72 a minute, and then 20 s of this rate and shape with their beats."""
    beat_s = np.arange(20.3, 39.8, 60 / per_min)
    x = heartbeats(40, RATE_HZ, beat_times(20)) + heartbeats(40, RATE_HZ, beat_s, shape, per_min)
    return x + 0.01 * noise(40, RATE_HZ), beat_s


def needles(seconds, time_s, width_s):
    return sum(bell(clock(seconds, RATE_HZ), each, width_s) for each in time_s)


def paced(after, spike_height=3):
    """Return a minute of paced beats, and a minute of `after`, all over unrelated P waves."""
    spike_s = np.arange(0.5, 119.5, 0.86)
    beat_s = between(spike_s, 0, 60) + 0.07
    x = heartbeats(120, RATE_HZ, beat_times(120, 83), "P alone") + 0.01 * noise(120, RATE_HZ)
    x += spike_height * needles(120, spike_s if after == "spikes" else beat_s - 0.07, 0.0015)
    return x - heartbeats(120, RATE_HZ, beat_s, "wide"), beat_s


@pytest.mark.parametrize("shape", ["normal", "deep S", "wide", "broad", "tall T"])
@pytest.mark.parametrize("per_min", [160, 220, 260, 300])
def test_beats_of_any_shape_are_found_up_to_300_a_minute(per_min, shape):
    x, true_s = racing(per_min, shape)
    found_s = between(beats(x).time, 23, 39.5)
    assert len(found_s) == pytest.approx(len(between(true_s, 23, 39.5)), abs=1)
    # The wave that times the beats may change once.
    assert np.sum(np.abs(np.diff(found_s) - 60 / per_min) > 0.01) <= 1


@pytest.mark.parametrize("shape", ["spike", "wide"])
@pytest.mark.parametrize("per_min", [330, 450])
def test_a_faster_rhythm_is_too_fast_and_gives_no_beats(per_min, shape):
    events = beats(racing(per_min, shape)[0])
    assert len(between(events.time, 23, 39.5)) == 0
    assert {quality_at(events, time) for time in range(23, 40)} == {Quality.TOO_FAST}


def test_a_faster_rhythm_is_too_fast_even_if_it_is_chaotic():
    beat_s = np.random.default_rng(0).uniform(0.09, 0.19, 300).cumsum()
    events = beats(needles(30, beat_s, 0.004) + 0.01 * noise(30, RATE_HZ))
    assert len(between(events.time, 2.5, 29.5)) == 0
    assert quality_at(events, 15) is Quality.TOO_FAST


@pytest.mark.parametrize("spike_height", [1, 3, 10])
@pytest.mark.parametrize("after", ["spikes", "P waves"])
def test_when_paced_beats_stop_neither_spikes_nor_p_waves_are_beats(after, spike_height):
    x, true_s = paced(after, spike_height)
    events = beats(x)
    assert errors(true_s, events, 0.1, 3, to_the_ends=True) == []
    assert events.paced[events.time > 3].all()
    assert quality_at(events, 110) is Quality.GOOD


@pytest.mark.parametrize("shape", ["normal", "spike", "deep S", "wide"])
def test_a_heart_s_own_beats_are_not_called_paced(shape):
    assert not beats(ecg(60, RATE_HZ, shape=shape, level=0.03)[0]).paced.any()


def test_cuts_into_blocks_change_nothing_and_settled_time_is_honest():
    x = np.concatenate([racing(260, "wide")[0], racing(450, "spike")[0], paced("spikes")[0]])
    whole = beats(x)
    cut = beats(x, np.random.default_rng(0).integers(0, 90, len(x) // 45).cumsum())
    assert_same(whole, cut)
    assert np.array_equal(whole.traits, cut.traits)
    assert settle(RPeakDetector(RATE_HZ), x, 37).max() < 1
