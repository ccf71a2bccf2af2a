"""Standard widgets and actions as the display uses them. None takes its text for markup."""

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPaintEvent, QPalette, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QBoxLayout, QComboBox, QFrame, QLabel, QLayout, QPushButton, QWidget

from monitor.dashboard.canvas import ELIDE_RIGHT, Canvas

GAP_PX = 8

Command = tuple[str, str, Callable[[], object]]
"""A title, a key, and what it does."""
Margins = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""What a row or column holds: a part, a part with its stretch, or None for empty space."""


def plain_tip(text: str) -> str:
    """Return a tool tip that shows this text as it is."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Return a label in one of the style sheet's roles."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    return made


def button(text: str, act: Callable[[], object], tip: str = "", role: str = "") -> QPushButton:
    """Return a button. A click leaves the keyboard's focus where it was, for the shortcuts."""
    made = QPushButton(text)
    made.setToolTip(plain_tip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setProperty("role", role)
    made.clicked.connect(lambda: act())
    return made


def bind(screen: QWidget, command: Command) -> QAction:
    """Make a command's key work while a screen is showing, and return its action."""
    title, key, act = command
    action = QAction(title, screen, autoRepeat=key.endswith(("Left", "Right")))
    keys = ("+", "=") if key == "+" else (key,)  # Many keyboards have the plus only with Shift.
    action.setShortcuts([QKeySequence(each) for each in keys])
    action.triggered.connect(lambda: act())
    screen.addAction(action)
    return action


def show_text(where: QLabel, text: str) -> None:
    """Show a text in a label, or hide the label if the text is empty."""
    where.setText(text)
    where.setVisible(bool(text))


def row(*items: Item, gap: int = GAP_PX, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Lay items out from left to right."""
    return _filled(QBoxLayout(QBoxLayout.Direction.LeftToRight), items, gap, margins)


def column(*items: Item, gap: int = GAP_PX, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Lay items out from top to bottom."""
    return _filled(QBoxLayout(QBoxLayout.Direction.TopToBottom), items, gap, margins)


def container(layout: QLayout) -> QWidget:
    """Return a plain widget that holds a layout."""
    made = QWidget()
    made.setLayout(layout)
    return made


def _filled(layout: QBoxLayout, items: Iterable[Item], gap: int, margins: Margins) -> QBoxLayout:
    layout.setContentsMargins(*margins)
    layout.setSpacing(gap)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


class Card(QFrame):
    """A rounded box that holds one topic."""

    def __init__(self, layout: QLayout, margin: int = 10) -> None:
        super().__init__()
        self.setProperty("role", "card")
        layout.setContentsMargins(margin + 2, margin - 2, margin + 2, margin - 2)
        self.setLayout(layout)


class Elided(QLabel):
    """One line that never widens the window. Cut short, it shows its whole text as a tip."""

    def __init__(self, role: str = "muted") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.full_text = ""

    def set_full_text(self, text: str) -> None:
        """Show this text."""
        if text != self.full_text:
            self.full_text = text
            self.setToolTip(plain_tip(text))
            self._fit()

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        text = self.full_text.replace("\n", "  ·  ")
        self.setText(self.fontMetrics().elidedText(text, ELIDE_RIGHT, self.width()))


class Choice(QComboBox):
    """A list of values to choose from."""

    def __init__(
        self, name: str, chosen: Callable[[], object] | None = None, *, narrow: bool = False
    ) -> None:
        """A narrow one takes the width that it is given, not that of its longest title."""
        super().__init__(maxVisibleItems=20)
        self.setAccessibleName(name)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToContents)
        if narrow:
            self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        if chosen:
            self.activated.connect(lambda _: chosen())

    def offer(self, choices: Iterable[tuple[str, object]], current: str = "") -> None:
        """Replace the list by these titles and values, and show the one titled `current`."""
        self.clear()
        for title, value in choices:
            self.addItem(title, value)
        self.setCurrentIndex(max(self.findText(current), 0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # A stray turn of the wheel must not change a patient's analysis.

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        # A style sheet can give an arrow only as an image file, which could not follow the theme.
        x, y = self.width() - 12, self.height() / 2
        with Canvas(self) as canvas:
            colour = self.palette().color(QPalette.ColorRole.ButtonText).name()
            canvas.curve((x - 3.5, x, x + 3.5), (y - 1.5, y + 2, y - 1.5), colour, 1.3)
