"""Every value of the series, over the whole recording."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from monitor.dashboard.canvas import CENTRE, Canvas, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.plots.layers import Layers
from monitor.dashboard.plots.over_time import OverTime
from monitor.dashboard.scales import SteadyRange
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.wording import quantity, timestamp
from monitor.model.series import SERIES
from monitor.model.text import with_unit
from monitor.model.values import Values, Verdict

_LEFT_PX, _RIGHT_PX = 62, 20
_REACH_PX = 8
# With fewer pixels than this for each value, symbols would run together.
_SYMBOL_PX = 3
# More values of a kind than this are then drawn as specks.
_MOST_SYMBOLS = 300
_STEPS_ACROSS = 2000


def growth(scene: Scene) -> object:
    """Return what changes with the values on show; live, once they have grown enough to see."""
    if scene.view.playback:
        return scene.values
    on_show = len(scene.values.between(*scene.times))
    step = 1 + on_show // _STEPS_ACROSS
    return id(scene.view.info), step, on_show // step


class Tachogram(OverTime):
    """Values that count are dots, screened ones crosses, and edited ones squares."""

    point_chosen = Signal(float)
    """The time of the value that was clicked."""

    def __init__(self) -> None:
        super().__init__("Tachogram")
        self.steady = SteadyRange(margin=0.08)

    def depends_on(self, scene: Scene) -> tuple[object, ...]:
        return *super().depends_on(scene), growth(scene), scene.edited, self.phases_on_show(scene)

    def draw(self, layers: Layers, scene: Scene) -> None:
        ink, values = scene.ink, scene.values.between(*scene.times)
        limits = self.steady.follow(_range_of(values), scene.name)
        axes = self.frame(scene, limits, (_LEFT_PX, _RIGHT_PX))
        title = with_unit(SERIES[scene.name].title, scene.unit)
        self.y_axis.dress(
            ink,
            title if text_width(title) < axes.box.height() else scene.unit,
            values=len(values) > 0,
        )
        self.draw_phases(layers, scene)
        layers.spans("excluded", scene.edited.excluded, ink.accent, 0.14)
        time, height = values.time, values.value.clip(*axes.y_at(np.array(_inside(axes.box))))
        edited, accepted = (
            (values.verdict == Verdict.EDITED) | scene.edited.near(time),
            values.accepted,
        )
        is_roomy = len(values) * _SYMBOL_PX <= axes.box.width()
        if is_roomy:
            gaps = np.flatnonzero(values.gap_before)
            x, y = np.insert([time, values.masked()], gaps, np.nan, axis=1)
            layers.line("joined", x, y, ink.faded(scene.colour, 0.5))
        looks = [(ink.warning, "x", 7), (scene.colour, "o", 4), (ink.accent, "s", 6)]
        members = ~accepted & ~edited, accepted & ~edited, edited, scene.is_picked(time)
        crowds, symbols = [], []
        for which, look in zip(members, (*looks, (ink.text, "o", 12)), strict=True):
            if is_roomy or which.sum() <= _MOST_SYMBOLS:
                symbols.append((time[which], height[which], *look))
            else:
                crowds.append((time[which], height[which], look[0]))
        if crowds:
            layers.clouds("crowds", axes, crowds)
        for index, (x, y, colour, symbol, size_px) in enumerate(symbols):
            is_ring = colour == ink.text
            layers.dots(str(index), x, y, colour, size_px, symbol=symbol, hollow=is_ring)
        if len(values) == 0:
            layers.text(axes.box, "No values", ink.muted, CENTRE)
        self.draw_cursors(layers, scene)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if len(value := self._value_at(at, scene)):
            self.point_chosen.emit(float(value.time[0]))
        else:
            super().pressed(at, scene)

    def tip(self, at: QPointF, scene: Scene) -> str:
        if len(value := self._value_at(at, scene)) == 0:
            return (
                "Scroll to zoom, drag to move, and double-click for the whole recording.\n"
                "Drag with Shift to select a stretch. Values beyond the scale lie at its edge."
            )
        verdict = "" if value.accepted[0] else f", left out: {Verdict(value.verdict[0]).reason}"
        when = timestamp(scene.view.info, value.time[0])
        return f"{when}  {quantity(value.value[0], scene.unit)}{verdict}"

    def _value_at(self, at: QPointF, scene: Scene) -> Values:
        axes = self.axes
        near = scene.values.between(axes.x_at(at.x() - _REACH_PX), axes.x_at(at.x() + _REACH_PX))
        y = axes.py(near.value).clip(*_inside(axes.box)[::-1])
        away = np.nan_to_num(np.hypot(axes.px(near.time) - at.x(), y - at.y()), nan=np.inf)
        if len(near) == 0 or away.min() > _REACH_PX:
            return near[:0]
        return near[away.argmin() : away.argmin() + 1]


class TachogramKey(Panel):
    """What the tachogram's symbols mean."""

    def __init__(self) -> None:
        super().__init__("Key to the tachogram")

    def depends_on(self, scene: Scene) -> bool:
        return scene.view.playback is not None

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, line = scene.ink, QRectF(self.rect())
        entries = [("● counts", scene.colour), ("× screened out", ink.warning)]
        if scene.view.playback:
            entries += [("■ edited", ink.accent), ("Shift+drag selects", ink.muted)]
        for text, colour in entries:
            if text_width(text, TEXT_PX) <= line.width():
                line.adjust(canvas.text(line, text, colour, size_px=TEXT_PX) + 12, 0, 0, 0)


def _inside(box: QRectF) -> tuple[float, float]:
    return box.bottom() - 3, box.top() + 3


def _range_of(values: Values) -> np.ndarray:
    """Return what the scale must hold: all that count, and the bulk of the others."""
    known = np.isfinite(values.value)
    counted, others = values.value[values.accepted], values.value[known & ~values.accepted]
    ends = [counted.min(), counted.max()] if len(counted) else []
    if len(others):
        ends += [*np.percentile(others[:: 1 + len(others) // 1000], (2, 98))]
    return np.array(ends)
