import dataclasses

import numpy as np
import pytest

from monitor.model.settings import Window
from monitor.model.values import Values, Verdict
from monitor.sessions.review.doubts import doubtful_places
from monitor.sessions.review.shapes import OFFSETS_S, grouped


def series(values):
    count = len(values)
    none = np.zeros(count, bool)
    return Values(
        np.arange(count, dtype=float), np.array(values), none.astype(np.uint8), none, none
    )


def places(values):
    return doubtful_places(values, Window("rr", seconds=100), 10, np.zeros(len(values), bool))


def pooled_sd1(values):
    return np.sqrt(
        np.nanmean(np.concatenate([values[k:] - values[:-k] for k in range(1, 11)]) ** 2)
    )


def test_the_effect_is_near_that_of_really_leaving_the_value_out():
    values = 800 + np.random.default_rng(1).uniform(-20, 20, 400)
    values[200] = 900
    (place,) = places(series(values))
    without = np.where(np.arange(400) == 200, np.nan, values)
    expected = 1 - pooled_sd1(without[150:251]) / pooled_sd1(values[150:251])
    assert (place.first_s, place.effect) == (200, pytest.approx(expected, rel=0.15))


def test_a_screened_stretch_is_one_place_and_outweighs_a_screened_beat():
    verdict = np.zeros(600, np.uint8)
    verdict[[100, 101, *range(300, 340), *range(342, 360)]] = Verdict.ECTOPIC
    verdict[500:550] = Verdict.EDITED
    values = dataclasses.replace(series(800 + 10 * np.sin(np.arange(600))), verdict=verdict)
    assert [(place.first_s, place.last_s) for place in places(values)] == [(300, 359), (100, 101)]


@pytest.mark.parametrize("values", [[], [800.0], [800.0] * 50])
def test_a_short_or_constant_series_has_no_doubtful_place(values):
    assert places(series(values)) == []


def test_a_rare_shape_has_a_group_of_its_own():
    widths = np.where(np.arange(2000) % 200 == 7, 0.06, 0.012)[:, None]
    outlines = np.exp(-((OFFSETS_S / widths) ** 2)) + np.random.default_rng(0).normal(
        0, 0.02, (2000, 41)
    )
    usual, rare = grouped(np.arange(2000.0), outlines)
    assert (len(usual.time), rare.time.tolist()) == (1990, list(range(7, 2000, 200)))
    assert len(grouped(np.arange(3.0), np.zeros((3, 41)))) == 1
