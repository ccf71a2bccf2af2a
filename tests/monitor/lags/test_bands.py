"""Bands and comparisons, on processes whose true curves are known."""

import numpy as np
import pytest

from benchmarks.accuracy import bands as scored
from benchmarks.accuracy._processes import PROCESSES
from kernels.variability.burg import burg
from monitor import compare_curves, lag_bands, lag_curves
from tests import needs

MEMORY = PROCESSES["autoregressive, 0.8"]
NOTHING = [
    [],
    [800.0],
    np.arange(12.0),
    np.full(300, 800.0),
    np.full(300, np.nan),
    np.diff(np.arange(301) * 812.3),
]


def drawn(count=300, seed=0):
    return MEMORY.draw(np.random.default_rng(seed), count)


@pytest.mark.parametrize("count", [150, 600])
@pytest.mark.parametrize("name", PROCESSES)
def test_the_bands_hold_the_truth(name, count):
    shares = scored.coverage(PROCESSES[name], count, 300, np.random.default_rng(count))
    # The target is 90 to 98%. Among 300 series, a share is off by about a point.
    assert all(0.89 <= each.mean() <= 0.985 for each in shares.values())


def test_one_process_seldom_differs_from_itself_and_a_fall_is_found():
    random = np.random.default_rng(0)
    same, fallen = (
        [scored.share_differing(each, scale, 60, random) for each in PROCESSES.values()]
        for scale in (1, 0.65)
    )
    assert 0.02 < np.mean(same) <= 0.07
    assert min(fallen) >= 0.75
    assert np.mean(fallen) > 0.95


@pytest.mark.parametrize("name", ["autoregressive, 0.9", "paced, 6 a minute", "strong tone"])
@pytest.mark.parametrize("counts", [(75, 75), (1000, 75)])
def test_neither_a_short_stretch_nor_paced_breathing_makes_false_changes(name, counts):
    assert scored.share_differing(PROCESSES[name], 1, 80, np.random.default_rng(0), counts) <= 0.1


def test_a_sham_tilt_shows_no_change():
    assert np.mean([scored.sham_tilt(seed) for seed in range(30)]) <= 0.1


def test_every_phase_of_a_real_tilt_test_lowers_sd1():
    needs.data("tilt")
    found = dict(scored.tilt_phases())
    assert len(found) == 6
    assert all(each.p < 0.001 and each.high.sd1[0] < 0.8 for each in found.values())


def test_a_change_is_placed_at_its_lags():
    random, beats = np.random.default_rng(1), np.arange(2000)
    before, after = random.normal(800, 20, (2, 2000))
    # A wave of four beats adds nothing to the differences four beats apart.
    found = compare_curves(before, after + 25 * np.sin(np.pi / 2 * beats + 0.4))
    assert found.differing("sd1").tolist() == [lag % 4 > 0 for lag in range(1, 21)]
    assert found.low.sd1[1] < np.sqrt(1 + 25**2 / 400) < found.high.sd1[1]
    assert "SD1 is higher at lags 1–3, 5–7" in found.sentence


def test_bands_repeat_follow_the_unit_and_narrow_with_the_level():
    values = drawn()
    bands, seconds = lag_bands(values), lag_bands(values / 1000 + 5)
    assert bands.to_dict() == lag_bands(values).to_dict()
    np.testing.assert_array_equal(bands.curves.sd1, lag_curves(values).sd1)
    np.testing.assert_allclose(1000 * seconds.high.sd2, bands.high.sd2, rtol=1e-6)
    half = lag_bands(values, level=0.5)
    for name in ("r", "sd1", "sd2", "sd1_sd2"):
        curve = bands.curves.measure(name)
        nested = bands.of(name)[0], half.of(name)[0], curve, half.of(name)[1], bands.of(name)[1]
        assert (np.diff(nested, axis=0) > 0).all()


def test_rejected_values_and_gaps_widen_the_bands_and_never_enter_them():
    values, accepted = drawn(400), np.arange(400) // 20 % 2 == 0
    masked = lag_bands(np.where(accepted, values, 1e6), 5, accepted=accepted)
    assert masked.to_dict() == lag_bands(np.where(accepted, values, np.nan), 5).to_dict()
    whole, broken = lag_bands(values, 5), lag_bands(values, 5, gap_before=np.arange(400) % 8 == 0)
    width = [np.log(each.high.sd1[4] / each.low.sd1[4]) for each in (whole, masked, broken)]
    assert 1.25 * width[0] < min(width[1:])


@pytest.mark.parametrize("values", NOTHING)
def test_with_nothing_to_go_on_all_is_nan(values):
    bands, compared = lag_bands(values), compare_curves(values, drawn())
    assert np.isnan([*bands.low.to_dict().values(), *bands.high.to_dict().values()]).all()
    assert np.isnan(compared.p)
    assert not compared.differs
    assert len(compared.lags) == 0


@pytest.mark.parametrize("level", [0, 1, 95, "high", np.nan])
def test_a_level_must_be_a_share(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        lag_bands(drawn(), level=level)


def test_burgs_kernel_equals_its_twin():
    values = PROCESSES["resonance, 10 beats"].draw(np.random.default_rng(0), 400, 0.03) / 30 - 26.7
    steps, residuals = np.empty(12), np.empty(400)
    order, variance, _ = burg(np.tile(values, (2, 1)), steps, residuals)
    forward, backward, expected = values, values, np.nanmean(values**2)
    for step in steps[:order]:
        forward, backward = forward[1:], backward[:-1]
        assert step == pytest.approx(
            2 * np.nansum(forward * backward) / np.nansum(forward**2 + backward**2)
        )
        forward, backward = forward - step * backward, backward - step * forward
        expected *= 1 - step**2
    assert order >= 2
    assert variance == pytest.approx(expected)
    np.testing.assert_allclose(residuals, np.r_[[np.nan] * order, forward])
