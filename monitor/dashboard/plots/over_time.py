"""What the plots over time share: their zoom, their axis, the playhead and the selection."""

import functools
import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from kernels.arrays import Floats
from monitor.dashboard.canvas import text_width
from monitor.dashboard.phase_bar import phase_colours
from monitor.dashboard.plots.axis import TICKS_PX, TITLE_PX, time_ticks, time_title
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scales import Axes, Range
from monitor.dashboard.scene import Scene
from monitor.dashboard.wording import measure_value, timestamp
from monitor.model.measures import Measure
from monitor.model.verdict import Doubt
from monitor.sessions.trends import Trend, Trended

_LEFT_PX = 54
_RIGHT_PX = 62
_DIGIT_PX = 7
_SHORTEST_S = 5.0
# Steps further apart than this many usual ones have a hole between them.
_HOLE_STEPS = 3
_MOST_PHASES = 40


@functools.lru_cache(maxsize=1)
def _largest(trend: Trend, measure: Measure) -> float:
    values = np.abs(trend.measure(measure))
    return float(values[np.isfinite(values)].max(initial=0))


def reach_s(trend: Trend) -> Floats:
    """Return the seconds that each step covers: back to the one before, unless there is a hole."""
    spacing = np.diff(trend.time)
    if len(spacing) < 2:
        return np.full(len(trend.time), spacing.sum() or 1.0)
    # The user may change the step, so a spacing is judged by its neighbours.
    around = np.pad(spacing, 1, mode="reflect")
    usual = np.maximum(around[:-2], around[2:])
    reach = np.where(spacing > _HOLE_STEPS * usual, usual, spacing)
    return np.concatenate((reach[:1], reach))


def describe(scene: Scene, trended: Trended, time_s: float, lag: int) -> str:
    """Return the value of the step nearest to a time, in words, with any doubt about it."""
    trend, measure = scene.view.trends.get(trended.series), trended.measure
    if trend is None or lag > trend.curves.r.shape[1]:
        return ""
    step = np.abs(trend.time - time_s).argmin()
    value = measure_value(measure, trend.measure(measure, lag)[step], scene.unit)
    when = timestamp(scene.view.info, trend.time[step])
    text = f"{when}  {trended.label}{f' at lag {lag}' * measure.per_lag}: {value}"
    if trend.doubtful_at(measure, lag)[step]:
        text += f"\nDoubtful: {Doubt(int(trend.doubts[step]) or Doubt.TOO_FEW_PAIRS).words}"
    return text


def sides_px(scene: Scene) -> tuple[int, int]:
    """Return the room left and right of the trend and the heat map, which share their times."""
    size = 1.0
    if (trend := scene.trended_steps) and scene.measure.decimals is None:
        size = _largest(trend, scene.measure) or 1.0
    digits = max(-math.floor(math.log10(size)), math.floor(math.log10(size)) - 2, 0)
    extra_px = _DIGIT_PX * min(digits + bool(digits), 5)
    return _LEFT_PX + extra_px, _RIGHT_PX + extra_px


class OverTime(Plot):
    """The wheel and a drag move the times of them all. The values follow what is on show."""

    time_chosen = Signal(float)
    zoomed = Signal(object)
    """The times to show, or None for the whole recording."""
    stretch_chosen = Signal(float, float)

    def __init__(self, name: str) -> None:
        super().__init__(name, least_size=(250, 90))
        self.view_box.setMouseEnabled(x=True, y=False)
        self._info: object = None

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        start_s, end_s = scene.times
        now_px = round((scene.view.snapshot.time - start_s) / (end_s - start_s) * self.width())
        playhead = now_px if scene.view.playback else None
        return scene.name, scene.times, playhead, scene.selection.pick

    def frame(self, scene: Scene, y: Range, sides: tuple[int, int], *, titled: bool = True) -> Axes:
        """Place the plot between `sides` of so many pixels. Only a `titled` one shows its times."""
        below_px = TICKS_PX + TITLE_PX if titled else 6
        box = QRectF(self.rect()).adjusted(sides[0], 6, -sides[1], -below_px)
        if (info := scene.view.info) is not self._info:
            self._info, self.x_axis.choose = info, functools.partial(time_ticks, info)
        start_s, end_s = scene.whole_time
        self.view_box.setLimits(
            xMin=start_s, xMax=end_s, minXRange=min(_SHORTEST_S, end_s - start_s)
        )
        title = time_title(info, scene.times, box.width()) if titled else ""
        self.x_axis.dress(scene.ink, title, values=titled)
        return self.place(box, scene.times, y, self.right_axis_px(sides[1]))

    def right_axis_px(self, room_px: int) -> int:
        """Return how much of the room on the right an axis takes."""
        return 0

    def phases_on_show(self, scene: Scene) -> list[tuple[int, int, str]]:
        """Return the first and last pixel and the name of each phase, unless they are a throng."""
        start_s, end_s = scene.times
        shown = [
            each for each in scene.view.phases if each.end_s > start_s and each.start_s < end_s
        ]
        px = self.axes.px
        return [
            (round(px(max(each.start_s, start_s))), round(px(min(each.end_s, end_s))), each.label)
            for each in shown * (len(shown) <= _MOST_PHASES)
        ]

    def draw_phases(self, layers: Layers, scene: Scene) -> None:
        """Shade the phases in their colours, each under its name."""
        axes, colours = self.axes, phase_colours(scene.view.phases, scene.theme)
        for index, (left, right, name) in enumerate(self.phases_on_show(scene)):
            limits = axes.x_at(left), axes.x_at(right)
            layers.region(f"phase {index}", limits, colours[name], 0.14)
            if right - left > min(text_width(name), 30) + 6:
                above = QRectF(left + 3, axes.box.top(), right - left - 6, 14)
                layers.text(above, name, scene.ink.muted)

    def draw_cursors(self, layers: Layers, scene: Scene) -> None:
        """Draw the playhead and the selected stretches."""
        if pick := scene.selection.pick:
            layers.spans("selected", pick.stretches, scene.ink.accent, 0.35)
        if scene.view.playback:
            layers.rule("playhead", scene.view.snapshot.time, scene.ink.text)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.time_chosen.emit(self.axes.x_at(at.x()))

    def selected(self, box: QRectF, scene: Scene) -> None:
        self.stretch_chosen.emit(*np.clip((box.left(), box.right()), *scene.whole_time))

    def show_all(self) -> None:
        self.zoomed.emit(None)

    def note_zoom(self, x: Range, y: Range) -> None:
        whole = self.shown.whole_time if self.shown else x
        self.zoomed.emit(None if x[1] - x[0] > 0.999 * (whole[1] - whole[0]) else x)
