"""What the plots show is found in their pixels, on the scale that their own labels give."""

import math
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QApplication

from acquisition.source import Kind, Mark
from monitor.dashboard.plots.heat_map import palette
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.theme import ALARM_FILL, DARK
from monitor.lags.references import reference_curves
from monitor.model.alarm import Priority
from tests.monitor.dashboard.screens import (
    GREEN,
    is_near,
    pixels,
    says,
    scales,
    simulated,
    where,
    words,
)


def window_of(user, series="rr"):
    return user.screen.session.engine.snapshot().series_named(series).windows[0]


def assert_passes_through(plot, colour, x, y, within=40, reach=2):
    (to_x, to_y), ink = scales(plot), where(pixels(plot), colour, within)
    assert len(x) > 0
    assert all(is_near(ink, *point, reach) for point in zip(to_x(x), to_y(y), strict=True))


@pytest.mark.parametrize("measure", ["r", "sd1", "sd2", "sd1_sd2"])
def test_a_lag_curve_passes_through_the_engines_values(open_window, measure):
    user = open_window(simulated(), (1920, 1080))
    curves, plot = window_of(user).curves, user.analysis.curves[measure]
    values = curves.measure(measure)
    assert_passes_through(plot, GREEN, curves.lag[1:], values[1:])
    assert_passes_through(plot, DARK.text, [1], values[:1])
    assert f"{values[0]:.{1 if measure in ('sd1', 'sd2') else 2}f}" in words(plot)
    assert says(plot, f"curvature {curves.curvature(measure):#.2g}".replace("-", "−"))
    assert says(user.analysis.legend, f"{curves.pairs[0]} pairs at lag 1, {curves.pairs[19]} at")


def test_the_fit_is_the_quadratic_through_the_first_ten_lags(open_window):
    user = open_window(simulated(), (1920, 1080))
    plot, sd1 = user.analysis.curves["sd1"], window_of(user).curves.sd1
    lags = np.array([1.5, 4.5, 8.5])
    fit = np.polyval(np.polyfit(np.arange(1, 11), sd1[:10], 2), lags)
    assert_passes_through(plot, "#a8adb4", lags, fit, within=60)


def test_the_return_map_has_equal_axes_the_pairs_and_their_ellipse(open_window):
    user = open_window(simulated(), (1920, 1080))
    user.press("Right")
    user.press("Right")
    plot, window = user.analysis.return_map, window_of(user)
    to_x, to_y = scales(plot)
    assert to_x[1] == pytest.approx(-to_y[1], rel=1e-3)
    earlier, later, _ = window.points.pairs(3)
    image = pixels(plot)
    green = image[..., 1] - image[..., 0]
    assert (
        np.mean(
            [is_near(green > 20, *at, 1) for at in zip(to_x(earlier), to_y(later), strict=True)]
        )
        > 0.97
    )
    strength = green[to_y(later).astype(int), to_x(earlier).astype(int)]
    assert np.median(strength[-20:]) > 2 * np.median(strength[:20])
    mean, sd1, sd2 = window.companions.mean, window.curves.sd1[2], window.curves.sd2[2]
    x, y = np.array([[sd2, -sd2, sd1, -sd1], [sd2, -sd2, -sd1, sd1]]) / math.sqrt(2) + mean
    assert_passes_through(plot, DARK.text, x, y, within=70)
    assert {"RR interval n + 3 (ms)", str(len(later)), f"{mean:.0f} ms"} <= set(words(plot))


@pytest.mark.parametrize("place", ["curve", "small map", "heat map"])
def test_a_click_on_a_lag_selects_it_everywhere(open_window, place):
    user = open_window(simulated())
    analysis = user.analysis
    if place == "curve":
        user.click(analysis.curves["r"], scales(analysis.curves["r"])[0](10), 50)
    elif place == "small map":
        centre = analysis.small_maps.boxes(user.screen.scene)[10].center()
        user.click(analysis.small_maps, centre.x(), centre.y())
    else:
        user.click(analysis.heat_map, 150, scales(analysis.heat_map)[1](10))
    assert says(analysis.return_map, "n + 10")
    assert f"{window_of(user).curves.sd2[9]:.1f}" in words(analysis.curves["sd2"])
    trend = user.screen.scene.trend
    x, y = (
        scales(analysis.heat_map)[0](trend.time / 60),
        scales(analysis.trend)[1](trend.curves.sd1[:, 9]),
    )
    ink = where(pixels(analysis.trend), GREEN, 70)
    assert all(is_near(ink, *point) for point in zip(x, y, strict=True))


def test_the_heat_map_colours_each_lag_and_time_by_the_chosen_measure(open_window):
    user = open_window(simulated(until_s=350), (1920, 1080))
    user.choose(user.analysis.measure, "SD2")
    plot, trend = user.analysis.heat_map, user.screen.scene.trend
    (to_x, to_y), image = scales(plot), pixels(plot)
    x, y = to_x((trend.time[1:] - 1) / 60).astype(int), to_y(np.arange(1, 21)).astype(int)
    shown = image[y[None, :], x[:, None]]
    level = np.abs(shown[..., None, :] - palette(grey=False)[:, :3]).sum(axis=-1).argmin(axis=-1)
    low, high = plot.steady.limits
    expected = trend.curves.sd2[1:].clip(low, high)
    np.testing.assert_allclose(low + level / 255 * (high - low), expected, atol=(high - low) / 100)
    assert "SD2 (ms)" in words(plot)


def test_a_baseline_stays_while_the_curves_move_on(open_window):
    session = simulated(until_s=130)
    user = open_window(session, (1920, 1080))
    frozen, plot = window_of(user).curves, user.analysis.curves["sd2"]
    user.click(user.analysis.freeze)
    session.run_to(260)
    user.look()
    moved = np.abs(window_of(user).curves.sd2 - frozen.sd2) > 2
    assert_passes_through(plot, DARK.warning, frozen.lag[moved], frozen.sd2[moved], 80, reach=3)
    assert says(user.analysis.legend, "baseline 0:02:1")
    user.press("B")
    assert not where(pixels(plot), DARK.warning).any()


def test_the_noises_are_drawn_for_the_windows_length(open_window):
    user = open_window(simulated(), (1920, 1080))
    user.click(user.analysis.noise)
    brownian = reference_curves(20, int(window_of(user).companions.count))["Brownian"]
    plot = user.analysis.curves["r"]
    assert_passes_through(plot, DARK.muted, brownian.lag[1:], brownian.r[1:], 70, reach=4)
    assert {"white", "pink", "Brownian"} <= set(words(user.analysis.legend))


@pytest.mark.parametrize(
    ("series", "kind", "title", "steps"),
    [
        ("pulse_amplitude", Kind.PPG, "SD1 (a.u.)", "pulses"),
        ("pulse_interval", Kind.PPG, "SD1 (ms)", "pulses"),
        ("breath_interval", Kind.RESPIRATION, "SD1 (s)", "breaths"),
        ("temperature", Kind.TEMPERATURE, "SD1 (°C)", "readings"),
    ],
)
def test_another_series_brings_its_own_numbers_and_units(open_window, series, kind, title, steps):
    user = open_window(simulated(until_s=300), (1920, 1080))
    user.click(user.analysis.controls.buttons[series])
    plot, curves = user.analysis.curves["sd1"], window_of(user, series).curves
    assert_passes_through(plot, DARK.signal(kind), curves.lag[1:], curves.sd1[1:])
    assert title in words(plot)
    assert f"Lag ({steps})" in words(user.analysis.heat_map)


def test_window_step_and_lags_reach_the_engine_and_the_trend_notes_the_change(open_window):
    session = simulated(until_s=130)
    user = open_window(session)
    controls = user.analysis.controls
    user.choose(controls.length, "1 min")
    user.choose(controls.step, "5 s")
    user.choose(controls.lags, "50")
    settings = session.engine.settings
    (window,) = settings.windows_of("rr")
    assert (window.seconds, window.step_s, settings.max_lag) == (60, 5, 50)
    assert settings.windows_of("pulse_interval")[0].seconds == 120
    session.run_to(160)
    user.look()
    assert says(user.analysis.legend, "at lag 50")
    assert "1 min" in words(user.analysis.trend)


def test_a_window_shows_how_far_it_has_filled_until_it_is_full(open_window):
    session = simulated(until_s=62)
    user = open_window(session)
    gauge, percent = user.analysis.controls.gauge, int(100 * window_of(user).fill)
    assert 45 < percent < 55
    assert words(gauge) == ["Window filling", f"{percent} %"]
    assert says(user.analysis.trend, "Starts when the window is full")
    session.run_to(130)
    user.look()
    assert words(gauge) == []


def test_marks_and_alarms_lie_at_their_times_under_the_trend(open_window):
    session = simulated("bradycardia", until_s=200)
    session.submit(Mark(30.0, "tilt"))
    user = open_window(session)
    to_x, image = scales(user.analysis.heat_map)[0], pixels(user.analysis.events)
    log = [event for event in session.view().alarm_log if event.alarm.rule == "bradycardia"]
    red = np.flatnonzero(where(image, ALARM_FILL[Priority.HIGH]).any(axis=0))
    assert red[[0, -1]] == pytest.approx(to_x(np.array([log[0].time, log[-1].time]) / 60), abs=3)
    blue = np.flatnonzero(where(image, DARK.accent).any(axis=0))
    assert blue.mean() == pytest.approx(to_x(0.5), abs=2)


def test_what_is_undefined_is_a_dash(open_window):
    user = open_window(simulated(until_s=0))
    for panel in (*user.analysis.curves.values(), *user.screen.vitals.readouts):
        assert "–" in words(panel)
    assert not says(user.screen.vitals.readouts[0], "Good")


def test_the_plots_turn_grey_in_asystole(open_window):
    session = simulated("asystole", until_s=50)
    user = open_window(session)
    assert where(pixels(user.analysis.curves["sd1"]), GREEN).any()
    session.run_to(70)
    user.look()
    assert not where(pixels(user.analysis.curves["sd1"]), GREEN).any()


def test_a_frame_redraws_one_plot(open_window):
    session = simulated()
    user = open_window(session)
    plots = [each for each in user.analysis.plots if isinstance(each, Plot)]
    session.run_to(204)
    later_s = time.monotonic() + 10
    redrawn = []
    for _ in range(40):
        before = [plot.shown for plot in plots]
        user.screen.refresh(later_s)
        redrawn.append(sum(plot.shown is not old for plot, old in zip(plots, before, strict=True)))
    assert (max(redrawn), sum(redrawn)) == (1, sum(plot.isVisible() for plot in plots))


def test_a_zoom_outlasts_new_beats_until_show_all(open_window):
    session = simulated()
    user = open_window(session)
    plot = user.analysis.return_map
    whole = scales(plot)[0][1]
    user.scroll(plot, plot.axes.box.center().x(), 2)
    session.run_to(210)
    user.look()
    to_x, to_y = scales(plot)
    assert to_x[1] > 1.5 * whole
    assert to_x[1] == pytest.approx(-to_y[1], rel=0.01)
    user.click(plot, *plot.axes.box.center().toTuple(), Qt.RightButton)
    user.pick_from(QApplication.activePopupWidget(), "Show all")
    assert scales(plot)[0][1] == pytest.approx(whole, rel=0.2)


def test_the_trend_and_the_heat_map_zoom_and_pan_together(open_window):
    user = open_window(simulated(until_s=600))
    trend, heat_map = user.analysis.trend, user.analysis.heat_map
    user.scroll(trend, trend.axes.px(400), 4)
    start_s, end_s = heat_map.axes.x
    assert 150 < start_s < 400 < end_s < 550
    user.drag_in(heat_map, (400, 10), (350, 10))
    assert trend.axes.x == pytest.approx((start_s + 50, end_s + 50), abs=2)
    assert scales(heat_map)[0](420 / 60) == pytest.approx(trend.axes.px(420), abs=1.5)


@pytest.mark.parametrize(
    ("title", "series", "kind", "expected"),
    [
        ("Heart rate", "rr", Kind.ECG, lambda steps: 60_000 / steps.mean),
        ("Breathing rate", "breath_interval", Kind.RESPIRATION, lambda steps: 60 / steps.mean),
        ("Share rejected", "rr", Kind.ECG, lambda steps: steps.share_rejected),
        ("pNN20", "rr", Kind.ECG, lambda steps: steps.pnn20),
    ],
)
def test_rates_and_measures_of_a_window_have_a_trend(open_window, title, series, kind, expected):
    user = open_window(simulated(until_s=800), (1920, 1080))
    user.choose(user.analysis.measure, title)
    plot, trend = user.analysis.trend, user.screen.scene.view.trends[series]
    x = scales(user.analysis.heat_map)[0](trend.time / 60)
    y, ink = scales(plot)[1](expected(trend.companions)), pixels(plot)
    assert all(
        is_near(where(ink, DARK.signal(kind), 70), *at) for at in zip(x[::9], y[::9], strict=True)
    )
    assert says(plot, title)


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_a_plot_is_saved_from_its_menu(open_window, tmp_path, suffix):
    user = open_window(simulated())
    plot, path = user.analysis.curves["sd1"], tmp_path / f"sd1.{suffix}"
    user.click(plot, *plot.axes.box.center().toTuple(), Qt.RightButton)
    user.pick_from(QApplication.activePopupWidget(), f"Save this plot as {suffix.upper()}…")
    user.name_file(path)
    if suffix == "svg":
        assert "SD1 (ms)" in {each.text for each in ElementTree.parse(path).iter()}
    else:
        assert QPixmap(path).width() == 3 * plot.width()
        assert where(pixels(QPixmap(path)), GREEN).sum() > 500
