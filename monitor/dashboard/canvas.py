"""A painter that takes arrays, and draws them by the fastest routes of Qt's software renderer."""

import functools
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPaintDevice, QPainter, QPen, QPixmap
from shiboken6 import Shiboken

from kernels.arrays import Floats
from monitor.dashboard.theme import SMALL_PX, font
from monitor.model.text import printable

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
ELIDE_RIGHT = Qt.TextElideMode.ElideRight
SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine

# Qt's rasteriser works in fixed point, and misdraws what lies far outside the widget.
_FARTHEST_PX = 10_000.0
_CAPITAL_SHARE = 0.75


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size_px: int = SMALL_PX, bold: bool = False) -> float:
    """Return the width of a line of text in pixels."""
    return QFontMetricsF(font(size_px, bold)).horizontalAdvance(text)


def fitting_px(text: str, width: float, most_px: float, least_px: int = SMALL_PX) -> int:
    """Return the largest size within bounds at which a bold text fits a width."""
    size_px = int(min(most_px, 100 * width / max(text_width(text, 100, True), 1)))
    while size_px > least_px and text_width(text, size_px, True) > width:
        size_px -= 1  # Hinting makes small letters a little wider than their share.
    return max(size_px, least_px)


class Word(NamedTuple):
    """A text that was written, and the room that its letters take."""

    text: str
    box: QRectF


class Canvas(QPainter):
    """Paints on a widget, and remembers the words that it wrote."""

    def __init__(self, device: QPaintDevice) -> None:
        super().__init__(device)
        self.words: list[Word] = []
        self._pixel_ratio = device.devicePixelRatioF()
        self.setRenderHint(QPainter.RenderHint.Antialiasing)

    def __enter__(self) -> Self:
        return self

    def text(
        self,
        box: QRectF,
        text: str,
        colour: str,
        align: Qt.AlignmentFlag = LEFT,
        size_px: int = SMALL_PX,
        bold: bool = False,
    ) -> float:
        """Write one line of plain text, cut short if the box is too narrow. Return its width."""
        text = printable(text)
        self.setFont(font(size_px, bold))
        if text_width(text, size_px, bold) > box.width() + 1:
            text = self.fontMetrics().elidedText(text, ELIDE_RIGHT, int(box.width()))
        self.setPen(QColor(colour))
        self.drawText(box, align | Qt.TextFlag.TextDontClip, text)
        width = text_width(text, size_px, bold)
        left = box.left() + (box.width() - width) * {LEFT: 0, CENTRE: 0.5, RIGHT: 1}[align]
        height = _CAPITAL_SHARE * size_px
        self.words.append(Word(text, QRectF(left, box.center().y() - height / 2, width, height)))
        return width

    def tag(self, box: QRectF, text: str, colour: str, ground: str) -> None:
        """Write on a patch of the colour `ground`, to be legible over whatever lies under it."""
        self.setOpacity(0.85)
        width = min(text_width(text), box.width())
        self.box(QRectF(box.left() - 2, box.top(), width + 4, box.height()), ground, 3)
        self.setOpacity(1)
        self.text(box, text, colour)

    def box(self, box: QRectF, colour: str, radius: float = 0) -> None:
        """Fill a rectangle, whose corners may be round."""
        if radius:
            self.setPen(Qt.PenStyle.NoPen)
            self.setBrush(QColor(colour))
            self.drawRoundedRect(box, radius, radius)
        else:
            self.fillRect(box.toRect(), QColor(colour))

    def hatch(self, box: QRectF, colour: str) -> None:
        """Fill a rectangle with slanting lines."""
        self.fillRect(box.toRect(), QBrush(QColor(colour), Qt.BrushStyle.BDiagPattern))

    def curve(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1, style: Qt.PenStyle = SOLID
    ) -> None:
        """Join points, with a break at each NaN."""
        points = np.column_stack((x, y)).clip(-_FARTHEST_PX, _FARTHEST_PX)
        ends = np.hstack((points[:-1], points[1:]))
        if style != SOLID and np.isfinite(points).all():
            # Separate lines would each start the pattern of dashes afresh.
            self.setPen(QPen(QColor(colour), width, style))
            self.drawPolyline([QPointF(*point) for point in points.tolist()])
            return
        self.segments(ends[np.isfinite(ends).all(axis=1)], colour, width, style)

    def segments(
        self, ends: ArrayLike, colour: str, width: float = 1, style: Qt.PenStyle = SOLID
    ) -> None:
        """Draw separate lines from rows of x1, y1, x2, y2.

        With a wide pen this is many times faster than a path, whose outline Qt would work out.
        """
        rows = np.array(ends, dtype=np.float64, order="C")
        if len(rows):
            self.setPen(QPen(QColor(colour), width, style))
            self.drawLines(_as_array_of(QLineF, rows), len(rows))

    def vertical_lines(
        self, x: Any, top: float, bottom: float, colour: str, width: float = 1
    ) -> None:
        """Draw a vertical line at each x."""
        self.segments(np.column_stack(np.broadcast_arrays(x, top, x, bottom)), colour, width)

    def dots(
        self, x: ArrayLike, y: ArrayLike, colour: str, diameter: float, opacity: ArrayLike = 1.0
    ) -> None:
        """Draw a disc at a point, or at each point that is defined."""
        disc = _disc(colour, diameter, self._pixel_ratio)
        # The columns are the fields of a PixmapFragment: centre, source, scale, angle and opacity.
        rows = np.zeros((np.size(x), 10))
        rows[:, 0], rows[:, 1], rows[:, 9] = x, y, opacity
        rows[:, 4:6], rows[:, 6:8] = disc.width(), 1 / self._pixel_ratio
        rows = rows[(np.abs(rows[:, :2]) < _FARTHEST_PX).all(axis=1)]
        if len(rows):
            self.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            self.drawPixmapFragments(_as_array_of(QPainter.PixmapFragment, rows), len(rows), disc)
            self.setRenderHint(QPainter.RenderHint.Antialiasing)


def _as_array_of(qt_class: type, rows: Floats) -> Any:
    """Let Qt read rows of doubles as a C array of its class, with no Python object for each row.

    Nothing is copied, so the caller must hold on to the rows until Qt has drawn them.
    """
    assert rows.flags.c_contiguous
    return Shiboken.wrapInstance(rows.ctypes.data, qt_class)


@functools.lru_cache(maxsize=64)
def _disc(colour: str, diameter: float, pixel_ratio: float) -> QPixmap:
    radius = diameter * pixel_ratio / 2
    side = int(2 * radius) + 2
    disc = QPixmap(side, side)
    disc.fill(Qt.GlobalColor.transparent)
    with Canvas(disc) as canvas:
        corner = side / 2 - radius
        canvas.box(QRectF(corner, corner, 2 * radius, 2 * radius), colour, radius)
    return disc
