"""What the R-peak kernel holds after a run, beside slow and obvious twins of its stages."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from kernels import lanes
from kernels.arrays import new_records
from kernels.ecg import bands, candidates, detector, shapes, ticks, timing
from kernels.findings import EVENT, FINDING
from kernels.linking import KernelCompiler
from tests.kernels.signals import clock, ecg, noise

RATES_HZ = [100, 130, 256, 360, 2000]
compiled = numba.njit(pipeline_class=KernelCompiler)


def run(samples, rate_hz):
    state, out = detector.new_detector(rate_hz, None), new_records(200, FINDING)
    count, _ = detector.detect(state, samples, out)
    return state[0], out[:count]


def latest(ring, stop, count):
    """Return the `count` ticks before `stop`."""
    return ring[..., np.arange(stop - count, stop) % ticks.TICK_RING]


def test_lanes_compute_what_numpy_does():
    def work(x, out):
        ahead = lanes.load(x, 3)
        lanes.store(out, 1, 2.0 * ahead * lanes.load(x, 0) - lanes.spread(x[0]) + (ahead - 0.5))
        return lanes.total(ahead), lanes.dot(x, x, 2, 19)

    x, out = np.random.default_rng(0).normal(size=24), np.zeros(10)
    assert compiled(work)(x, out) == pytest.approx((x[3:11].sum(), x[:19] @ x[2:21]))
    assert out == pytest.approx([0, *(2 * x[3:11] * x[:8] - x[0] + x[3:11] - 0.5), 0])


def test_lanes_are_folded_reversed_and_chosen_as_numpy_does_it():
    def work(x, out):
        one, other = lanes.load(x, 0), lanes.load(x, 8)
        lanes.store(out[0], 0, lanes.fold(one, other))
        lanes.store(out[1], 0, lanes.backwards(lanes.smaller(one, lanes.spread(0.0))))
        lanes.store(out[2], 0, lanes.where_below(one, other, one))

    x, out = np.random.default_rng(0).normal(size=16), np.zeros((3, 8))
    x[9] = np.nan
    compiled(work)(x, out)
    twin = x.reshape(8, 2).sum(axis=1), x[7::-1].clip(max=0), x[:8] * (x[:8] < x[8:])
    np.testing.assert_array_equal(out, twin)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("wave_hz", [1, 10])
def test_the_grid_shows_a_wave_on_time_under_a_gaussian_blur(rate_hz, wave_hz):
    state, _ = run(5 + np.sin(2 * np.pi * wave_hz * clock(10, rate_hz)), rate_hz)
    time_s = np.arange(state.now - 100, state.now) / ticks.TICK_HZ
    gain = np.exp(-0.5 * (2 * np.pi * wave_hz * ticks.BLUR_S) ** 2)
    twin = 5 + gain * np.sin(2 * np.pi * wave_hz * time_s)
    assert latest(state.ticks.smooth, state.now, 100) == pytest.approx(twin, abs=0.002 * wave_hz)


@pytest.mark.parametrize("rate_hz", [*RATES_HZ, 101, 119.9, 120])
@pytest.mark.parametrize("hum_hz", ticks.MAINS_HZ)
def test_no_hum_reaches_the_grid(rate_hz, hum_hz):
    state, _ = run(np.sin(2 * np.pi * hum_hz * clock(5, rate_hz) + 1), rate_hz)
    assert np.abs(latest(state.ticks.smooth, state.now, 100)).max() < 0.005


def test_the_bands_are_convolutions_and_noise_is_the_mean_of_their_quiet_frames():
    state, _ = run(noise(10, 360), 360)
    smooth = latest(state.ticks.smooth, state.now, 240)
    waves = np.array([np.convolve(smooth, taps, "valid") for taps in bands.TAPS])
    assert latest(state.bank.waves, state.now, 220) == pytest.approx(waves)
    powers = (waves[:, 4:] ** 2).reshape(3, -1, ticks.FRAME).mean(axis=2)
    quiet = np.lib.stride_tricks.sliding_window_view(powers, bands.STRETCH, axis=1).min(axis=2)
    assert quiet.shape == (3, bands.NOISE_FRAMES)
    assert state.bank.noise[:3] == pytest.approx(quiet.mean(axis=1))


def test_the_envelope_is_the_squared_mix_under_two_running_means():
    x = noise(5, ticks.TICK_HZ)
    before, after = run(x[: -ticks.FRAME], ticks.TICK_HZ)[0], run(x, ticks.TICK_HZ)[0]
    mixed = before.bank.weights @ latest(after.bank.waves, after.now, 40)
    box = np.full(candidates.BOX, 1 / candidates.BOX)
    twin = np.convolve(np.convolve(mixed**2, box, "valid"), box, "valid")[-ticks.FRAME :]
    assert latest(after.search.envelope, after.now, ticks.FRAME) == pytest.approx(twin)


@pytest.mark.parametrize("shift", [-3, 0, 2])
def test_a_template_is_compared_by_correlation_at_its_best_shift(shift):
    template, weights = run(ecg(10, 256)[0], 256)[0].patient.templates[0], np.array([1.0, 2, 3])
    own = weights @ template.waves[:, : shapes.WIDTH]
    window = 0.01 * np.random.default_rng(0).normal(size=24)
    match = window[shapes.SLACK + shift :][: shapes.WIDTH]
    match += 3 * own
    likeness, found, rms = compiled(shapes.compare)(template, weights, window, np.empty(24))
    assert likeness == pytest.approx(own @ match / np.sqrt(own @ own * (match @ match)), abs=1e-3)
    assert found == pytest.approx(shift, abs=0.1)
    assert rms == pytest.approx(np.sqrt(np.mean(own**2)))


def test_an_outline_is_the_signal_less_its_straight_line_at_unit_length():
    smooth, outline = np.random.default_rng(0).normal(5, size=ticks.TICK_RING), np.ones(32)
    compiled(shapes.trace_outline)(smooth, 100.25, outline)
    place = 100.25 + np.arange(-shapes.OUTLINE_HALF, shapes.OUTLINE_HALF + 1)
    twin = np.interp(place, np.arange(len(smooth)), smooth)
    twin -= np.polyval(np.polyfit(place, twin, 1), place)
    assert outline == pytest.approx(np.pad(twin / np.linalg.norm(twin), (0, 7)))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_beat_s_time_is_the_vertex_of_the_blurred_samples(rate_hz):
    x, true_s = ecg(10, rate_hz, level=0.03)
    reach, twin = int(np.ceil(3 * timing.BLUR_S * rate_hz)), []
    blurred = ndimage.gaussian_filter1d(x, timing.BLUR_S * rate_hz, radius=reach)
    for near in np.round(true_s[true_s < 9.4] * rate_hz).astype(int):
        peak = near - reach + blurred[near - reach : near + reach].argmax()
        bend, slope, _ = np.polyfit([-1, 0, 1], blurred[peak - 1 : peak + 2], 2)
        twin.append(peak - slope / (2 * bend))
    found = run(x, rate_hz)[1]
    assert found["position"][found["code"] >= EVENT][: len(twin)] == pytest.approx(twin)
