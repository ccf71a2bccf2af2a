"""Sessions to show, and a window to work as a user does."""

import dataclasses
import time

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence, QMouseEvent, QPainter, QPicture, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QPushButton

from acquisition.kinds import Kind
from acquisition.simulator import SCENARIOS, SimulatedPatient
from benchmarks.speed._stepped import SteppedSession
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.canvas import Word
from monitor.dashboard.plots.axis import Axis
from monitor.dashboard.plots.plot import Plot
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

    def click(self, widget, x=None, y=None, button=LEFT_BUTTON):
        assert widget.isVisible()
        at = widget.rect().center() if x is None else QPoint(round(x), round(y))
        QTest.mouseClick(_surface(widget), button, pos=at)
        self.look()

    def drag(self, widget, from_x, to_x):
        start, end = (QPoint(round(x), widget.height() // 2) for x in (from_x, to_x))
        QTest.mousePress(widget, LEFT_BUTTON, pos=start)
        self.look()
        QTest.mouseMove(widget, end)
        self.look()
        QTest.mouseRelease(widget, LEFT_BUTTON, pos=end)
        self.look()

    def drag_in(self, plot, start, end, keys=Qt.KeyboardModifier.NoModifier):
        """Drag between two points of a plot, in its own units."""
        start, end = (QPointF(plot.axes.px(x), plot.axes.py(y)) for x, y in (start, end))
        steps = (QEvent.MouseButtonPress, start), (QEvent.MouseMove, end)
        for kind, at in (*steps, (QEvent.MouseButtonRelease, end)):
            changed = Qt.NoButton if kind == QEvent.MouseMove else LEFT_BUTTON
            held = Qt.NoButton if kind == QEvent.MouseButtonRelease else LEFT_BUTTON
            time.sleep(0.02)  # pyqtgraph passes over moves that come too soon after another.
            event = QMouseEvent(kind, at, plot.mapToGlobal(at), changed, held, keys)
            QApplication.sendEvent(plot.viewport(), event)
        self.look()

    def scroll(self, plot, x, notches):
        at = QPointF(x, plot.axes.box.center().y())
        turn, still = (
            QPoint(0, 120 * notches),
            (Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False),
        )
        event = QWheelEvent(at, plot.mapToGlobal(at), QPoint(), turn, *still)
        QApplication.sendEvent(plot.viewport(), event)
        self.look()

    def pick_from(self, menu, title):
        menu.aboutToShow.emit()
        (action,) = (each for each in menu.actions() if each.text() == title)
        action.trigger()
        menu.close()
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


def _surface(widget):
    return widget.viewport() if isinstance(widget, Plot) else widget


def placed_words(panel):
    """Return the texts that a panel or a plot paints, each with its place."""
    panel.grab()
    found = list(panel.words)
    if isinstance(panel, Plot):
        for axis in (each for each in panel.scene().items() if isinstance(each, Axis)):
            found += _tick_labels(axis) if axis.isVisible() else []
            if axis.label.isVisible():
                box = axis.label.mapRectToScene(axis.label.boundingRect().adjusted(4, 7, -4, -6))
                found.append(Word(axis.label.toPlainText().strip(), box))
    return found


def words(panel):
    return [word.text for word in placed_words(panel)]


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


def scales(plot):
    """Return functions from values to x and y, read off the tick labels as a person would.

    A time is in minutes.
    """
    plot.grab()
    fits = []
    for axis, coordinate in ((plot.x_axis, QPointF.x), (plot.y_axis, QPointF.y)):
        ticks = [(_number(text), coordinate(box.center())) for text, box in _tick_labels(axis)]
        fits.append(np.poly1d(np.polyfit(*np.transpose(ticks), 1)) if ticks else None)
    return fits


def _number(text):
    parts = [float(part) for part in text.replace("−", "-").split(":")]
    return parts[0] if len(parts) == 1 else np.dot(parts, (60, 1, 1 / 60)[: len(parts)])


def _tick_labels(axis):
    picture = QPicture()
    with QPainter(picture) as painter:
        specs = axis.generateDrawSpecs(painter)
    return [Word(text, axis.mapRectToScene(box)) for box, _, text in specs[2]] if specs else []
