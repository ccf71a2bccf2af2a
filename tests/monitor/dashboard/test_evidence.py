"""Bands, doubts, comparisons and the spectrum on the screen."""

import numpy as np

from acquisition.source import Kind
from benchmarks.speed._stepped import SteppedSession
from monitor import open_source
from monitor.dashboard.plots.heat_map import palette
from monitor.dashboard.plots.lag_curves import BAND_OPACITY
from monitor.dashboard.theme import DARK
from tests import needs
from tests.monitor.dashboard.screens import (
    ALARMS,
    GREEN,
    episode,
    is_near,
    pixels,
    says,
    scales,
    simulated,
    where,
    words,
)
from tests.monitor.dashboard.test_layout import flaws
from tests.monitor.dashboard.test_plots import assert_passes_through, window_of

ECG = {"kinds": [Kind.ECG]}
LARGE = 1920, 1080


def test_the_band_is_shaded_from_its_low_to_its_high_limit(open_window):
    user = open_window(simulated(**ECG), LARGE)
    plot, (low, high) = user.analysis.curves["sd2"], window_of(user).bands.of("sd2")
    (to_x, to_y), shaded = scales(plot), where(pixels(plot), DARK.faded(GREEN, BAND_OPACITY), 5)
    for lag in (12, 14, 17):
        rows = np.flatnonzero(shaded[:, round(to_x(lag))])
        np.testing.assert_allclose(rows[[-1, 0]], to_y([low[lag - 1], high[lag - 1]]), atol=4)


def test_a_window_of_a_few_pairs_is_grey_and_says_why(open_window):
    user = open_window(SteppedSession(open_source(needs.data("mitdb/208.hea")), ALARMS).run_to(627))
    assert says(user.analysis.verdict, "Doubtful: ")
    for plot in (*user.analysis.curves.values(), user.analysis.trend):
        assert not where(pixels(plot), GREEN).any()
        assert where(pixels(plot), user.screen.scene.grey, 12).sum() > 50


def test_the_trend_and_the_heat_map_grey_only_the_doubtful_steps(open_window):
    user = open_window(simulated(episode("lead-off", 400), 1200, **ECG), LARGE)
    trend, plot = user.screen.scene.trend, user.analysis.trend
    green, colours = where(pixels(plot), GREEN), pixels(user.analysis.heat_map)
    for time_s, is_doubtful in ((300, False), (480, True), (1100, False)):
        assert trend.doubtful[trend.time.searchsorted(time_s)] == is_doubtful
        x = round(plot.axes.px(time_s))
        assert green[:, x].any() != is_doubtful
        cell = colours[round(user.analysis.heat_map.axes.py(10)), x]
        assert (palette(is_doubtful)[:, :3] == cell).all(axis=1).any()


def test_the_baseline_is_compared_once_the_window_has_left_it(open_window):
    session = simulated(episode("low-variability", 1000), 800, **ECG)
    user = open_window(session)
    user.press("B")
    for time_s, verdict in (
        (850, "Still overlaps"),
        (930, "Within sampling"),
        (1300, "Beyond sampling"),
    ):
        session.run_to(time_s)
        user.look()
        assert says(user.analysis.verdict, verdict)
    assert says(user.analysis.usual, "SD1 is below the usual range")
    plot = user.analysis.curves["sd1"]
    assert is_near(where(pixels(plot), DARK.warning), plot.axes.px(9), plot.axes.box.bottom() - 2)


def test_the_spectrum_takes_the_maps_place_and_its_measures_can_be_trended(open_window):
    user = open_window(simulated("healthy", 400, **ECG), LARGE)
    user.press("S")
    plot, window = user.analysis.spectrum, window_of(user)
    assert plot.isVisible()
    assert not user.analysis.return_map.isVisible()
    hertz, density = window.spectrum.frequency_hz, window.spectrum.density
    assert_passes_through(plot, GREEN, hertz[hertz > 0.04], density[hertz > 0.04], 70)
    assert f"{window.hrv['lf_hf']:.2f}" in words(plot)
    user.choose(user.analysis.measure, "LF/HF")
    trend, plot = user.screen.scene.trend, user.analysis.trend
    assert "LF/HF" in words(plot)
    green, to_y = where(pixels(plot), GREEN, 70), scales(plot)[1]
    points = zip(plot.axes.px(trend.time), to_y(trend.measure("lf_hf")), strict=True)
    assert all(is_near(green, *point) for point in points)
    user.window.resize(1366, 690)
    user.wait(lambda: user.window.width() == 1366)
    assert list(flaws(user.window)) == []
