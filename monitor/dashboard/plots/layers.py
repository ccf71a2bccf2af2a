"""What a plot holds. Each drawing names its parts anew, and reuses the items of the one before."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsSimpleTextItem

from kernels.arrays import Floats
from monitor.dashboard.canvas import CENTRE, ELIDE_RIGHT, LEFT, RIGHT, SOLID, Word, text_width
from monitor.dashboard.scales import Axes, Range
from monitor.dashboard.theme import SMALL_PX, font
from monitor.model.text import printable

_NO_PEN = QPen(Qt.PenStyle.NoPen)
_CAPITAL_SHARE = 0.75
_GRAIN_PX = 2


class _Bounded:
    """Takes the whole view for its bounds. Working out the data's costs more than painting them."""

    def boundingRect(self: Any) -> QRectF:
        # The item's own `viewRect` is cached, and a curve keeps it after the limits have changed.
        view = self.getViewBox()
        return QRectF(view.viewRect() if isinstance(view, pg.ViewBox) else QRectF())


class _Curve(_Bounded, pg.PlotCurveItem):
    pass


class _Dots(_Bounded, pg.ScatterPlotItem):
    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # The plot takes it, as it does a click beside a dot.


class Layers:
    """Later parts lie over earlier ones. Each `name` is used once in a drawing.

    Places are in the plot's own units, but for those of `text`, which are in pixels.
    """

    def __init__(self, plot: pg.PlotItem) -> None:
        self._plot = plot
        self._items: dict[tuple[str, str], Any] = {}
        self._looks: dict[tuple[str, str], object] = {}
        self._used: dict[tuple[str, str], None] = {}
        self.words: list[Word] = []
        """The text of this drawing."""

    def begin(self) -> None:
        """Start a drawing."""
        self._used, self.words = {}, []

    def end(self) -> None:
        """Hide what this drawing has not named."""
        for key, item in self._items.items():
            item.setVisible(key in self._used)

    def line(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        width: float = 1,
        style: Qt.PenStyle = SOLID,
    ) -> None:
        """Join points, with a break at each NaN."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        if not np.isfinite(x + y).any():
            return
        item, is_new = self._item("line", name, _Curve, (colour, width, style))
        if is_new:
            item.setPen(pg.mkPen(colour, width=width, style=style))
            # Separate segments are many times faster than a wide path, but restart the dashes.
            item.setSegmentedLineMode("on" if style == SOLID else "off")
        item.setData(x, y, connect="finite", antialias=True)

    def strokes(
        self,
        name: str,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        colour: str,
        width: float = 1,
    ) -> None:
        """Draw an upright line from `low` to `high` at each x."""
        x, low, high = np.broadcast_arrays(x, low, high)
        if len(x) == 0:
            return
        item, is_new = self._item("strokes", name, _Curve, (colour, width))
        if is_new:
            item.setPen(pg.mkPen(colour, width=width))
            item.setSegmentedLineMode("on")
        item.setData(x.repeat(2), np.column_stack((low, high)).ravel(), connect="pairs")

    def dots(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        size_px: float,
        *,
        opacity: float = 1.0,
        symbol: str = "o",
        hollow: bool = False,
    ) -> None:
        """Put one of pyqtgraph's symbols at each point that is defined."""
        x, y = np.atleast_1d(np.asarray(x, float)), np.atleast_1d(np.asarray(y, float))
        if not (defined := np.isfinite(x + y)).any():
            return
        item, is_new = self._item("dots", name, _Dots, (colour, opacity, hollow, symbol, size_px))
        if is_new:
            pen, brush = _ink(colour, opacity, hollow)
            item.clear()  # Or the new look would first be given to each of the old points.
            item.setPen(pen, update=False)
            item.setBrush(brush, update=False)
            item.setSymbol(symbol, update=False)
            item.setSize(size_px, update=False)
        item.setData(x[defined], y[defined])

    def band(
        self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float
    ) -> None:
        """Fill between two curves, wherever both are defined."""
        x, low, high = np.broadcast_arrays(*(np.asarray(each, float) for each in (x, low, high)))
        defined = np.flatnonzero(np.isfinite(x + low + high))
        path = QPainterPath()
        for run in np.split(defined, 1 + np.flatnonzero(np.diff(defined) > 1)):
            if len(run):
                back = run[::-1]
                path.addPath(pg.arrayToQPath(np.r_[x[run], x[back]], np.r_[low[run], high[back]]))
        item, _ = self._item("band", name, QGraphicsPathItem, None)
        item.setPen(_NO_PEN)
        item.setBrush(_ink(colour, opacity, False)[1])
        item.setPath(path)

    def region(self, name: str, limits: Range, colour: str, opacity: float) -> None:
        """Shade a stretch of the horizontal axis, over the whole height."""
        make = functools.partial(pg.LinearRegionItem, movable=False, pen=_NO_PEN)
        item, is_new = self._item("region", name, make, (colour, opacity))
        if is_new:
            item.setBrush(_ink(colour, opacity, False)[1])
            item.update()
        item.setRegion(limits)

    def spans(self, name: str, limits: ArrayLike, colour: str, opacity: float) -> None:
        """Shade any number of stretches, each at least a pixel wide, over the whole height."""
        (left, right), (low, high) = self._plot.vb.viewRange()
        pixel, path = (right - left) / max(self._plot.vb.width(), 1), QPainterPath()
        path.setFillRule(Qt.FillRule.WindingFill)
        for start, end in np.reshape(limits, (-1, 2)).clip(left - pixel, right).tolist():
            if left - pixel < end and start < right:
                path.addRect(start, low, max(end - start, pixel), high - low)
        if not path.isEmpty():
            item, _ = self._item("spans", name, QGraphicsPathItem, None)
            item.setPen(_NO_PEN)
            item.setBrush(_ink(colour, opacity, False)[1])
            item.setPath(path)

    def clouds(self, name: str, axes: Axes, clouds: Sequence[tuple[Floats, Floats, str]]) -> None:
        """Draw any number of points as one image. Each cloud has its x, y and colour.

        A lone point shows as clearly as a crowd does, since it is the one to look at.
        """
        width, height = (max(int(each) // _GRAIN_PX, 1) for each in axes.box.size().toTuple())
        (left, right), (low, high) = axes.x, axes.y
        rgba = np.zeros((height * width, 4), np.uint8)
        for x, y, colour in clouds:
            across, up = (x - left) * (width / (right - left)), (y - low) * (height / (high - low))
            inside = (across >= 0) & (across < width) & (up >= 0) & (up < height)
            cells = up[inside].astype(np.intp) * width + across[inside].astype(np.intp)
            rgba.view(np.uint32)[cells, 0] = np.array(QColor(colour).getRgb(), np.uint8).view(
                np.uint32
            )[0]
        self.image(
            name, rgba.reshape(height, width, 4), QRectF(left, low, right - left, high - low)
        )

    def rule(
        self, name: str, at: float, colour: str, style: Qt.PenStyle = SOLID, *, angle: int = 90
    ) -> None:
        """Draw a line across the plot: upright at an x or, with an `angle` of 0, level at a y."""
        if np.isfinite(at):
            make = functools.partial(pg.InfiniteLine, angle=angle)
            item, is_new = self._item("rule", name, make, (colour, style))
            if is_new:
                item.setPen(pg.mkPen(colour, style=style))
            item.setPos(float(at))

    def image(self, name: str, rgba: np.ndarray, box: QRectF, *, in_pixels: bool = False) -> None:
        """Stretch an image, whose first row is at the least y, over a box."""
        make = functools.partial(pg.ImageItem, axisOrder="row-major")
        item, _ = self._item("image", name, make, None, in_pixels)
        item.setImage(rgba, autoLevels=False, levels=None)
        item.setRect(box)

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
        text, face = printable(text), font(size_px, bold)
        if text_width(text, size_px, bold) > box.width() + 1:
            text = QFontMetricsF(face).elidedText(text, ELIDE_RIGHT, box.width())
        look, name = (text, colour, size_px, bold), str(len(self.words))
        item, is_new = self._item("text", name, QGraphicsSimpleTextItem, look, in_pixels=True)
        if is_new:
            item.setText(text)
            item.setFont(face)
            item.setBrush(QColor(colour))
        width, middle = text_width(text, size_px, bold), box.center().y()
        left = box.left() + (box.width() - width) * {LEFT: 0, CENTRE: 0.5, RIGHT: 1}[align]
        item.setPos(round(left), round(middle - item.boundingRect().height() / 2))
        height = _CAPITAL_SHARE * size_px
        self.words.append(Word(text, QRectF(left, middle - height / 2, width, height)))
        return width

    def patch(self, name: str, box: QRectF, colour: str, opacity: float = 1.0) -> None:
        """Fill a box of pixels."""
        item, _ = self._item("patch", name, QGraphicsPathItem, None, in_pixels=True)
        path = QPainterPath()
        path.addRect(box)
        item.setPen(_NO_PEN)
        item.setBrush(_ink(colour, opacity, False)[1])
        item.setPath(path)

    def tag(self, box: QRectF, text: str, colour: str, ground: str) -> None:
        """Write on a patch of the colour `ground`, to be legible over whatever lies under it."""
        width = min(text_width(text), box.width())
        under = QRectF(box.left() - 2, box.top(), width + 4, box.height())
        self.patch(f"under {len(self.words)}", under, ground, 0.85)
        self.text(box, text, colour)

    def _item(
        self, kind: str, name: str, make: Callable[[], Any], look: object, in_pixels: bool = False
    ) -> tuple[Any, bool]:
        """Return a part's item, and whether its look is not the one that it had."""
        key = kind, name
        if key not in self._items:
            self._items[key] = made = make()
            if in_pixels:
                made.setParentItem(self._plot)
            else:
                self._plot.addItem(made, ignoreBounds=True)
        item, is_new = self._items[key], self._looks.get(key, ()) != look
        self._looks[key], self._used[key] = look, None
        item.setZValue(len(self._used))
        return item, is_new


@functools.lru_cache(maxsize=256)
def _ink(colour: str, opacity: float, hollow: bool) -> tuple[QPen, QBrush]:
    """Return the same objects each time: pyqtgraph keeps a picture of a symbol for each."""
    shade = QColor(colour)
    shade.setAlphaF(opacity)
    return (pg.mkPen(shade, width=1.5), QBrush()) if hollow else (_NO_PEN, QBrush(shade))
