"""The stages that pulses and breaths share, beside slow and obvious twins."""

import numpy as np
import pytest
from scipy import ndimage, signal

from kernels.arrays import new_records, new_state
from kernels.findings import FINDING
from kernels.waves import breaths, extremes, likeness, polarity, pulses, unrest
from kernels.waves.rises import KEPT_RISES
from kernels.waves.trace import align_trace, in_samples
from tests.kernels.signals import breathing, clock, noise, pulse_train


def run_pulses(samples, rate_hz):
    state = pulses.new_pulses(rate_hz)
    pulses.find_pulses(state, samples, False, new_records(400, FINDING))
    return state[0]


@pytest.mark.parametrize("rate_hz", [50, 239, 500, 2000])
def test_the_trace_is_the_mean_of_each_few_samples_and_that_under_a_gaussian(rate_hz):
    x = noise(8, rate_hz)
    trace = run_pulses(x, rate_hz).recent
    raw = x[: len(x) // trace.factor * trace.factor].reshape(-1, trace.factor).mean(axis=1)
    blur = pulses.BLUR_S * trace.rate_hz
    smooth = ndimage.gaussian_filter1d(raw, blur, mode="nearest", radius=trace.reach)
    assert trace.raw[: len(raw)] == pytest.approx(raw)
    assert trace.smooth[: len(raw) - trace.reach] == pytest.approx(smooth[: -trace.reach])


def test_rises_join_each_valley_of_the_smooth_trace_to_the_next_peak():
    state = run_pulses(noise(8, 125, (0.5, 4)), 125)
    smooth = state.recent.smooth[: state.recent.points - state.recent.reach]
    valleys, peaks = signal.find_peaks(-smooth)[0], signal.find_peaks(smooth)[0]
    twin = [(valleys[valleys < peak].max(initial=0), peak) for peak in peaks]
    twin = [(valley, peak) for valley, peak in twin if 2 * (peak - valley) >= state.recent.reach]
    rises = state.rises.ring[: state.rises.count]
    assert 15 < len(rises) < KEPT_RISES
    assert list(zip(rises["valley"], rises["peak"], strict=True)) == twin
    steepest = [np.diff(smooth[valley : peak + 1]).max() for valley, peak in twin]
    assert rises["slope"] == pytest.approx(steepest, rel=0.02)


@pytest.mark.parametrize("reach", [2, 5, extremes.WIDEST_FIT])
def test_a_fitted_point_lies_on_the_weighted_parabola(reach):
    x, offset = noise(2, 125), np.arange(-reach, reach + 1)
    weights = np.sqrt(1 - (offset / (reach + 1)) ** 2)
    twin = np.polyfit(offset, x[100 + offset], 2, w=weights)[-1]
    assert extremes.fitted(run_pulses(x, 125).recent, 100, reach) == pytest.approx(twin)


def test_white_noise_is_measured_through_a_slow_wave():
    trace = run_pulses(10 * breathing(16, 125)[0] + 0.1 * noise(16, 125), 125).recent
    assert likeness.white_noise(trace, 2, 1990) == pytest.approx(0.1, rel=0.06)


def test_breaths_are_the_peaks_that_stand_out_by_a_quarter_of_a_breath():
    depths = np.resize([1, 0.9, 0.1, 1.1, 0.5, 1], 30)
    x, out = breathing(120, 10)[0] * depths.repeat(40), new_records(200, FINDING)
    count, _ = breaths.find_breaths(breaths.new_breaths(10), x, False, out)
    twin = signal.find_peaks(x, prominence=breaths.SWING)[0]
    assert len(twin) == 25
    assert out["position"][:count] == pytest.approx(twin, abs=0.5)


@pytest.mark.parametrize("first_sample", [0, 1, 7, 1003])
def test_a_trace_averages_the_same_samples_wherever_it_begins(first_sample):
    x, state = noise(4, 1000), pulses.new_pulses(1000)
    align_trace(state[0]["recent"], first_sample)
    pulses.find_pulses(state, x[first_sample:], False, new_records(400, FINDING))
    trace, twin = state[0].recent, x.reshape(-1, 8).mean(axis=1)[first_sample // 8 :]
    assert trace.raw[1 : trace.points] == pytest.approx(twin[1:])
    assert in_samples(trace, 1.0) + first_sample == 8 * (first_sample // 8 + 1) + 3.5


def test_the_lean_compares_rise_with_fall_and_peak_with_valley():
    x = pulse_train(8, 50) + 0.1 * clock(8, 50)
    trace = run_pulses(x, 50).recent
    cycles = trace.smooth[100:185] - np.linspace(trace.smooth[100], trace.smooth[184], 85)
    steps, inner = np.diff(cycles[:-1]), cycles[1:-1]
    steeper = (steps.max() + steps.min()) / np.ptp(steps)
    narrower = (inner.max() + inner.min() - 2 * inner.mean()) / np.ptp(inner)
    assert polarity.lean(trace, 100, 184) == pytest.approx(steeper + narrower / 2)


def test_unrest_is_a_running_mean_of_the_lesser_change_in_form_or_timing():
    rng, waves = np.random.default_rng(0), new_records(200, likeness.WAVE)
    spread = np.repeat([0.01, 0.3, 0.01, 0.1], 50)
    form = np.arange(12.0) - 5.5 + 5 * spread[:, None] * rng.normal(size=(200, 12))
    waves["form"] = form = form / np.linalg.norm(form, axis=1, keepdims=True)
    waves["duration"], waves["interval"] = 10, 100 * np.exp(spread * rng.normal(size=200))
    alike = np.maximum((form[2:] * form[1:-1]).sum(axis=1), (form[2:] * form[:-2]).sum(axis=1))
    ratio = waves["interval"][2:] / waves["interval"][1:-1]
    change = np.minimum(1 - alike, unrest.TIMING * (ratio + 1 / ratio - 2)) / unrest.RESTLESS
    twin = signal.lfilter([unrest.PACE], [1, unrest.PACE - 1], change.clip(max=1))
    state = new_state(unrest.UNREST)[0]
    found = [unrest.is_restless(state, wave) for wave in waves]
    assert found[2:] == (twin > unrest.DOUBTED_ABOVE).tolist()
    assert 20 < sum(found) < 100
