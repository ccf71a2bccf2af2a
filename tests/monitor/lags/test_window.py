import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import LagWindow, lag_curves
from tests.monitor.lags import twin

SHAPES = {
    "noise": lambda rng, n: 800 + 50 * rng.standard_normal(n),
    "far from zero": lambda rng, n: 1e6 + 1e-3 * rng.standard_normal(n),
    "walk": lambda rng, n: np.cumsum(rng.standard_normal(n)),
    "ramp": lambda rng, n: 0.1 * np.arange(n),
    "ramp with a tremor": lambda rng, n: 1e3 * np.arange(n) + 1e-3 * rng.standard_normal(n),
    "alternating": lambda rng, n: np.resize([612.3, 1011.7], n),
    "stairs": lambda rng, n: np.repeat(rng.random(n), 70)[:n],
    "spikes": lambda rng, n: np.where(rng.random(n) < 0.01, 1e9, rng.standard_normal(n)),
    "every size": lambda rng, n: rng.standard_normal(n) * 10.0 ** rng.integers(-9, 9, n),
    "fading": lambda rng, n: rng.standard_normal(n) * 0.9 ** np.arange(n),
    "not finite": lambda rng, n: rng.choice([1.0, 2.5, 7.0, np.nan, np.inf, -np.inf], n),
}
LIMITS = [{}, {"count": 1}, {"count": 7}, {"count": 150}, {"seconds": 4.0}, {"seconds": 120.0}]


def series(shape, seed, length):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([0.0, 0.5, 1.0, 30.0], length, p=[0.05, 0.5, 0.44, 0.01]))
    accepted = rng.random(length) >= rng.choice([0, 0.05, 0.6])
    gaps = rng.random(length) < rng.choice([0, 0.01, 0.2])
    return times, SHAPES[shape](rng, length), accepted, gaps


@pytest.mark.parametrize("shape", SHAPES)
@given(
    seed=st.integers(0, 2**32),
    limit=st.sampled_from(LIMITS),
    max_lag=st.sampled_from([1, 5, 20, 33]),
    cuts=st.lists(st.integers(1, 700), min_size=1, max_size=4),
)
def test_window_matches_two_passes_after_every_block(shape, seed, limit, max_lag, cuts):
    times, values, accepted, gaps = series(shape, seed, sum(cuts))
    window = LagWindow(max_lag, **limit)
    for stop, length in zip(np.cumsum(cuts), cuts, strict=True):
        block = slice(stop - length, stop)
        window.extend(times[block], values[block], accepted=accepted[block], gap_before=gaps[block])
        held = twin.inside(times[:stop], times[stop - 1], **limit)
        twin.assert_matches(window.curves(), values[held], accepted[held], gaps[held])


@given(st.sampled_from(list(SHAPES)), st.integers(0, 2**32), st.sampled_from(LIMITS))
def test_pushing_and_reading_singly_equals_one_block_bit_for_bit(shape, seed, limit):
    times, values, accepted, gaps = series(shape, seed, 600)
    whole, singly = LagWindow(**limit), LagWindow(**limit)
    whole.extend(times, values, accepted=accepted, gap_before=gaps)
    for i in range(len(times)):
        if gaps[i]:
            singly.mark_gap()
        if i < 300 and i % 7 == 0:
            singly.advance(times[i])
            singly.curves()
        singly.push(times[i], values[i], accepted=accepted[i])
    twin.assert_identical(singly.curves(), whole.curves())


@pytest.mark.parametrize("limit", [{}, {"count": 150}, {"seconds": 40_000.0}])
def test_ten_million_beats_with_an_offset_leave_no_drift(limit):
    values = 1e6 + np.round(np.random.default_rng(0).standard_normal(10_000_000), 1)
    times = np.arange(len(values)) * 0.8
    window = LagWindow(3, **limit)
    window.extend(times, values)
    twin.assert_matches(window.curves(), values[twin.inside(times, times[-1], **limit)])


def test_a_huge_value_leaves_no_trace_at_any_moment():
    values = np.concatenate([[800, 1e9], np.random.default_rng(1).normal(800, 1, 60), [0.1] * 300])
    window = LagWindow(4, count=50)
    for i, value in enumerate(values):
        window.push(i, value)
        twin.assert_matches(window.curves(), values[max(0, i - 49) : i + 1])
    assert not window.curves().sd1.any()
    assert not window.curves().sd2.any()


def test_a_cumulative_window_does_not_grow():
    window = LagWindow()
    window.extend(np.arange(500_000), np.arange(500_000) % 7)
    assert len(pickle.dumps(window)) < 200_000


def test_a_constant_series_has_no_spread_and_no_ratios():
    curves = lag_curves([0.1] * 500)
    for name in ("sd1", "sd2", "sdld"):
        assert (curves.measure(name) == 0).all()
    for name in ("r", "sd1_sd2", "sd2_sd1", "ln_area"):
        assert np.isnan(curves.measure(name)).all()


@pytest.mark.parametrize(
    ("values", "accepted"), [([], None), ([800], None), ([800, 810, 790] * 9, [False] * 27)]
)
def test_without_pairs_everything_is_nan(values, accepted):
    curves = lag_curves(values, accepted=accepted)
    assert not curves.pairs.any()
    assert np.isnan([curves.r, curves.sd1, curves.sd2, curves.ln_area, curves.pacf]).all()


def test_a_time_window_empties_as_the_clock_runs():
    window = LagWindow(1, seconds=10)
    window.extend(range(10), range(10))
    window.advance(15)
    assert window.curves().pairs[0] == 3
    window.advance(19)
    assert window.companions().count == 0


def test_a_gap_marked_before_a_block_breaks_the_series():
    window = LagWindow(1)
    window.push(0, 1)
    window.mark_gap()
    window.extend([], [])
    window.extend([1, 2], [2, 3])
    assert window.curves().pairs[0] == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.push(3, 800), "backwards"),
        (lambda w: w.push(np.nan, 800), "finite"),
        (lambda w: w.push(20, "fast"), "fast"),
        (lambda w: w.advance(3), "backwards"),
        (lambda w: w.extend([20, 19], [1, 2]), "19.0 s comes after 20.0 s"),
        (lambda w: w.extend([20, np.nan, 22], [1, 2, 3]), "finite"),
        (lambda w: w.extend([20, np.inf], [1, 2]), "finite"),
        (lambda w: w.extend([20, 21], [1]), "times has length 2, but values has length 1"),
        (lambda w: w.extend([20], [1], accepted=[True, True]), "accepted has length 2"),
        (lambda w: w.extend([20], [1], gap_before=[5]), "true and false"),
        (lambda w: w.extend([20], [[1]]), "one-dimensional"),
    ],
)
def test_a_refused_call_leaves_the_window_as_it_was(call, message):
    window, untouched = LagWindow(3, seconds=8), LagWindow(3, seconds=8)
    for each in (window, untouched):
        each.extend(range(10), np.arange(10) ** 2)
    with pytest.raises(ValueError, match=message):
        call(window)
    for each in (window, untouched):
        each.push(10, 5)
    twin.assert_identical(window.curves(), untouched.curves())


@pytest.mark.parametrize(
    "arguments",
    [{"max_lag": 0}, {"max_lag": 201}, {"max_lag": 2.5}, {"seconds": 0}, {"count": 0}],
)
def test_an_impossible_window_is_refused_by_name(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        LagWindow(**arguments)


def test_a_window_has_one_limit():
    with pytest.raises(ValueError, match="not both"):
        LagWindow(seconds=1, count=1)


def test_returned_arrays_are_copies_and_the_callers_are_untouched():
    values, window = np.arange(30.0) ** 2, LagWindow(200)
    window.extend(range(30), values, accepted=np.arange(30) != 4)
    window.curves().sd1[:] = -1
    twin.assert_matches(window.curves(), np.arange(30.0) ** 2, np.arange(30) != 4)
    assert values[4] == 16


@given(st.integers(0, 2**32), st.sampled_from([{}, {"count": 150}, {"seconds": 120.0}]))
def test_companions_match_their_definitions(seed, limit):
    times, values, accepted, gaps = series("noise", seed, 500)
    window = LagWindow(**limit)
    window.extend(times, values, accepted=accepted, gap_before=gaps)
    held = twin.inside(times, times[-1], **limit)
    kept = values[held][accepted[held]]
    earlier, later = twin.pairs_at(values[held], 1, accepted[held], gaps[held])
    found, differences = window.companions(), np.abs(later - earlier)
    assert (found.count, found.accepted) == (len(held), len(kept))
    assert found.share_rejected == pytest.approx(1 - len(kept) / len(held))
    if len(differences):
        assert (found.mean, found.sdnn) == pytest.approx((kept.mean(), kept.std(ddof=1)))
        assert found.rmssd == pytest.approx(np.sqrt(np.mean(differences**2)))
        assert found.pnn50 == pytest.approx(100 * np.mean(differences > 50))
        assert found.pnn20 == pytest.approx(100 * np.mean(differences > 20))


@pytest.mark.parametrize("unit", ["datetime64[ns]", "timedelta64[ms]"])
def test_dates_and_durations_are_refused_rather_than_read_as_nanoseconds(unit):
    stamps = np.arange(10).astype(unit)
    with pytest.raises(ValueError, match="must be numbers"):
        lag_curves(list(stamps))
    with pytest.raises(ValueError, match="must be numbers"):
        LagWindow(seconds=60).extend(stamps, np.ones(10))
    with pytest.raises(ValueError, match="number of seconds"):
        LagWindow(seconds=stamps[1])


def test_values_that_differ_only_by_rounding_match_exact_arithmetic():
    values = 800 + 50 * np.sin(np.arange(200) * np.pi)
    units = [round((value - 800) / np.spacing(800.0)) for value in values]
    assert 1 < len(set(units)) < 200
    exact = np.corrcoef(units[:-3], units[3:])[0, 1]
    assert lag_curves(values, 3).r[2] == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("count", [1, 5000, 30_000, np.int64(2**63 - 1)])
def test_a_count_window_that_grows_at_once_equals_one_that_grows_by_steps(count):
    values = np.random.default_rng(0).normal(800, 50, 70_000)
    times = np.cumsum(values) / 1000
    at_once, by_steps = LagWindow(count=count), LagWindow(count=count)
    at_once.extend(times, values)
    for piece in np.array_split(np.arange(len(values)), 100):
        by_steps.extend(times[piece], values[piece])
    assert at_once.curves().pairs[0] == min(count, len(values)) - 1
    np.testing.assert_array_equal(at_once.curves().sd1, by_steps.curves().sd1)
