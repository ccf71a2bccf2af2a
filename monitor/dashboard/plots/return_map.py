"""The return map at the chosen lag, small maps at others, and the window's usual measures."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from kernels.arrays import Floats
from monitor.dashboard.canvas import CENTRE, DASHED, Canvas, text_width
from monitor.dashboard.panel import HAND, Panel
from monitor.dashboard.plots.axis import TICKS_PX, TITLE_PX
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scales import Axes, Range, SteadyRange
from monitor.dashboard.scene import Scene, displayed_measures
from monitor.dashboard.theme import SMALL_PX, Theme
from monitor.dashboard.wording import measure_value, quantity, timestamp
from monitor.model.measures import Group
from monitor.model.series import SERIES
from monitor.model.snapshot import Points, WindowState
from monitor.model.text import with_unit

_LEFT_PX = 56
_FIGURES_PX = 84
_FIGURES_ROW_PX = 42
_FIGURES_IN_LINE = 5
_REACH_PX = 12
_SMALL_LAGS = (1, 2, 3, 5, 10, 20, 50, 100, 200)
# At a small map's size, more points than this only cost time.
_SMALL_POINTS = 250
# Points fade with age in this many steps.
_AGES = 4
_MOST_RINGS = 30
_TURN = np.linspace(0, 2 * np.pi, 49)

_Figure = tuple[str, str, str, bool]
"""A title, the value with its unit, the value alone, and whether it is doubtful."""


def ellipse(window: WindowState | None, lag: int) -> tuple[Floats, Floats]:
    """Return the outline whose half-axes are SD1 and SD2, about the window's mean.

    It is empty if there is no window, or the window lacks this lag.
    """
    if window is None or lag > len(window.curves.r):
        return np.empty(0), np.empty(0)
    along = window.curves.sd2[lag - 1] * np.cos(_TURN) / math.sqrt(2)
    across = window.curves.sd1[lag - 1] * np.sin(_TURN) / math.sqrt(2)
    return window.companions.mean + along - across, window.companions.mean + along + across


def _figures(scene: Scene, window: WindowState) -> list[_Figure]:
    """Return the pair count, the companions and the share of rejected values."""
    pairs = str(window.curves.pairs[scene.lag - 1])
    figures = [("Pairs", pairs, pairs, False)]
    for each in displayed_measures(Group.COMPANION).values():
        if each.suits(scene.unit):
            title = each.general_title if each.general_title and scene.unit != "ms" else each.title
            value = float(each.read(window.curves, window.companions, scene.lag))
            alone = quantity(value, decimals=each.decimals)
            figures.append(
                (
                    title,
                    measure_value(each, value, scene.unit),
                    alone,
                    window.is_doubtful(each.name),
                )
            )
    rejected = quantity(100 * float(window.companions.share_rejected), "%", decimals=1)
    return [*figures, ("Rejected", rejected, rejected, False)]


def _usual_limits(steady: SteadyRange, scene: Scene) -> Range:
    frozen = ellipse(scene.baseline.window if scene.baseline else None, scene.lag)
    values = scene.window.points.value if scene.window else np.empty(0)
    return steady.follow(np.concatenate((values, *frozen)), scene.name)


class ReturnMap(Plot):
    """Each value against the one a lag later, on equal axes."""

    point_chosen = Signal(float)
    """The time of the later value of the pair that was clicked."""
    beats_chosen = Signal(object)
    """The times of the beats whose pairs were selected."""

    def __init__(self, name: str = "Return map") -> None:
        super().__init__(name, least_size=(280, 170))
        self.steady = SteadyRange()
        self._left_px = _LEFT_PX
        self.view_box.setAspectLocked()

    def depends_on(self, scene: Scene) -> object:
        points = scene.window and scene.window.points
        return points, scene.doubts, scene.lag, scene.baseline, scene.selection.pick

    def points(self, scene: Scene) -> Points:
        """Return the values that the pairs are made of."""
        none = np.empty(0)
        return scene.window.points if scene.window else Points(none, none, none > 0)

    def pairs(self, scene: Scene) -> tuple[Floats, Floats, Floats]:
        """Return the points, as `Points.pairs` does."""
        return self.points(scene).pairs(scene.lag)

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, window, lag = scene.ink, scene.window, scene.lag
        earlier, later, time = self.pairs(scene)
        figures = _figures(scene, window) if window else []
        self.frame(layers, scene, _usual_limits(self.steady, scene), figures, len(time) > 0)
        if window is None or len(time) == 0:
            return
        size_px = round(min(max(self.axes.box.width() / 22 / len(time) ** 0.17, 3), 7))
        ages = zip(np.array_split(earlier, _AGES), np.array_split(later, _AGES), strict=True)
        for age, (x, y) in enumerate(ages):
            opacity = 1 - 0.8 * max(min(len(time), _AGES) - 1 - age, 0) / (_AGES - 1)
            layers.dots(f"pairs {age}", x, y, scene.colour, size_px, opacity=opacity)
        frozen = ellipse(scene.baseline.window if scene.baseline else None, lag)
        layers.line("baseline", *frozen, ink.warning, 1.4, DASHED)
        if window.is_doubtful("sd1", lag):
            ink = scene.theme.greyed()
        layers.line("ellipse", *ellipse(window, lag), ink.text, 1.4)
        self._draw_half_axes(layers, window, lag, ink)
        layers.dots("newest", earlier[-1], later[-1], scene.colour, 10, hollow=True)
        self.draw_picked(layers, scene)

    def draw_picked(self, layers: Layers, scene: Scene) -> None:
        """Mark the pairs whose later value is that of the picked beat or, of several, either."""
        if (pick := scene.selection.pick) and pick.is_beat:
            points, (earlier, later, _), lag = self.points(scene), self.pairs(scene), scene.lag
            is_picked = scene.is_picked(points.time)
            picked = (is_picked[lag:] | is_picked[:-lag] & bool(pick.more_s))[points.paired(lag)]
            at = earlier[picked], later[picked]
            if picked.sum() > _MOST_RINGS:
                layers.clouds("picked", self.axes, [(*at, scene.ink.text)])
            else:
                layers.dots("picked", *at, scene.ink.accent, 16, hollow=True)

    def selected(self, box: QRectF, scene: Scene) -> None:
        """Choose a beat for each pair in the box, whose rejection takes that pair away."""
        points, lag = self.points(scene), scene.lag
        first = np.flatnonzero(points.paired(lag))
        x, y = points.value[first], points.value[first + lag]
        inside = (x >= box.left()) & (x <= box.right()) & (y >= box.top()) & (y <= box.bottom())
        if inside.any() and not (lag == 1 and SERIES[scene.name].of_intervals):
            # Successive intervals share a beat. Of any other pair, the odder value is meant.
            middle = np.median(x)
            first = first + lag * (np.abs(y - middle) > np.abs(x - middle))
        self.beats_chosen.emit(points.time[first[inside]])

    def frame(
        self, layers: Layers, scene: Scene, limits: Range, figures: list[_Figure], has_pairs: bool
    ) -> None:
        """Draw the square with its axes and identity line, and the figures around it."""
        ink, (x, y) = scene.ink, self.limits(limits, limits)
        side = self._lay_out(_LEFT_PX, len(figures))[0].width()
        self._left_px = max(_LEFT_PX, self.y_axis.labels_px(y, side) + TITLE_PX + 4)
        box, cells = self._lay_out(self._left_px, len(figures))
        self.place(box, x, y)
        name = SERIES[scene.name].title
        if text_width(with_unit(f"{name} n + {scene.lag}", scene.unit)) > box.width() - 8:
            name = name.split()[-1].capitalize()
        self.x_axis.dress(ink, with_unit(f"{name} n", scene.unit), values=has_pairs)
        self.y_axis.dress(ink, with_unit(f"{name} n + {scene.lag}", scene.unit), values=has_pairs)
        self._draw_figures(layers, scene, figures, cells)
        if has_pairs:
            layers.line("identity", x, x, ink.faded(ink.muted, 0.5))
        else:
            layers.text(box, "Waiting for pairs", ink.muted, CENTRE)

    def axis_room(self, box: QRectF) -> tuple[float, float]:
        return self._left_px - 4, TICKS_PX + TITLE_PX - 2

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if pair := self._pair_at(at, scene):
            self.point_chosen.emit(pair[2])

    def tip(self, at: QPointF, scene: Scene) -> str:
        if pair := self._pair_at(at, scene):
            values = " then ".join(quantity(value, scene.unit) for value in pair[:2])
            when = timestamp(scene.view.info, pair[2])
            return f"{values}, at {when}\nClick to see it in the waveform."
        return (
            "Older points fade, and the newest has a ring.\nThe ellipse reaches SD1 across the "
            "identity line, and SD2 along it."
        )

    def _lay_out(self, left_px: int, count: int) -> tuple[QRectF, list[QRectF]]:
        """Return the plot's square, and a cell for each of `count` figures.

        The figures go beside the plot or above it, whichever leaves the larger plot.
        """
        places = [divmod(index, _FIGURES_IN_LINE) for index in range(count)]
        lines = max(math.ceil(count / _FIGURES_IN_LINE), 1)
        columns_px, rows_px = lines * _FIGURES_PX, lines * _FIGURES_ROW_PX
        width, height = self.width() - left_px, self.height() - TICKS_PX - TITLE_PX - 4
        beside, under = min(width - columns_px, height), min(width - 8, height - rows_px)
        if beside >= 0.9 * under:
            left, top = left_px + (width - columns_px - beside) // 2, 4 + (height - beside) // 2
            pitch = min(beside / _FIGURES_IN_LINE, 50)
            first = QRectF(left + beside + 12, top, _FIGURES_PX - 12, 14)
            cells = [first.translated(line * _FIGURES_PX, n * pitch) for line, n in places]
            return QRectF(left, top, beside, beside), cells
        top, pitch = 4 + (height - rows_px - under) // 2, self.width() / _FIGURES_IN_LINE
        first = QRectF(0, top, pitch - 6, 14)
        cells = [first.translated(n * pitch, line * _FIGURES_ROW_PX) for line, n in places]
        return QRectF(left_px + (width - 8 - under) // 2, top + rows_px, under, under), cells

    def _pair_at(self, at: QPointF, scene: Scene) -> tuple[float, float, float] | None:
        earlier, later, time = self.pairs(scene)
        away = np.hypot(self.axes.px(earlier) - at.x(), self.axes.py(later) - at.y())
        if len(away) == 0 or away.min() > _REACH_PX:
            return None
        nearest = away.argmin()
        return float(earlier[nearest]), float(later[nearest]), float(time[nearest])

    def _draw_half_axes(self, layers: Layers, window: WindowState, lag: int, ink: Theme) -> None:
        axes, (x, y) = self.axes, ellipse(window, lag)
        mean = float(window.companions.mean)
        for name, index, shift in (("SD2", 0, 5), ("SD1", len(_TURN) // 4, -29)):
            end = axes.px(x[index]), axes.py(y[index])
            layers.line(name, (mean, x[index]), (mean, y[index]), ink.text)
            if axes.box.contains(*end) and math.isfinite(end[0]):
                left = min(max(end[0] + shift, axes.box.left() + 2), axes.box.right() - 28)
                top = max(end[1] - 17, axes.box.top())
                layers.tag(QRectF(left, top, 30, 14), name, ink.text, ink.card)

    @staticmethod
    def _draw_figures(
        layers: Layers, scene: Scene, figures: list[_Figure], cells: list[QRectF]
    ) -> None:
        """Write the figures. A unit that does not fit is left out, as the axes show it."""
        room = cells[0].width() if cells else 0
        values = [whole if text_width(whole) <= room else alone for _, whole, alone, _ in figures]
        size_px = 14 if all(text_width(value, 14) <= room for value in values) else SMALL_PX
        for (title, *_, is_doubtful), value, cell in zip(figures, values, cells, strict=True):
            layers.text(cell, title, scene.ink.muted)
            colour = scene.grey if is_doubtful else scene.ink.text
            layers.text(cell.translated(0, 15), value, colour, size_px=size_px)


class SmallMaps(Panel):
    """Several lags side by side, on the large map's scale."""

    lag_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__("Return maps at several lags", least_size=(0, 56), cursor=HAND)
        self._range = SteadyRange()

    def depends_on(self, scene: Scene) -> object:
        return scene.window and scene.window.points, scene.lag, scene.baseline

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
        limits = _usual_limits(self._range, scene)
        for lag, box in self.boxes(scene).items():
            if lag == scene.lag:
                canvas.box(box.adjusted(-1, -1, 1, 1), ink.accent, 5)
            canvas.box(box, ink.plot_ground, 4)
            caption = QRectF(box.left() - 4, box.bottom() + 2, box.width() + 8, 14)
            canvas.text(caption, f"lag {lag}", ink.text if lag == scene.lag else ink.muted, CENTRE)
            axes = Axes(box.adjusted(2, 2, -2, -2), limits, limits)
            axes.draw_curve(canvas, limits, limits, ink.grid)
            earlier, later, _ = (each[-_SMALL_POINTS:] for each in window.points.pairs(lag))
            canvas.dots(axes.px(earlier), axes.py(later), scene.colour, 2, 0.7)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        for lag, box in self.boxes(scene).items():
            if box.adjusted(-4, -2, 4, 16).contains(at):
                self.lag_chosen.emit(lag)
