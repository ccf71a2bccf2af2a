"""A channel's figure, to be read from across the room."""

import math
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF

from acquisition.source import Channel
from monitor.dashboard.alarm_look import alarm_about, draw_alarm_box, is_lit
from monitor.dashboard.canvas import RIGHT, Canvas, fitting_px, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.wording import fixed, quality
from monitor.detectors.events import Quality
from monitor.model.alarm import Priority
from monitor.model.signals import SIGNALS, Vital

LEAST_READOUT_PX = 280


class _Shown(NamedTuple):
    figure: str
    remark: str
    is_warning: bool
    alarm: Priority | None = None
    lit: bool = False


class Readout(Panel):
    """The figure with its unit and the signal's quality. It flashes with an alarm about it."""

    def __init__(self, channel: Channel) -> None:
        self.channel, self._signal = channel, SIGNALS[channel.kind]
        super().__init__(self._signal.title, least_size=(LEAST_READOUT_PX, 34))

    def depends_on(self, scene: Scene) -> _Shown:
        state, snapshot = scene.state_of(self.channel), scene.view.snapshot
        if scene.stale or state is None:
            return _Shown(fixed(math.nan), "Not updating", is_warning=True)
        remark, is_warning = quality(state.quality), state.quality is not Quality.GOOD
        if state.warning:
            remark, is_warning = state.warning, True
        elif not is_warning and math.isnan(state.reading):
            remark = "Measuring…"
        elif not is_warning and self._signal.vital is Vital.HEART:
            own = {series.name for series in scene.series_from(self.channel)}
            if any(series.irregular for series in snapshot.series if series.name in own):
                remark, is_warning = "Irregular", True
        shown = _Shown(fixed(state.reading, self._signal.decimals), remark, is_warning)
        if alarm := alarm_about(snapshot, self.channel):
            return shown._replace(alarm=alarm.priority, lit=is_lit(alarm, scene.now_s))
        return shown

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        shown, ink, height = self.depends_on(scene), scene.ink, self.height()
        title, unit = self._signal.title, self._signal.unit
        colour, plain = ink.signal(self.channel.kind), ink.muted
        remark_colour = ink.warning if shown.is_warning else plain
        if shown.alarm:
            box = QRectF(self.rect()).adjusted(8, 0, 0, 0)
            colour = draw_alarm_box(canvas, box, ink, shown.alarm, shown.lit)
            plain = remark_colour = colour
        else:
            canvas.box(QRectF(8, 3, 3, height - 6), ink.faded(colour, 0.7), 1.5)
        # Every row leaves room for the longest title and unit, so that the figures line up.
        word_px = int(min(max(self.width() / 24, TEXT_PX), 17, height / 2 - 4))
        line_px = word_px + 4
        caption_px = max(text_width(each.title, word_px, True) for each in SIGNALS.values()) + 6
        right = self.width() - max(text_width(each.unit, word_px) for each in SIGNALS.values()) - 12
        caption = QRectF(20, height / 2 - line_px, caption_px, line_px)
        box = QRectF(caption.right(), 0, right - caption.right(), height)
        under = QRectF(20, 2 * line_px + 4, right - 20, height - 2 * line_px - 4)
        if self._size_px(shown.figure, under) > 1.1 * self._size_px(shown.figure, box):
            box, caption = under, QRectF(20, 6, right, line_px)
        canvas.text(caption, title, colour, size_px=word_px, bold=True)
        canvas.text(caption.translated(0, line_px), shown.remark, remark_colour, size_px=word_px)
        size_px = self._size_px(shown.figure, box)
        canvas.text(box, shown.figure, colour, RIGHT, size_px, bold=True)
        foot = box.center().y() + 0.35 * size_px - 0.85 * line_px
        canvas.text(QRectF(right + 5, foot, self.width(), line_px), unit, plain, size_px=word_px)

    def tip(self, at: QPointF, scene: Scene) -> str:
        state = scene.state_of(self.channel)
        return f"From {self.channel.name}. {state.detail if state else ''}"

    def _size_px(self, figure: str, box: QRectF) -> int:
        """Return a size that suits three digits, so that it does not change with the rate."""
        usual = fixed(0, self._signal.decimals).zfill(4 if self._signal.decimals else 3)
        return min(fitting_px(text, box.width(), 1.02 * box.height()) for text in (usual, figure))
