"""A measure or a rate over the whole recording, and the marks and alarms under it."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from monitor.dashboard.canvas import CENTRE, DASHED, DOTTED, Canvas, text_width
from monitor.dashboard.event_strip import EventStrip, describe_near
from monitor.dashboard.panel import CROSS, Panel
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.over_time import OverTime, describe, reach_s, sides_px
from monitor.dashboard.scales import MEASURE_SHARE, Axes, SteadyRange
from monitor.dashboard.scene import Scene
from monitor.model.text import with_unit


class TrendPlot(OverTime):
    """The chosen measure at the chosen lag, or a rate."""

    def __init__(self) -> None:
        super().__init__("Trend")
        self.steady = SteadyRange(least_share=MEASURE_SHARE)

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        own = scene.trended, scene.trended_steps, scene.trended_baseline, scene.lag
        colour = scene.colour_of(scene.trended.series)
        return *super().depends_on(scene), *own, colour, self.phases_on_show(scene)

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, trend, measure, lag = scene.ink, scene.trended_steps, scene.measure, scene.lag
        time, values, trusted = np.empty((3, 0))
        if trend and lag <= trend.curves.r.shape[1]:
            holes = 1 + np.flatnonzero(np.diff(trend.time) > reach_s(trend)[1:])
            column = trend.measure(measure, lag)
            kept = np.where(trend.doubtful_at(measure, lag), np.nan, column)
            time, values, trusted = np.insert([trend.time, column, kept], holes, np.nan, axis=1)
        frozen, on_show = _baseline(scene), (time >= scene.times[0]) & (time <= scene.times[1])
        # A doubtful figure may be wild, and must not flatten the others.
        scaled = (trusted if np.isfinite(trusted[on_show]).any() else values)[on_show]
        limits = self.steady.follow(np.append(scaled, frozen), (scene.trended, lag))
        axes = self.frame(scene, limits, sides_px(scene), titled=False)
        has_values = bool(np.isfinite(values).any())
        title = with_unit(scene.trended.label, measure.unit_for(scene.unit))
        if text_width(title) > axes.box.height():
            title = measure.unit_for(scene.unit)  # The list above the plot has the name.
        self.y_axis.dress(ink, title, values=has_values)
        self.draw_phases(layers, scene)
        if has_values:
            colour = scene.colour_of(scene.trended.series)
            if scene.usual:
                layers.band("usual", axes.x, *scene.usual.at(lag), ink.accent, 0.13)
            layers.rule("baseline", frozen, ink.warning, DASHED, angle=0)
            if not np.array_equal(values, trusted, equal_nan=True):
                values = values.clip(*limits)
                layers.line("doubtful", time, values, scene.grey)
            layers.line("trusted", time, trusted, colour, 1.5)
            colour = scene.grey if np.isnan(trusted[-1]) else colour
            layers.dots("newest", time[-1], values[-1], colour, 5)
            self._draw_changes(layers, scene, axes)
        else:
            why = "Too few pairs so far" if measure.per_lag else "Needs a longer window"
            why = why if trend else "Starts when the window is full"
            layers.text(axes.box, why, ink.muted, CENTRE)
        self.draw_cursors(layers, scene)

    def tip(self, at: QPointF, scene: Scene) -> str:
        return describe(scene, scene.trended, self.axes.x_at(at.x()), scene.lag)

    def _draw_changes(self, layers: Layers, scene: Scene, axes: Axes) -> None:
        """Show where the window's length changed, since the measures depend on it."""
        free_to, trend = float(self.width()), scene.trended_steps
        for index, (time_s, window) in enumerate(reversed(trend.changes if trend else ())):
            layers.rule(f"change {index}", time_s, scene.ink.muted, DOTTED)
            x = axes.px(time_s)
            if axes.box.left() <= x < min(free_to - 4 - text_width(str(window)), axes.box.right()):
                place = QRectF(x + 4, axes.box.bottom() - 14, 100, 14)
                layers.tag(place, str(window), scene.ink.muted, scene.ink.card)
            free_to = min(x, free_to)


def _baseline(scene: Scene) -> float:
    if (baseline := scene.trended_baseline) is None:
        return np.nan
    window, measure = baseline.window, scene.measure
    hrv = window.hrv if measure.of_values else None
    return float(measure.read(window.curves, window.companions, scene.lag, hrv))


class EventBand(Panel):
    """The marks and alarms, at the trend's times."""

    time_chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__("Marks and alarms", cursor=CROSS)
        self.setFixedHeight(14)
        self._strip = EventStrip()

    def axes(self, scene: Scene) -> Axes:
        """Return the time scale."""
        left, right = sides_px(scene)
        return Axes(QRectF(self.rect()).adjusted(left, 3, -right, -1), scene.times, (0, 1))

    def depends_on(self, scene: Scene) -> object:
        axes, view = self.axes(scene), scene.view
        growing = view.snapshot.alarms and round(axes.px(view.snapshot.time))
        return axes, view.marks, view.alarm_log, growing

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, axes = scene.ink, self.axes(scene)
        canvas.box(axes.box, ink.faded(ink.control, 0.6))
        beside = QRectF(axes.box.right() + 6, axes.box.top(), 56, axes.box.height())
        canvas.text(beside, "Events", ink.muted)
        self._strip.draw(canvas, ink, scene.view, axes, axes.box)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.time_chosen.emit(float(np.clip(self.axes(scene).x_at(at.x()), *scene.times)))

    def tip(self, at: QPointF, scene: Scene) -> str:
        return describe_near(scene.view, self.axes(scene), at.x())
