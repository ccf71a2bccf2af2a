"""A widget that paints itself from a scene, and only when its part of the scene has changed."""

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from monitor.dashboard.canvas import Canvas, Word
from monitor.dashboard.scene import Scene
from monitor.dashboard.widgets import plain_tip

HAND, CROSS = Qt.CursorShape.PointingHandCursor, Qt.CursorShape.CrossCursor


class Panel(QWidget):
    """The base of all that the display draws itself."""

    follows_drags = False
    """Whether dragging counts as a click at each place on the way."""

    def __init__(
        self,
        name: str,
        *,
        least_size: tuple[int, int] = (0, 0),
        cursor: Qt.CursorShape = Qt.CursorShape.ArrowCursor,
        on_card: bool = True,
    ) -> None:
        """`name` is for screen readers. A panel that is not `on_card` lies on the page."""
        super().__init__(accessibleName=name, minimumSize=QSize(*least_size))
        self.setCursor(cursor)
        self._on_card = on_card
        self.scene: Scene | None = None
        self.words: list[Word] = []
        """The text of the last painting."""
        self._drawn_from: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def depends_on(self, scene: Scene) -> object:
        """Return something that compares equal for as long as the picture stays the same."""
        raise NotImplementedError

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        """Paint the picture on a cleared background."""
        raise NotImplementedError

    def pressed(self, at: QPointF, scene: Scene) -> None:
        """React to a click."""

    def tip(self, at: QPointF, scene: Scene) -> str:
        """Return the plain text of a tool tip."""
        return ""

    def present(self, scene: Scene) -> bool:
        """Take a scene, and return whether it calls for a new painting."""
        source = (scene.ink, scene.colour, self.depends_on(scene))
        if source == self._drawn_from:
            return False
        self.scene, self._drawn_from = scene, source
        self.update()
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        if scene := self.scene:
            with Canvas(self) as canvas:
                background = scene.theme.card if self._on_card else scene.theme.page
                # On a screen scaled by a fraction, the edges fall inside pixels.
                canvas.box(QRectF(event.rect()).adjusted(-1, -1, 1, 1), background)
                self.draw(canvas, scene)
            self.words = canvas.words
            self.setAccessibleDescription(", ".join(word.text for word in self.words))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.scene and event.button() == Qt.MouseButton.LeftButton:
            self.pressed(event.position(), self.scene)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.scene and self.follows_drags:
            self.pressed(event.position(), self.scene)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and self.scene:
            tip = plain_tip(self.tip(QPointF(event.pos()), self.scene))
            QToolTip.showText(event.globalPos(), tip, self)
            return True
        return super().event(event)
