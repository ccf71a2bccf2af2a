import numpy as np
import pytest

from monitor.presets.blocks import Detrend
from monitor.presets.detrending import detrend

TIME = np.arange(250.0)
WAVE = np.sin(TIME * 0.9)
NO_GAP = np.zeros(250, bool)


def test_a_slope_is_taken_away_and_the_rest_is_z_scored():
    found = detrend(40 + TIME / 20 + WAVE, NO_GAP, Detrend(0, True)).value
    assert (found.mean(), found.std(ddof=1)) == pytest.approx((0, 1))
    assert np.corrcoef(found, WAVE)[0, 1] > 0.99


def test_the_unit_and_the_offset_of_the_signal_change_nothing():
    values = np.random.default_rng(0).normal(size=250).cumsum()
    a, b = (detrend(x, NO_GAP, Detrend(0, True)).value for x in (values, 900 + 1e4 * values))
    np.testing.assert_allclose(a, b, atol=1e-6)


def test_more_modes_can_count_as_trend():
    values = np.random.default_rng(0).normal(size=250).cumsum()
    left = [detrend(values, NO_GAP, Detrend(modes, False)).value.std() for modes in (0, 2, 10)]
    assert left[0] > left[1] > left[2] == 0


def test_a_rejected_value_is_bridged_for_the_trend_and_stays_out_of_the_result():
    holed = np.where(TIME == 100, np.nan, TIME / 20 + WAVE)
    found = detrend(holed, NO_GAP, Detrend(0, False))
    assert np.flatnonzero(np.isnan(found.value)).tolist() == [100]
    np.testing.assert_allclose(found.trend[20:-20], TIME[20:-20] / 20, atol=0.15)


@pytest.mark.parametrize(("values", "gaps"), [(WAVE, TIME == 9), (TIME * 0 + 3, NO_GAP)])
def test_across_a_gap_or_without_variation_there_is_no_result(values, gaps):
    assert np.isnan(detrend(values, gaps, Detrend(0, True)).value).all()
