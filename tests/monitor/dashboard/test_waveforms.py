import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Mark, Tick
from monitor.dashboard.sweep import GUTTER_PX
from monitor.dashboard.theme import DARK
from tests.monitor.dashboard.screens import (
    GREEN,
    episode,
    is_near,
    pixels,
    says,
    simulated,
    where,
    words,
)


def x_of(sweep, time_s):
    return GUTTER_PX + time_s % sweep.span_s / sweep.span_s * (sweep.width() - GUTTER_PX)


def test_the_figures_are_the_engines_readings(open_window):
    session = simulated(until_s=60)
    readouts = open_window(session).screen.vitals.readouts
    heart, pulse, breathing, skin = (each.reading for each in session.engine.snapshot().channels)
    assert [words(each) for each in readouts] == [
        ["Heart rate", "Good signal", f"{heart:.0f}", "bpm"],
        ["Pulse rate", "Good signal", f"{pulse:.0f}", "bpm"],
        ["Breathing", "Good signal", f"{breathing:.0f}", "/min"],
        ["Temperature", "Good signal", f"{skin:.1f}", "°C"],
    ]


def test_a_sweep_has_the_samples_a_dot_for_each_beat_and_a_cross_for_each_rejected(open_window):
    session = simulated("ectopy", until_s=97, kinds=(Kind.ECG,))
    user = open_window(session)
    (sweep,), (trace,) = user.screen.vitals.sweeps, session.view().traces
    image, to_y = pixels(sweep), sweep.axes(user.screen.scene).py
    ecg = SimulatedPatient("ectopy").signal(Kind.ECG, 97)
    ink = where(image, GREEN, 90)
    assert all(is_near(ink, x_of(sweep, n / 256), to_y(ecg[n])) for n in range(88 * 256, 97 * 256))
    shown = trace.event_s > 87.3
    assert 0 < trace.rejected[shown].sum() < shown.sum()
    crosses, dots = where(image, DARK.warning), ink[:10]
    for time_s, rejected in zip(trace.event_s[shown], trace.rejected[shown], strict=True):
        at = x_of(sweep, time_s), 5
        assert (is_near(crosses, *at), is_near(dots, *at)) == (rejected, not rejected)


@pytest.mark.parametrize("scenario", ["ectopy", episode("lead-off", 23, episode_duration_s=3)])
def test_painting_strip_by_strip_gives_the_same_picture_as_painting_whole(open_window, scenario):
    session = simulated(scenario, until_s=20)
    user = open_window(session)
    for step in range(1, 261):
        session.run_to(20 + step * 0.05)
        if step == 150:
            session.submit(Mark(27.0, "a mark with some text"))
        user.screen.refresh(step * 0.05)
        QApplication.processEvents()
        if step % 65 == 0:
            window = user.window
            on_screen = pixels(window.screen().grabWindow(window.winId()))
            for sweep in user.screen.vitals.sweeps:
                corner, whole = sweep.mapTo(window, QPoint()), pixels(sweep)
                strips = on_screen[corner.y() :, corner.x() :][: sweep.height(), : sweep.width()]
                assert (np.abs(strips - whole).max(axis=-1) > 100).sum() < 10


def test_the_pen_moves_evenly_though_samples_come_in_bursts(open_window):
    session = simulated(until_s=20, kinds=(Kind.ECG,))
    screen, pen_s = open_window(session).screen, []
    for frame in range(100):
        session.run_to(20 + frame * 0.016 // 0.05 * 0.05)
        screen.refresh(frame * 0.016)
        pen_s.append(screen.vitals.sweeps[0].pen_s)
        assert 0 <= session.engine.time - pen_s[-1] < 0.1
    np.testing.assert_allclose(np.diff(pen_s)[20:], 0.016, atol=0.005)


def test_a_flat_line_stays_flat_however_long_it_lasts(open_window):
    session = simulated("asystole", until_s=58, kinds=(Kind.ECG, Kind.PPG))
    user = open_window(session)
    for time_s in range(60, 89, 4):
        session.run_to(time_s)
        user.look()
    for sweep in user.screen.vitals.sweeps:
        ink = where(pixels(sweep), DARK.signal(sweep.channel.kind), 60)[:, GUTTER_PX:]
        assert 0 < ink.any(axis=1).mean() < 0.3


def test_a_silent_device_looks_stale_within_two_seconds(open_window):
    session = simulated(until_s=125, kinds=(Kind.ECG,))
    user = open_window(session)
    (readout,), (sweep,) = user.screen.vitals.readouts, user.screen.vitals.sweeps
    assert where(pixels(user.analysis.return_map), GREEN).any()
    session.submit(Tick(127.0))
    user.look()
    assert words(readout)[1:3] == ["No data", "–"]
    assert not where(pixels(user.analysis.return_map), GREEN).any()
    hatched = ~where(pixels(sweep), DARK.card, 5)[20:-10]
    assert hatched[:, round(x_of(sweep, 125.2)) : round(x_of(sweep, 126.8))].any(axis=0).all()


def test_a_session_that_has_stopped_looks_stale_within_two_seconds(open_window):
    session = simulated()
    session.override(made_at=1000.0)
    user = open_window(session)
    user.look(now_s=1001.0)
    assert says(user.screen.banner, "No alarms")
    user.look(now_s=1002.0)
    assert says(user.screen.banner, "Not updating")
    assert all("–" in words(readout) for readout in user.screen.vitals.readouts)
    image = pixels(user.screen.splitter)
    assert not any(where(image, DARK.signal(kind), 20).any() for kind in (Kind.ECG, Kind.PPG))


def test_keys_zoom_the_waveforms_and_give_them_the_whole_screen(open_window):
    user = open_window(simulated(until_s=20))
    sweep = user.screen.vitals.sweeps[0]
    height = sweep.height()
    user.press("+")
    assert says(sweep, "5 s across")
    for _ in range(3):
        user.press("-")
    assert says(sweep, "20 s across")
    user.press("V")
    assert sweep.height() > 2 * height
    user.press("V")
    assert sweep.height() == height
