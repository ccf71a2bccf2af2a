"""The return map at the chosen lag, small maps at others, and the window's usual measures."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal

from kernels.arrays import Floats
from monitor.dashboard.axes import (
    TICKS_PX,
    TITLE_PX,
    Axes,
    Range,
    SteadyRange,
    labels_px,
    value_ticks,
)
from monitor.dashboard.canvas import CENTRE, DASHED, SOLID, Canvas, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import SMALL_PX, Theme, blend
from monitor.dashboard.wording import clock, fixed, quantity, titled
from monitor.model.snapshot import WindowState

_LEFT_PX = 56
_FIGURES_PX = 84
_FIGURES_ROW_PX = 42
_REACH_PX = 12
_SMALL_LAGS = (1, 2, 3, 5, 10, 20, 50, 100, 200)
# At a small map's size, more points than this only cost time.
_SMALL_POINTS = 250
_TURN = np.linspace(0, 2 * np.pi, 49)


def ellipse(window: WindowState, lag: int) -> tuple[Floats, Floats]:
    """Return the outline whose half-axes are SD1 and SD2, about the window's mean."""
    along = window.curves.sd2[lag - 1] * np.cos(_TURN) / math.sqrt(2)
    across = window.curves.sd1[lag - 1] * np.sin(_TURN) / math.sqrt(2)
    return window.companions.mean + along - across, window.companions.mean + along + across


class _Map(Panel):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._range = SteadyRange(margin=0.12)

    def depends_on(self, scene: Scene) -> object:
        return scene.window and scene.window.points, scene.lag, scene.baseline, scene.focus.pick

    def _limits(self, scene: Scene, window: WindowState) -> Range:
        values = [window.points.value]
        if scene.baseline and scene.lag <= len(scene.baseline.window.curves.r):
            values += ellipse(scene.baseline.window, scene.lag)
        return self._range.follow(np.concatenate(values), scene.name)


class ReturnMap(_Map):
    """Each value against the one a lag later, on equal axes."""

    point_chosen = Signal(float)
    """The time of the later value of the pair that was clicked."""

    def __init__(self) -> None:
        super().__init__("Return map")
        self.axes: Axes | None = None
        self.setMinimumSize(280, 170)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, window, lag = scene.ink, scene.window, scene.lag
        limits = self._limits(scene, window) if window else (0.0, 1.0)
        ticks = value_ticks(limits, self._lay_out(_LEFT_PX)[0].width() / 46)
        box, first_cell, to_next = self._lay_out(max(_LEFT_PX, labels_px(ticks) + TITLE_PX + 4))
        side = box.width()
        self.axes = axes = Axes(box, limits, limits)
        earlier, later, time = window.points.pairs(lag) if window else np.empty((3, 0))
        ticks = ticks if len(time) else ()
        canvas.box(box, ink.well)
        name = scene.title
        if text_width(titled(f"{name} n + {lag}", scene.unit)) > side + 8:
            name = name.split()[-1].capitalize()
        is_crowded = len(ticks) * (labels_px(ticks) + 4) > side
        axes.draw_x(canvas, ink, ticks[:: 1 + is_crowded], titled(f"{name} n", scene.unit))
        axes.draw_y(canvas, ink, ticks, titled(f"{name} n + {lag}", scene.unit))
        if window:
            self._draw_figures(canvas, scene, window, first_cell, to_next)
        if window is None or len(time) == 0:
            canvas.text(box, "Waiting for pairs", ink.muted, CENTRE)
            return
        canvas.setClipRect(box)
        canvas.curve(
            axes.px(np.array(limits)), axes.py(np.array(limits)), blend(ink.card, ink.muted, 0.5)
        )
        x, y = axes.px(earlier), axes.py(later)
        diameter = min(max(side / 22 / len(time) ** 0.17, 3), 7)
        canvas.dots(x, y, scene.colour, round(diameter), np.linspace(1, 0.16, len(time))[::-1])
        if scene.baseline and lag <= len(scene.baseline.window.curves.r):
            self._draw_ellipse(canvas, axes, scene.baseline.window, lag, ink.warning, DASHED)
        self._draw_ellipse(canvas, axes, window, lag, ink.text, SOLID)
        self._draw_half_axes(canvas, axes, window, lag, ink)
        canvas.ring(x[-1], y[-1], 5, scene.colour)
        for index in np.flatnonzero(time == scene.focus.pick.time) if scene.focus.pick else ():
            canvas.ring(x[index], y[index], 8, ink.accent)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if pair := self._pair_at(at, scene):
            self.point_chosen.emit(pair[2])

    def tip(self, at: QPointF, scene: Scene) -> str:
        if pair := self._pair_at(at, scene):
            values = " then ".join(quantity(value, scene.unit) for value in pair[:2])
            return (
                f"{values}, at {clock(scene.view.info, pair[2])}\nClick to see it in the waveform."
            )
        return (
            "Older points fade, and the newest has a ring.\nThe ellipse reaches SD1 across the "
            "identity line, and SD2 along it."
        )

    def _lay_out(self, left_px: int) -> tuple[QRectF, QRectF, QPointF]:
        """Return the plot's square, the first figure's cell, and the step to the next cell.

        The figures go beside the plot or above it, whichever leaves the larger plot.
        """
        width, height = self.width() - left_px, self.height() - TICKS_PX - TITLE_PX - 4
        beside, under = min(width - _FIGURES_PX, height), min(width - 8, height - _FIGURES_ROW_PX)
        if beside >= 0.9 * under:
            left, top = left_px + (width - _FIGURES_PX - beside) // 2, 4 + (height - beside) // 2
            cell = QRectF(left + beside + 12, top, _FIGURES_PX - 12, 14)
            return QRectF(left, top, beside, beside), cell, QPointF(0, min(beside / 5, 50))
        top, pitch = 4 + (height - _FIGURES_ROW_PX - under) // 2, self.width() / 5
        box = QRectF(left_px + (width - 8 - under) // 2, top + _FIGURES_ROW_PX, under, under)
        return box, QRectF(0, top, pitch - 6, 14), QPointF(pitch, 0)

    def _pair_at(self, at: QPointF, scene: Scene) -> tuple[float, float, float] | None:
        if scene.window is None or self.axes is None:
            return None
        earlier, later, time = scene.window.points.pairs(scene.lag)
        away = np.hypot(self.axes.px(earlier) - at.x(), self.axes.py(later) - at.y())
        if len(away) == 0 or away.min() > _REACH_PX:
            return None
        nearest = away.argmin()
        return float(earlier[nearest]), float(later[nearest]), float(time[nearest])

    @staticmethod
    def _draw_ellipse(
        canvas: Canvas, axes: Axes, window: WindowState, lag: int, colour: str, style: Qt.PenStyle
    ) -> None:
        x, y = ellipse(window, lag)
        canvas.curve(axes.px(x), axes.py(y), colour, 1.4, style)

    @staticmethod
    def _draw_half_axes(
        canvas: Canvas, axes: Axes, window: WindowState, lag: int, ink: Theme
    ) -> None:
        x, y = ellipse(window, lag)
        centre = axes.px(window.companions.mean), axes.py(window.companions.mean)
        for name, index, shift in (("SD2", 0, 5), ("SD1", len(_TURN) // 4, -29)):
            end = axes.px(x[index]), axes.py(y[index])
            if math.isfinite(end[0]):
                canvas.segments([(*centre, *end)], ink.text)
                left = min(max(end[0] + shift, axes.box.left() + 2), axes.box.right() - 28)
                top = max(end[1] - 17, axes.box.top())
                canvas.tag(QRectF(left, top, 30, 14), name, ink.text, ink.well)

    def _draw_figures(
        self, canvas: Canvas, scene: Scene, window: WindowState, first: QRectF, step: QPointF
    ) -> None:
        usual, unit = window.companions, scene.unit
        rejected = 100 * float(usual.share_rejected)

        def fitted(value: Floats) -> str:
            """Leave a long unit to the axes."""
            whole = quantity(float(value), unit)
            return whole if text_width(whole) <= first.width() else quantity(float(value), "")

        figures = {
            "Pairs": str(window.curves.pairs[scene.lag - 1]),
            "Mean": fitted(usual.mean),
            "SDNN" if unit == "ms" else "SD": fitted(usual.sdnn),
            "RMSSD": fitted(usual.rmssd),
            "Rejected": fixed(rejected, 1) + (" %" if math.isfinite(rejected) else ""),
        }
        widest = max(text_width(value, 14) for value in figures.values())
        size_px = 14 if widest <= first.width() else SMALL_PX
        for index, (name, value) in enumerate(figures.items()):
            line = first.translated(step * index)
            canvas.text(line, name, scene.ink.muted)
            canvas.text(line.translated(0, 15), value, scene.ink.text, size_px=size_px)


class SmallMaps(_Map):
    """Several lags side by side, on the large map's scale."""

    lag_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__("Return maps at several lags")
        self.setMinimumHeight(56)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def boxes(self, scene: Scene) -> dict[int, QRectF]:
        """Return where each lag's map lies."""
        lags = sorted({lag for lag in _SMALL_LAGS if lag < scene.max_lag} | {scene.max_lag})
        count = min(len(lags), max(2, round(self.width() / (self.height() - 8))))
        side = min(self.height() - 18, self.width() // count - 8)
        pitch = min((self.width() - side - 2) / max(count - 1, 1), 1.4 * side)
        left = (self.width() - side - pitch * (count - 1)) / 2
        chosen = np.linspace(0, len(lags) - 1, count).round().astype(int)
        return {lags[i]: QRectF(int(left + n * pitch), 2, side, side) for n, i in enumerate(chosen)}

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, window = scene.ink, scene.window
        if window is None:
            return
        limits = self._limits(scene, window)
        for lag, box in self.boxes(scene).items():
            if lag == scene.lag:
                canvas.box(box.adjusted(-1, -1, 1, 1), ink.accent, 5)
            canvas.box(box, ink.well, 4)
            caption = QRectF(box.left() - 4, box.bottom() + 2, box.width() + 8, 14)
            canvas.text(caption, f"lag {lag}", ink.text if lag == scene.lag else ink.muted, CENTRE)
            axes = Axes(box.adjusted(2, 2, -2, -2), limits, limits)
            canvas.curve(axes.px(np.array(limits)), axes.py(np.array(limits)), ink.grid)
            earlier, later, _ = (each[-_SMALL_POINTS:] for each in window.points.pairs(lag))
            canvas.dots(axes.px(earlier), axes.py(later), scene.colour, 2, 0.7)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        for lag, box in self.boxes(scene).items():
            if box.adjusted(-4, -2, 4, 16).contains(at):
                self.lag_chosen.emit(lag)
