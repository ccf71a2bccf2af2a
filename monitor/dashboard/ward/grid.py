"""The grid of tiles. Only those in sight are painted, however many beds there are."""

import math

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QMouseEvent, QPaintEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QToolTip

from monitor.dashboard.alarm_look import is_lit
from monitor.dashboard.canvas import CENTRE, Canvas, Word
from monitor.dashboard.theme import DARK, Theme
from monitor.dashboard.ward.alarms import ShownBed
from monitor.dashboard.ward.tile import (
    SMALLEST,
    acknowledge_box,
    alarm_box,
    describe,
    draw_tile,
    menu_box,
)
from monitor.dashboard.widgets import GAP_PX, plain_tip

STEADY_S = 0.7
"""Tiles change places. One cannot be acknowledged until it has been in its place this long."""

_LARGEST_SCALE = 2.0
_TALLEST = 1.15


class TileGrid(QAbstractScrollArea):
    """Shows beds in the order in which it is given them, as large as they fit."""

    acknowledged = Signal(ShownBed)
    opened = Signal(ShownBed, bool)
    """A bed, and whether the click was on its alarm."""
    menu_wanted = Signal(ShownBed, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.beds: list[ShownBed] = []
        self.words: dict[str, list[Word]] = {}
        """The text of each tile in the last painting."""
        self._theme, self._now_s, self._if_empty = DARK, 0.0, ""
        self._since: list[tuple[object, float]] = []
        self._columns, self._pitch, self._scale = 1, SMALLEST, 1.0
        self._drawn_from: object = None
        self._acknowledged_s = -math.inf
        self.setAccessibleName("Beds")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumSize(int(SMALLEST.width()) + 20, int(SMALLEST.height()))

    def present(self, beds: list[ShownBed], theme: Theme, now_s: float, if_empty: str) -> None:
        """Take the beds as they stand."""
        self.beds, self._theme, self._now_s, self._if_empty = beds, theme, now_s, if_empty
        before = dict(enumerate(self._since))
        self._since = []
        for index, bed in enumerate(beds):
            content = bed.tile.bed, bed.waiting
            was, since_s = before.get(index, (None, now_s))
            self._since.append((content, since_s if was == content else now_s))
        self._lay_out()
        looks = [(beds[index], self._is_lit(beds[index])) for index in self._in_sight()]
        if (source := (looks, theme, if_empty, self._pitch, self._columns)) != self._drawn_from:
            self._drawn_from = source
            self.viewport().update()

    def is_steady(self, index: int) -> bool:
        """Return whether a place has shown the same bed and alarms for `STEADY_S`."""
        return self._now_s - self._since[index][1] >= STEADY_S

    def place(self, index: int) -> QRectF:
        """Return where a tile lies in the viewport."""
        line, across = divmod(index, self._columns)
        left = round(across * self._pitch.width())
        top = round(line * self._pitch.height()) - self.verticalScrollBar().value()
        return QRectF(QPointF(left, top), self._size() * self._scale)

    def paintEvent(self, event: QPaintEvent) -> None:
        self.words = {}
        with Canvas(self.viewport()) as canvas:
            canvas.box(QRectF(self.viewport().rect()), self._theme.page)
            if not self.beds:
                canvas.text(QRectF(self.rect()), self._if_empty, self._theme.muted, CENTRE, 15)
            for index in self._in_sight():
                bed = self.beds[index]
                canvas.resetTransform()
                canvas.translate(self.place(index).topLeft())
                canvas.scale(self._scale, self._scale)
                canvas.words = self.words[bed.tile.bed] = []
                draw_tile(canvas, self._size(), bed, self._theme, self._is_lit(bed))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self._index_at(event.position())
        if index is None or event.button() != Qt.MouseButton.LeftButton:
            return
        bed, at = self.beds[index], (event.position() - self.place(index).topLeft()) / self._scale
        if menu_box(self._size()).contains(at):
            self.menu_wanted.emit(bed, event.globalPosition().toPoint())
        elif bed.waiting and acknowledge_box(self._size()).contains(at):
            if self.is_steady(index):
                self._acknowledged_s = self._now_s
                self.acknowledged.emit(bed)
        elif self._now_s - self._acknowledged_s >= STEADY_S:  # Else its button has just gone.
            self.opened.emit(bed, alarm_box(self._size()).contains(at))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if (index := self._index_at(QPointF(event.pos()))) is not None:
            self.menu_wanted.emit(self.beds[index], event.globalPos())

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            index = self._index_at(QPointF(event.pos()))
            tip = "" if index is None else describe(self.beds[index].tile)
            QToolTip.showText(event.globalPos(), plain_tip(tip), self)
            return True
        return super().viewportEvent(event)

    def _lay_out(self) -> None:
        """Choose the number of columns that gives the largest tiles, or else scroll."""
        count = max(len(self.beds), 1)
        width, height = self.viewport().width() + GAP_PX, self.viewport().height() + GAP_PX
        least = SMALLEST + QSizeF(GAP_PX, GAP_PX)

        def scale_with(columns: int) -> float:
            rows = math.ceil(count / columns)
            across, down = width / columns - GAP_PX, height / rows - GAP_PX
            return min(across / SMALLEST.width(), down / SMALLEST.height(), _LARGEST_SCALE)

        most_columns = max(int(width // least.width()), 1)
        self._columns = max(range(most_columns, 0, -1), key=lambda n: max(scale_with(n), 1))
        self._scale = max(scale_with(self._columns), 1)
        rows = math.ceil(count / self._columns)
        tallest = _TALLEST * self._scale * SMALLEST.height() + GAP_PX
        down = min(max(height / rows, least.height()), tallest)
        self._pitch = QSizeF(width / self._columns, down)
        bar = self.verticalScrollBar()
        bar.setRange(0, max(round(rows * down - height), 0))
        bar.setPageStep(height)
        bar.setSingleStep(int(down / 3))

    def _size(self) -> QSizeF:
        return (self._pitch - QSizeF(GAP_PX, GAP_PX)) / self._scale

    def _in_sight(self) -> range:
        top, down = self.verticalScrollBar().value(), self._pitch.height()
        first, last = int(top // down), math.ceil((top + self.viewport().height()) / down)
        return range(first * self._columns, min(last * self._columns, len(self.beds)))

    def _index_at(self, at: QPointF) -> int | None:
        return next((index for index in self._in_sight() if self.place(index).contains(at)), None)

    def _is_lit(self, bed: ShownBed) -> list[bool]:
        return [is_lit(alarm, self._now_s) for alarm in bed.alarms]
