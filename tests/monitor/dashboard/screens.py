"""Sessions to show, and a window to work as a user does."""

import dataclasses

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QPushButton

from acquisition.kinds import Kind
from acquisition.simulator import SCENARIOS, SimulatedPatient
from benchmarks.speed._stepped import SteppedSession
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.theme import DARK
from monitor.model.settings import Settings
from tests.waiting import until

ALARMS = Settings(rules=default_rules_text())
GREEN = DARK.signal(Kind.ECG)
LEFT_BUTTON = Qt.MouseButton.LeftButton


def simulated(scenario="default", until_s=200, settings=ALARMS, label="Bed 4", **options):
    patient = SimulatedPatient(scenario, block_s=10, **options)
    session = SteppedSession(patient, settings, label)
    return session.run_to(until_s) if until_s else session


def episode(name, start_s, **changes):
    return dataclasses.replace(SCENARIOS[name], episode_start_s=start_s, **changes)


class Loudspeaker:
    """Notes what it is asked to play."""

    def __init__(self):
        self.played, self.playing, self.fault = [], None, ""

    def play(self, path):
        if path.stem != "silence":
            self.playing = path.stem
            self.played.append(path.stem)

    def stop(self):
        self.playing = None

    def problem(self):
        return self.fault


class User:
    """Works a window by keys and mouse. Its frames come only when asked for."""

    def __init__(self, window, speaker):
        self.window, self.speaker = window, speaker

    @property
    def screen(self):
        return self.window.bedside

    @property
    def analysis(self):
        return self.screen.analysis

    def look(self, now_s=None):
        for _ in range(2):  # A frame may change the layout, and that the next frame.
            self.window.frame() if now_s is None else self.screen.refresh(now_s, everything=True)
            QApplication.processEvents()
        if getattr(self.window, "bedside", None) and now_s is None:
            self.screen.refresh(everything=True)
            QApplication.processEvents()

    def wait(self, condition):
        until(lambda: self.look() or condition())

    def press(self, keys):
        self.window.activateWindow()
        QApplication.processEvents()
        assert QTest.qWaitForWindowActive(self.window)
        combination = QKeySequence(keys)[0]
        target = QApplication.focusWidget() or self.window
        QTest.keyClick(target, combination.key(), combination.keyboardModifiers())
        self.look()

    def click(self, widget, x=None, y=None):
        assert widget.isVisible()
        at = widget.rect().center() if x is None else QPoint(round(x), round(y))
        QTest.mouseClick(widget, LEFT_BUTTON, pos=at)
        self.look()

    def drag(self, widget, from_x, to_x):
        start, end = (QPoint(round(x), widget.height() // 2) for x in (from_x, to_x))
        QTest.mousePress(widget, LEFT_BUTTON, pos=start)
        self.look()
        QTest.mouseMove(widget, end)
        self.look()
        QTest.mouseRelease(widget, LEFT_BUTTON, pos=end)
        self.look()

    def choose(self, choice, title):
        index = choice.findText(title)
        assert index >= 0
        choice.showPopup()
        choice.view().setCurrentIndex(choice.model().index(index, 0))
        QTest.keyClick(choice.view(), Qt.Key.Key_Return)
        self.window.activateWindow()  # With no screen, Qt leaves the closed list active.
        self.look()

    def dialog(self):
        (shown,) = (each for each in self.window.findChildren(QDialog) if each.isVisible())
        return shown

    def answer(self, verb, text=None):
        dialog = self.dialog()
        if text is not None:
            dialog.findChild(QLineEdit).insert(text)
        self.click(next(b for b in dialog.findChildren(QPushButton) if b.text() == verb))

    def name_file(self, path):
        dialog = self.dialog()
        assert isinstance(dialog, QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.look()


def words(panel):
    """Return the texts that a panel paints."""
    panel.grab()
    return [word.text for word in panel.words]


def says(panel, text):
    return any(text in word for word in words(panel))


def pixels(picture):
    """Return a widget's or a pixmap's colours, indexed by y and x."""
    pixmap = picture.grab() if hasattr(picture, "grab") else picture
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    return rows[..., :3].astype(int)


def where(image, colour, within=40):
    """Return which pixels have nearly this colour."""
    return np.abs(image - QColor(colour).getRgb()[:3]).max(axis=-1) <= within


def is_near(mask, x, y, reach=2):
    x, y = round(x), round(y)
    return mask[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1].any()


def scales(panel):
    """Return functions from values to x and y, read off the tick labels as a person would."""
    panel.grab()
    box, across, up = panel.axes.box, [], []
    for text, place in panel.words:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            continue
        if place.top() > box.bottom() and place.right() > box.left():
            across.append((value, place.center().x()))
        elif place.right() < box.left() and place.center().y() > box.top() - 2:
            up.append((value, place.center().y()))
    return [np.poly1d(np.polyfit(*np.transpose(t), 1)) if t else None for t in (across, up)]
