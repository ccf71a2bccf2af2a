"""Nothing is clipped or overlaps, whatever is on show. These check the letters, not the looks."""

import dataclasses
import itertools
from concurrent.futures import Future

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent
from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QToolTip

from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Intervals, Kind, Mark, Samples, SourceInfo
from benchmarks.speed._stepped import SteppedSession
from monitor.dashboard.banner import Banner
from monitor.dashboard.panel import Panel
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.theme import ALARM_FILL, ALARM_TEXT, THEMES
from monitor.model.signals import SIGNALS
from monitor.presets.preset import load_preset
from monitor.sessions.replay.groups import Groups
from monitor.sessions.review.shapes import MOST_GROUPS, ShapeGroup
from monitor.sessions.view import Playback
from tests.monitor.dashboard.screens import ALARMS, placed_words, says, simulated, words

LONG_LABEL = "<b>Participant 0042</b> & Müller-Lüdenscheidt, second night, " * 3
# A maximised window loses some of a 768-pixel screen to its title and to the task bar.
SIZES = (1366, 690), (1920, 1080)


class Strap:
    info = SourceInfo((Channel("RR", Kind.RR, "ms"),), "strap")

    def __init__(self, sd_ms):
        self._intervals = np.random.default_rng(0).normal(1000, sd_ms, 5000)

    def blocks(self):
        yield Intervals("RR", self._intervals)


class Scaled:
    """A pulse in a unit that makes its numbers long."""

    def __init__(self, factor, unit):
        self.info = SourceInfo((Channel("Finger pulse", Kind.PPG, unit, 500.0),), "scaled")
        self._values = factor * SimulatedPatient().signal(Kind.PPG, 300)

    def blocks(self):
        yield Samples("Finger pulse", self._values)


def crowded_replay():
    session = simulated("sleep", settings=load_preset("sleep").apply(ALARMS), label=LONG_LABEL)
    session.override(playback=Playback(0, 86_400, playing=False, speed=1, behind_s=80_000))
    for control in ("play", "pause", "set_speed", "seek", "trace", "go_to_now", "edit", "undo"):
        setattr(session, control, lambda *_: None)
    shape, grouped = ShapeGroup(np.arange(100_000.0), np.eye(3, 41)), Future()
    grouped.set_result(Groups([shape] * MOST_GROUPS, [(10.0, 5000.0)]))
    session.groups = lambda _: grouped
    return session


STATES = {
    "empty": lambda: simulated(until_s=0, label=""),
    "filling": lambda: simulated(until_s=30),
    "alarm": lambda: simulated("asystole", until_s=80, label=LONG_LABEL),
    "crowded replay": crowded_replay,
    "200 lags": lambda: simulated(until_s=250, settings=dataclasses.replace(ALARMS, max_lag=200)),
    "one lag": lambda: simulated(settings=dataclasses.replace(ALARMS, max_lag=1)),
    "intervals only": lambda: SteppedSession(Strap(30), ALARMS).run_to(4000),
    "constant": lambda: SteppedSession(Strap(0), ALARMS).run_to(4000),
    "volts": lambda: SteppedSession(Scaled(1e-3, "V"), ALARMS).run_to(300),
    "counts": lambda: SteppedSession(Scaled(3e6, "count"), ALARMS).run_to(300),
    "temperature only": lambda: simulated(until_s=7000, kinds=(Kind.TEMPERATURE,)),
}


def drawn(window):
    found = (each for kind in (Panel, Plot, Banner) for each in window.findChildren(kind))
    return [each for each in found if each.isVisible()]


def flaws(window, may_be_cut=()):
    for panel in drawn(window):
        placed = placed_words(panel)
        name, room = panel.accessibleName(), QRectF(panel.rect()).adjusted(-1, -1, 1, 1)
        for text, box in placed:
            if text and not room.contains(box):
                yield f"{name}: {text!r} is clipped"
            if text.endswith("…") and text != "Measuring…" and not text.startswith(may_be_cut):
                yield f"{name}: {text!r} is cut short"
        for one, other in itertools.combinations(placed, 2):
            if one.box.intersects(other.box):
                yield f"{name}: {one.text!r} overlaps {other.text!r}"
    for button in filter(QPushButton.isVisible, window.findChildren(QPushButton)):
        if button.width() < button.fontMetrics().horizontalAdvance(button.text()) + 8:
            yield f"{button.text()!r} is too narrow"


@pytest.mark.parametrize("state", STATES)
def test_every_word_has_room(open_window, state):
    user = open_window(STATES[state]())
    if state in ("crowded replay", "alarm", "one lag"):
        user.press("N")
        user.press("B")
    if user.screen.replay:
        user.click(user.screen.vitals.sweeps[0], 500, 30)
    for size in SIZES:
        user.window.resize(*size)
        user.wait(lambda size=size: user.window.width() == size[0])
        assert user.window.size().toTuple() == size
        for choice in filter(QPushButton.isVisible, user.analysis.controls.buttons.values()):
            user.click(choice)
            assert list(flaws(user.window, may_be_cut="<b>Part")) == []


def test_the_review_fits_a_small_screen_beside_a_study(open_window):
    user = open_window(crowded_replay(), SIZES[0])
    user.press("R")
    user.click(user.analysis.review.shapes, 20, 20)
    assert user.screen.edit_bar.isVisible()
    assert user.window.size().toTuple() == SIZES[0]
    assert list(flaws(user.window, may_be_cut="<b>Part")) == []
    user.press("F1")
    assert user.dialog().height() <= SIZES[0][1]


def test_a_users_text_is_never_taken_for_markup(open_window):
    session = simulated(until_s=5, label="<h1>A&B</h1>\n2")
    session.submit(Mark(2.0, "<i>tilt</i>"))
    user = open_window(session)
    identity = user.screen.patient_panel
    assert words(identity)[0] == "<h1>A&B</h1> 2"
    assert "<i>tilt</i>" in words(user.screen.vitals.sweeps[0])
    assert {each.textFormat() for each in user.window.findChildren(QLabel)} == {Qt.PlainText}
    QApplication.sendEvent(identity, QHelpEvent(QHelpEvent.Type.ToolTip, QPoint(), QPoint()))
    assert "&lt;h1&gt;A&amp;B" in QToolTip.text()


@pytest.mark.parametrize("state", ["empty", "crowded replay"])
def test_any_place_can_be_pointed_at_and_clicked(open_window, qtbot, state):
    user = open_window(STATES[state]())
    with qtbot.captureExceptions() as exceptions:
        for panel in drawn(user.window):
            for at in (QPoint(1, 1), panel.rect().center(), panel.rect().bottomRight()):
                surface = panel.viewport() if isinstance(panel, Plot) else panel
                QApplication.sendEvent(surface, QHelpEvent(QHelpEvent.Type.ToolTip, at, at))
                user.click(panel, at.x(), at.y())
    assert exceptions == []


def contrast(one, other):
    def luminance(colour):
        rgb = np.array(QColor(colour).getRgbF()[:3])
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ (0.2126, 0.7152, 0.0722) + 0.05

    return max(ratio := luminance(one) / luminance(other), 1 / ratio)


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_all_text_has_the_contrast_that_wcag_asks_for(theme):
    inks = theme.text, theme.muted, theme.accent, theme.warning, *map(theme.signal, SIGNALS)
    pairs = [(ink, theme.card) for ink in inks] + [(ink, theme.page) for ink in inks[:4]]
    pairs += [(ALARM_TEXT[priority], fill) for priority, fill in ALARM_FILL.items()]
    assert [pair for pair in pairs if contrast(*pair) < 4.5] == []


@pytest.mark.parametrize("preset", [None, "sleep"])
def test_a_small_screen_keeps_the_pair_counts_and_the_curvatures(open_window, preset):
    user = open_window(simulated(settings=load_preset(preset).apply(ALARMS) if preset else ALARMS))
    user.press("N")
    user.press("B")
    assert says(user.analysis.legend, "pairs at lag 1")
    assert all(says(plot, "k² ") for plot in user.analysis.curves.values())
    assert list(flaws(user.window)) == []
