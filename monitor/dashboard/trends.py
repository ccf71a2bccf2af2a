"""A measure over the whole recording: at the chosen lag as a line, and at all lags as a map."""

import functools
import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QImage

# isort: split
# pyqtgraph takes whichever binding of Qt is already imported, so it has to come second.
from pyqtgraph import colormap

from kernels.arrays import Floats, Mask
from monitor.dashboard.axes import MEASURE_SHARE, TICKS_PX, TITLE_PX, UNPAINTED, Axes, SteadyRange
from monitor.dashboard.canvas import CENTRE, DASHED, DOTTED, Canvas, text_width
from monitor.dashboard.event_strip import EventStrip, describe_near
from monitor.dashboard.panel import CROSS, Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.ticks import Range, lag_ticks, round_step, time_ticks, value_ticks
from monitor.dashboard.wording import measure_value, timestamp
from monitor.model.measures import Measure
from monitor.model.text import with_unit
from monitor.model.verdict import Doubt
from monitor.sessions.view import Trend

_LEFT_PX = 52
_RIGHT_PX = 62
_DIGIT_PX = 7
_BAND_PX = 10
_SHORTEST_SPAN_S = 240.0
# Steps further apart than this many usual ones have a hole between them.
_HOLE_STEPS = 3


def time_limits(scene: Scene) -> Range:
    """Return the times of the whole recording. Live, the end grows in steps, not each frame."""
    view = scene.view
    if view.playback:
        return view.playback.start_s, max(view.playback.end_s, view.playback.start_s + 1)
    span_s = max(view.snapshot.time - view.info.start_s, _SHORTEST_SPAN_S)
    step_s = 60 * round_step(span_s / 60 / 10)
    return view.info.start_s, view.info.start_s + math.ceil(span_s / step_s) * step_s


def _reach_s(trend: Trend) -> Floats:
    """Return the seconds that each step covers: back to the one before, unless there is a hole."""
    spacing = np.diff(trend.time)
    if len(spacing) < 2:
        return np.full(len(trend.time), spacing.sum() or 1.0)
    # The user may change the step, so a spacing is judged by its neighbours.
    around = np.pad(spacing, 1, mode="reflect")
    usual = np.maximum(around[:-2], around[2:])
    reach = np.where(spacing > _HOLE_STEPS * usual, usual, spacing)
    return np.concatenate((reach[:1], reach))


def _with_sides(box: QRectF, scene: Scene) -> QRectF:
    """Leave room for the values on both sides, the same in both plots, as they share an axis."""
    size = 1.0
    if scene.trend and scene.measure.decimals is None:
        values = np.abs(scene.trend.measure(scene.selection.measure))
        size = float(values[np.isfinite(values)].max(initial=0)) or 1.0
    digits = max(-math.floor(math.log10(size)), math.floor(math.log10(size)) - 2, 0)
    extra_px = _DIGIT_PX * min(digits + bool(digits), 5)
    return box.adjusted(_LEFT_PX + extra_px, 0, -_RIGHT_PX - extra_px, 0)


class _OverTime(Panel):
    time_chosen = Signal(float)

    def __init__(self, name: str, margin: float) -> None:
        super().__init__(name, least_size=(250, 100), cursor=CROSS)
        self.axes = UNPAINTED
        self.range = SteadyRange(margin, MEASURE_SHARE)

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        start_s, end_s = limits = time_limits(scene)
        now_px = round((scene.view.snapshot.time - start_s) / (end_s - start_s) * self.width())
        return scene.trend, scene.name, scene.selection.measure, scene.lag, limits, now_px

    def _draw_now(self, canvas: Canvas, scene: Scene, axes: Axes) -> None:
        if scene.view.playback:
            x = axes.px(scene.view.snapshot.time)
            canvas.box(QRectF(x, axes.box.top(), 1, axes.box.height()), scene.ink.text)

    @staticmethod
    def _title(scene: Scene, measure: Measure) -> str:
        return with_unit(measure.label, measure.unit_for(scene.unit))

    @staticmethod
    def _describe(scene: Scene, measure: Measure, time_s: float, lag: int) -> str:
        trend = scene.trend
        if trend is None or lag > trend.curves.r.shape[1]:
            return ""
        step = np.abs(trend.time - time_s).argmin()
        value = measure_value(measure, trend.measure(measure.name, lag)[step], scene.unit)
        when = timestamp(scene.view.info, trend.time[step])
        text = f"{when}  {measure.label}{f' at lag {lag}' * measure.per_lag}: {value}"
        if trend.doubtful_at(measure.name, lag)[step]:
            text += f"\nDoubtful: {Doubt(int(trend.doubts[step]) or Doubt.TOO_FEW_PAIRS).words}"
        return text


class TrendPlot(_OverTime):
    """The chosen measure at the chosen lag, over a band of marks and alarms."""

    def __init__(self) -> None:
        super().__init__("Trend", margin=0.12)
        self._event_strip = EventStrip()

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        return *super().depends_on(scene), scene.view.marks, scene.view.alarm_log, scene.baseline

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, trend, measure, lag = scene.ink, scene.trend, scene.measure, scene.lag
        time, values, trusted = np.empty((3, 0))
        if trend and lag <= trend.curves.r.shape[1]:
            holes = 1 + np.flatnonzero(np.diff(trend.time) > _reach_s(trend)[1:])
            column = trend.measure(measure.name, lag)
            kept = np.where(trend.doubtful_at(measure.name, lag), np.nan, column)
            time, values, trusted = np.insert([trend.time, column, kept], holes, np.nan, axis=1)
        frozen = scene.baseline_curve(measure)[lag - 1 : lag]
        # A doubtful figure may be wild, and must not flatten the others.
        shown = np.concatenate((trusted if np.isfinite(trusted).any() else values, frozen))
        limits = self.range.follow(shown, (scene.name, measure, lag))
        box = _with_sides(QRectF(self.rect()).adjusted(0, 6, 0, -_BAND_PX - 8), scene)
        self.axes = axes = Axes(box, time_limits(scene), limits)
        ticks, _ = time_ticks(scene.view.info, axes.x, box.width() / 52)
        axes.draw_x(canvas, ink, [(time_s, "") for time_s, _ in ticks])
        has_values = np.isfinite(values).any()
        levels = value_ticks(limits, box.height() / 24) if has_values else ()
        axes.draw_y(canvas, ink, levels, self._title(scene, measure))
        band = QRectF(box.left(), box.bottom() + 5, box.width(), _BAND_PX)
        canvas.box(band, ink.faded(ink.control, 0.6))
        beside = QRectF(band.right() + 6, band.top(), _RIGHT_PX - 6, _BAND_PX)
        canvas.text(beside, "Events", ink.muted)
        self._event_strip.draw(canvas, ink, scene.view, axes, band)
        if not has_values:
            why = "Too few pairs so far" if measure.per_lag else "Needs a longer window"
            why = why if measure.suits(scene.unit) else "Only for heartbeats"
            canvas.text(box, why if trend else "Starts when the window is full", ink.muted, CENTRE)
            return
        if scene.usual:
            low, high = (np.full(2, axes.py(each)) for each in scene.usual.at(lag))
            canvas.band(np.array([box.left(), box.right()]), low, high, ink.accent, 0.13)
        for y in axes.py(frozen):
            canvas.curve((box.left(), box.right()), (y, y), ink.warning, 1, DASHED)
        if not np.array_equal(values, trusted, equal_nan=True):
            values = values.clip(*limits)
            axes.draw_curve(canvas, time, values, scene.grey, 1)
        axes.draw_curve(canvas, time, trusted, scene.colour, 1.5)
        colour = scene.grey if np.isnan(trusted[-1]) else scene.colour
        canvas.dots(axes.px(time[-1:]), axes.py(values[-1:]), colour, 5)
        self._draw_changes(canvas, scene, axes)
        self._draw_now(canvas, scene, axes)

    def _draw_changes(self, canvas: Canvas, scene: Scene, axes: Axes) -> None:
        """Show where the window's length changed, since the measures depend on it."""
        box, free_to = axes.box, float(self.width())
        for time_s, window in reversed(scene.trend.changes if scene.trend else ()):
            x = round(axes.px(time_s)) + 0.5
            canvas.segments([(x, box.top(), x, box.bottom())], scene.ink.muted, 1, DOTTED)
            if x + 4 + text_width(str(window)) < free_to:
                place = QRectF(x + 4, box.top(), 100, 14)
                canvas.tag(place, str(window), scene.ink.muted, scene.ink.card)
            free_to = x

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if self.axes.box.left() <= at.x() <= self.axes.box.right():
            self.time_chosen.emit(self.axes.x_at(at.x()))

    def tip(self, at: QPointF, scene: Scene) -> str:
        value = self._describe(scene, scene.measure, self.axes.x_at(at.x()), scene.lag)
        return f"{value}\n{describe_near(scene.view, self.axes, at.x())}".strip()


@functools.cache
def palette(grey: bool) -> np.ndarray:
    """Return 256 colours of Viridis as RGBA. Its lightness alone carries the order."""
    table: np.ndarray = colormap.get("viridis").getLookupTable(nPts=256, alpha=True)
    if grey:
        table[:, :3] = table[:, 1:2] // 2 + 30
    return table


class HeatMap(_OverTime):
    """The chosen measure at every lag and time."""

    lag_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__("Heat map of lag by time", margin=0.03)

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, trend = scene.ink, scene.trend
        box = _with_sides(QRectF(self.rect()).adjusted(0, 4, 0, -TICKS_PX - TITLE_PX), scene)
        self.axes = axes = Axes(box, time_limits(scene), (0.5, scene.max_lag + 0.5))
        canvas.box(box, ink.plot_ground)
        axes.draw_x(canvas, ink, *time_ticks(scene.view.info, axes.x, box.width() / 52))
        axes.draw_y(canvas, ink, lag_ticks(scene.max_lag, box.height() / 22), scene.lag_title)
        if trend is None:
            return
        colours = palette(scene.stale)
        cells, doubtful = self._cells(trend, scene, axes)
        defined = np.isfinite(cells)
        if not defined.any():
            return
        # Percentiles, so that a few outliers do not take up most of the colour scale.
        trusted = defined & ~doubtful
        sample = cells[trusted if trusted.any() else defined][:: max(1, cells.size // 4000) | 1]
        subject = scene.name, scene.mapped
        usual = np.percentile(sample, (1, 99))
        low, high = self.range.follow(usual, subject)
        levels = np.nan_to_num((cells - low) * (255 / (high - low))).clip(0, 255).astype(np.uint8)
        bright, grey = (each.view(np.uint32)[levels, 0] for each in (colours, palette(True)))
        _draw_pixels(canvas, box, (np.where(doubtful, grey, bright) * defined).T[::-1])
        scale = Axes(QRectF(box.right() + 6, box.top(), 7, box.height()), (0, 1), (low, high))
        _draw_pixels(canvas, scale.box, colours.view(np.uint32)[::-1])
        left, widest = scale.box.right() + 3, 18.0
        for value, text in value_ticks(scale.y, box.height() / 24):
            beside = QRectF(left, max(scale.py(value) - 7, -2), self.width() - left, 14)
            widest = max(widest, canvas.text(beside, text, ink.muted))
        if left + widest + TITLE_PX <= self.width():
            beside = QRectF(left + widest + 1, 0, TITLE_PX, box.height() + 8)
            canvas.vertical_text(beside, self._title(scene, scene.mapped), ink.muted)
        for x in (box.left() - 3, box.right()):
            canvas.box(QRectF(x, axes.py(scene.lag) - 3, 3, 7), ink.accent)
        self._draw_now(canvas, scene, axes)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if self.axes.box.contains(at):
            self.lag_chosen.emit(scene.nearest_lag(self.axes.y_at(at.y())))
            self.time_chosen.emit(self.axes.x_at(at.x()))

    def tip(self, at: QPointF, scene: Scene) -> str:
        lag = scene.nearest_lag(self.axes.y_at(at.y()))
        return self._describe(scene, scene.mapped, self.axes.x_at(at.x()), lag)

    @staticmethod
    def _cells(trend: Trend, scene: Scene, axes: Axes) -> tuple[Floats, Mask]:
        """Return a row of lags for each column of pixels, and which of them are doubtful."""
        time = axes.x_at(axes.box.left() + 0.5 + np.arange(int(axes.box.width())))
        step = trend.time.searchsorted(time).clip(max=len(trend.time) - 1)
        ahead_s = trend.time[step] - time
        covered = (ahead_s >= 0) & (ahead_s <= _reach_s(trend)[step])
        values = scene.mapped.curve(trend.curves)[step[covered], : scene.max_lag]
        cells = np.full((len(time), scene.max_lag), np.nan)
        cells[covered, : values.shape[1]] = values
        doubtful = np.zeros(cells.shape, np.bool_)
        doubtful[:, : values.shape[1]] = trend.doubtful_cells[step, : scene.max_lag]
        return cells, doubtful


def _draw_pixels(canvas: Canvas, box: QRectF, rgba: np.ndarray) -> None:
    height, width = rgba.shape
    data = rgba.tobytes()
    canvas.drawImage(box.toRect(), QImage(data, width, height, QImage.Format.Format_RGBA8888))
