"""The HRV measures, against tones, SciPy, and their definitions written out slowly."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal

from benchmarks.accuracy import variability as scored
from kernels.variability import spectra
from monitor import hrv
from monitor.model.measures import Group, measures_in
from tests import needs


@pytest.fixture(scope="module")
def real():
    return scored.clean_stretch(needs.data("rr_cohorts") / "nsr001_rr_secs.txt", 2400)


def entropy(values, tolerance, runs=slice(None)):
    rows = np.lib.stride_tricks.sliding_window_view(values, 3)[runs]
    near = np.abs(rows[:, None] - rows) <= tolerance
    two, three = (np.triu(near[..., :n].all(axis=2), 1).sum() for n in (2, 3))
    return np.log(two / three)


def scaling(values, sizes):
    profile, found = np.cumsum(values - values.mean()), []
    for size in sizes:
        boxes = profile[: len(profile) // size * size].reshape(-1, size)
        found.append(np.sqrt(np.mean(signal.detrend(boxes) ** 2)))
    return np.polyfit(np.log(sizes), np.log(found), 1)[0]


@pytest.mark.parametrize(("one_in", "bound"), [(None, 0.05), (40, 0.1)])
def test_tones_come_back_with_their_power(one_in, bound):
    assert max(scored.worst_errors(np.random.default_rng(1), 12, one_in).values()) < bound


@pytest.mark.parametrize("method", ["", "_lomb"])
def test_peaks_shares_and_other_bands(method):
    intervals = scored.toned(np.random.default_rng(0))
    found, moved = hrv(intervals), hrv(intervals, bands_hz=(0.0033, 0.04, 0.3, 0.5))
    expected = {
        "lf_peak": 0.1,
        "hf_peak": 0.25,
        "lf_hf": 4,
        "lf_nu": 80,
        "hf_nu": 20,
        "total_power": 1450,
    }
    assert {name: found[name + method] for name in expected} == pytest.approx(expected, rel=0.02)
    assert moved["lf" + method] == pytest.approx(1000, rel=0.03)
    assert moved["hf" + method] < 15


def test_the_spectra_agree_with_scipys(real):
    intervals = real[: np.cumsum(real).searchsorted(299_000)]
    times, found = np.cumsum(intervals) / 1000, hrv(intervals)
    even = interpolate.CubicSpline(times, intervals)(np.arange(times[0], times[-1], 0.25))
    hertz, welch = signal.welch(even, 4, nperseg=len(even), nfft=16_384)
    centred, fast = np.tile(intervals - intervals.mean(), (2, 1))
    span_s = times[-1] - times[0]
    spectra.take_out_slow_waves(
        times, fast, 1 / span_s, int(0.15 * span_s) - 4, np.empty((4, len(times)))
    )
    lombs = [signal.lombscargle(times, each, 2 * np.pi * hertz[1:]) for each in (centred, fast)]
    lomb = np.r_[0, np.where(hertz[1:] < 0.15, *lombs)] * 2 * intervals.mean() / 1000
    cycles = np.minimum(hertz * intervals.mean() / 1000, 0.5)
    welch /= (
        3 * np.sinc(cycles) ** 4 / (2 + np.cos(2 * np.pi * cycles))
    ) ** 2  # The spline's gain.
    for name, density in (("", welch), ("_lomb", lomb)):
        for band, within in (("vlf", 0.03), ("lf", 0.02), ("hf", 0.02)):
            low, high = found.spectrum.bands[band]
            power = density[(hertz >= low) & (hertz < high)].sum() * hertz[1]
            assert found[band + name] == pytest.approx(power, rel=within)


def test_the_spectral_kernels_equal_their_twins():
    random = np.random.default_rng(0)
    times, values = np.cumsum(random.uniform(0.5, 1.5, 80)), random.normal(size=80)
    even = np.empty(200)
    spectra.resample(times, values, 0.25, np.zeros((2, 80)), even)
    spline = interpolate.CubicSpline(times, values, bc_type="natural")
    np.testing.assert_allclose(even, spline(times[0] + np.arange(200) / 4), atol=1e-12)
    sums, rest, expected = np.empty((9, 4)), values.copy(), values.copy()
    spectra.lomb_sums(times, values, 0.01, np.empty((4, 80)), sums)
    spectra.take_out_slow_waves(times, rest, 0.01, 9, np.empty((4, 80)))
    for row, angle in zip(sums, 2 * np.pi * 0.01 * np.arange(1, 10), strict=True):
        cos, sin = waves = np.array([np.cos(angle * times), np.sin(angle * times)])
        np.testing.assert_allclose(row, [values @ cos, values @ sin, cos @ cos, cos @ sin])
        expected -= np.linalg.lstsq(waves.T, expected)[0] @ waves
    np.testing.assert_allclose(rest, expected, atol=1e-10)


def test_each_other_measure_is_its_definition(real):
    sd, ends = real.std(ddof=1), np.cumsum(real)
    segments = [real[np.ceil(ends / 300_000) == n] for n in range(1, 20)]
    segments = [each for each in segments if each.sum() >= 150_000]
    means = (real[: len(real) // n * n].reshape(-1, n).mean(axis=1) for n in range(1, 6))
    anchors = [
        i for i in range(2, len(real) - 1) if 1e-6 < real[i] - real[i - 1] <= 0.05 * real[i - 1]
    ]
    expected = {
        "sdnn": sd,
        "dfa_alpha1": scaling(real, range(4, 17)),
        "dfa_alpha2": scaling(real, range(16, 65)),
        "sample_entropy": entropy(real, 0.2 * sd),
        "multiscale_entropy": sum(entropy(each, 0.15 * sd) for each in means),
        "triangular_index": len(real) / np.bincount(np.rint(real * 0.128).astype(int)).max(),
        "sdann": np.std([each.mean() for each in segments], ddof=1),
        "sdnn_index": np.mean([each.std(ddof=1) for each in segments]),
        "deceleration_capacity": np.mean(
            [real[i - 2 : i + 2] @ [-1, -1, 1, 1] / 4 for i in anchors]
        ),
    }
    found = hrv(real)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_rejected_values_size_means_nothing_and_no_measure_spans_a_gap(real):
    times, index = np.cumsum(real) / 1000, np.arange(len(real))
    accepted = index % 50 > 0
    spoilt, masked = (np.where(accepted, real, other) for other in (3000, np.nan))
    assert dict(hrv(spoilt, accepted=accepted, times=times)) == dict(hrv(masked, times=times))
    stepped, gap = real + 300 * (index >= 1200), index == 1200
    level, found = hrv(real, gap_before=gap, times=times), hrv(stepped, gap_before=gap, times=times)
    for name in ("rmssd", "vlf", "dfa_alpha1", "dfa_alpha2"):
        assert found[name] == pytest.approx(level[name], rel=0.01)
    runs = ~np.isin(index[:-2], (1198, 1199))
    assert level["sample_entropy"] == pytest.approx(entropy(real, 0.2 * real.std(ddof=1), runs))


@pytest.mark.parametrize("row", measures_in(Group.VARIABILITY).values(), ids=lambda row: row.name)
def test_each_is_nan_below_its_least_length_and_known_well_above(row):
    values = np.random.default_rng(0).normal(1000, 20, 3000)
    least = round(max(row.least_values, row.least_s))
    assert np.isnan(hrv(values[: least - 2])[row.name])
    assert np.isfinite(hrv(values[: min(5 * least, 3000)])[row.name])


@pytest.mark.parametrize(
    "values",
    [[], [800], [np.nan] * 2000, [0] * 2000, [800] * 2000, np.diff(np.arange(2000) * 812.3)],
)
def test_with_nothing_to_go_on_all_is_nan(values):
    found = hrv(values)
    assert np.isnan([found[name] for name in measures_in(Group.VARIABILITY)]).all()


def test_seconds_are_not_taken_for_milliseconds(real):
    with pytest.warns(UserWarning, match="multiply seconds by 1000"):
        found = hrv(np.tile(real, 50) / 1000)
    assert np.isnan([found["hf"], found["hf_peak"], found["pnn50"]]).all()


def test_a_band_above_half_the_heart_rate_is_undefined(real):
    assert np.isnan(hrv(real, bands_hz=(0.04, 0.2, 1.5, 3))["hf"])


@pytest.mark.filterwarnings("ignore:intervals of about")
@given(st.lists(st.floats() | st.floats(300, 2000), min_size=1, max_size=9), st.integers(0, 700))
def test_no_numbers_raise_or_give_an_infinity(pattern, count):
    found = hrv(list(itertools.islice(itertools.cycle(pattern), count)))
    assert not np.isinf(list(found.values())).any()
