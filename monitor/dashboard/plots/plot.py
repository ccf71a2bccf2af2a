"""A pyqtgraph plot that follows a scene, and is redrawn only when its part of it has changed."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent
from PySide6.QtWidgets import QGraphicsScene, QToolTip

from monitor.dashboard.canvas import Word
from monitor.dashboard.panel import CROSS
from monitor.dashboard.plots.axis import Axis
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.scales import UNPAINTED, Axes, Range
from monitor.dashboard.scene import Scene
from monitor.dashboard.widgets import plain_tip

_LEFT = Qt.MouseButton.LeftButton


class _ViewBox(pg.ViewBox):
    """Adds clicks, and selection by a drag with Shift held, to pyqtgraph's zoom and pan."""

    clicked = Signal(QPointF)
    double_clicked = Signal()
    menu_asked = Signal(QPoint)
    dragged_over = Signal(QRectF)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == _LEFT:
            event.accept()
            if event.double():
                self.double_clicked.emit()
            else:
                self.clicked.emit(event.scenePos())
        elif event.button() == Qt.MouseButton.RightButton:
            event.accept()
            self.menu_asked.emit(event.screenPos().toPoint())

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() == _LEFT and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            event.accept()
            corners = map(self.mapSceneToView, (event.buttonDownScenePos(), event.scenePos()))
            self.dragged_over.emit(QRectF(*corners).normalized())
        else:
            super().mouseDragEvent(event, axis)


class Plot(pg.PlotWidget):
    """The base of the plots. It follows the data until the user zooms or pans."""

    menu_asked = Signal(QPoint)

    def __init__(
        self, name: str, *, least_size: tuple[int, int], cursor: Qt.CursorShape = CROSS
    ) -> None:
        """`name` is for screen readers, and for the files that the plot is saved in."""
        self.view_box = _ViewBox(enableMenu=False)
        self.x_axis, self.y_axis = Axis("bottom"), Axis("left")
        axes = {"bottom": self.x_axis, "left": self.y_axis}
        super().__init__(viewBox=self.view_box, axisItems=axes, enableMenu=False)
        self.setAccessibleName(name)
        self.setMinimumSize(*least_size)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.viewport().setCursor(cursor)
        # Nearly all of a plot changes at once, so it does not pay to track the parts.
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.plot_item = self.getPlotItem()
        self.plot_item.hideButtons()
        self.plot_item.showGrid(x=True, y=True, alpha=1)
        self.view_box.disableAutoRange()
        for axis in axes.values():
            axis.setZValue(-1000)  # The grid goes under the data.
        self.layers = Layers(self.plot_item)
        self.shown: Scene | None = None
        self.axes = UNPAINTED
        """Where the data lay at the last drawing, in pixels."""
        self.zoom: tuple[Range, Range] | None = None
        """The limits that the user has chosen, if any."""
        self._drawn_from: object = None
        self._subject = self._ground = ""
        self.view_box.sigRangeChangedManually.connect(self._follow_mouse)
        self.view_box.double_clicked.connect(self.show_all)
        self.view_box.menu_asked.connect(self.menu_asked)
        self.view_box.clicked.connect(self._click)
        self.view_box.dragged_over.connect(self._select)

    @property
    def words(self) -> list[Word]:
        """The text of the last drawing, but for that of the axes."""
        return self.layers.words

    def depends_on(self, scene: Scene) -> object:
        """Return something that compares equal for as long as the picture stays the same."""
        raise NotImplementedError

    def draw(self, layers: Layers, scene: Scene) -> None:
        """Call `place`, and name each part of the picture."""
        raise NotImplementedError

    def pressed(self, at: QPointF, scene: Scene) -> None:
        """React to a click at a pixel."""

    def selected(self, box: QRectF, scene: Scene) -> None:
        """React to a drag with Shift held, over a box in the plot's own units."""

    def tip(self, at: QPointF, scene: Scene) -> str:
        """Return the plain text of a tool tip."""
        return ""

    def present(self, scene: Scene) -> bool:
        """Take a scene, and return whether it called for a new drawing."""
        if scene.name != self._subject:
            self._subject, self.zoom = scene.name, None
        if not self.isVisibleTo(self.window()):
            return False
        source = scene.ink, scene.colour, self.size(), self.zoom, self.depends_on(scene)
        if source == self._drawn_from:
            return False
        self.shown, self._drawn_from = scene, source
        if scene.theme.card != self._ground:
            self._ground = scene.theme.card
            self.setBackground(self._ground)
        self.layers.begin()
        self.draw(self.layers, scene)
        self.layers.end()
        self.setAccessibleDescription(", ".join(word.text for word in self.words))
        return True

    def limits(self, x: Range, y: Range) -> tuple[Range, Range]:
        """Return the limits to show: the user's, or else these."""
        return self.zoom or (x, y)

    def place(self, box: QRectF, x: Range, y: Range, right_px: int = 0) -> Axes:
        """Put the data in a box of pixels, and give the axes the room that it leaves.

        `right_px` is for an axis on the right, if there is one.
        """
        box = QRectF(box.toRect())
        if (axes := Axes(box, x, y)) != self.axes or self.size() != self.plot_item.size().toSize():
            left_px, below_px = self.axis_room(box)
            self.y_axis.setWidth(left_px)
            self.x_axis.setHeight(below_px)
            spare_right = self.width() - box.right() - right_px
            spare_below = self.height() - box.bottom() - below_px
            margins = box.left() - left_px, box.top(), spare_right, spare_below
            self.plot_item.layout.setContentsMargins(*(max(each, 0) for each in margins))
            self.plot_item.layout.activate()
            self.view_box.setRange(xRange=x, yRange=y, padding=0)
        self.axes = axes
        return axes

    def axis_room(self, box: QRectF) -> tuple[float, float]:
        """Return the pixels for the axes left of a box and below it. Titles lie at their ends."""
        return box.left() - 4, self.height() - box.bottom() - 2

    def show_all(self) -> None:
        """Follow the data again."""
        self.zoom = None

    def note_zoom(self, x: Range, y: Range) -> None:
        """Keep the limits that the user has zoomed or panned to."""
        self.zoom = x, y

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and self.shown:
            tip = plain_tip(self.tip(QPointF(event.pos()), self.shown))
            QToolTip.showText(event.globalPos(), tip, self)
            return True
        return bool(super().viewportEvent(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def _follow_mouse(self, *_: object) -> None:
        (left, right), (bottom, top) = self.view_box.viewRange()
        self.axes = Axes(self.axes.box, (left, right), (bottom, top))
        self.note_zoom(self.axes.x, self.axes.y)

    def _click(self, at: QPointF) -> None:
        if self.shown:
            self.pressed(at, self.shown)

    def _select(self, box: QRectF) -> None:
        if self.shown:
            self.selected(box, self.shown)
