"""The banner at the top of the bedside's window and of the ward's."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QWidget

from monitor.dashboard.alarm_look import draw_alarm_box
from monitor.dashboard.canvas import CENTRE, Canvas, Word, fitting_px
from monitor.dashboard.theme import DARK, TEXT_PX, Theme
from monitor.model.alarm import Priority

HEIGHT_PX = 54
_HEADLINE_PX = 26


@dataclass(frozen=True, slots=True)
class Message:
    """What a banner says. With no priority it is plain."""

    headline: str
    detail: str = ""
    priority: Priority | None = None
    lit: bool = False


class Banner(QWidget):
    """Shows the most urgent alarm. Its text stays legible while it flashes."""

    def __init__(self) -> None:
        super().__init__(accessibleName="Alarms", minimumWidth=240)
        self.message, self._theme = Message(""), DARK
        self.words: list[Word] = []
        self.setFixedHeight(HEIGHT_PX)

    def present(self, message: Message, theme: Theme) -> None:
        """Show a message."""
        if (message, theme) != (self.message, self._theme):
            self.message, self._theme = message, theme
            self.setAccessibleDescription(f"{message.headline}, {message.detail}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        message, theme, box = self.message, self._theme, QRectF(self.rect())
        with Canvas(self) as canvas:
            self.words = canvas.words
            if message.priority is None:
                canvas.box(box, theme.card, 8)
                canvas.text(box, message.headline, theme.muted, CENTRE, 15)
                return
            colour = draw_alarm_box(canvas, box, theme, message.priority, message.lit)
            line = box.adjusted(12, 3, -12, -19 if message.detail else -3)
            size_px = fitting_px(message.headline, line.width(), _HEADLINE_PX, least_px=13)
            canvas.text(line, message.headline, colour, CENTRE, size_px, bold=True)
            under = QRectF(line.left(), line.bottom(), line.width(), 15)
            canvas.text(under, message.detail, colour, CENTRE, TEXT_PX)
