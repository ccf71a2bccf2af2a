"""The picture of one bed. It is laid out at its smallest size, and the board scales it up."""

import math
from datetime import datetime

import numpy as np
from PySide6.QtCore import QRectF, QSizeF

from acquisition.source import Kind
from monitor.dashboard.alarm_look import draw_plate
from monitor.dashboard.axes import Axes
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas, fitting_px, text_width
from monitor.dashboard.scene import is_silent
from monitor.dashboard.theme import ALARM_FILL, ALARM_SIGN, TEXT_PX, Theme, blend
from monitor.dashboard.ward.attention import ShownBed
from monitor.dashboard.wording import READINGS, quality, quantity, reading
from monitor.detectors.events import Quality
from monitor.model.series import SERIES
from monitor.ward.tiles import ChannelReading, Curves, Tile

SMALLEST = QSizeF(324, 180)

_KINDS = {str(kind): kind for kind in READINGS}
_SHORT_NAMES = {
    Kind.ECG: "Heart",
    Kind.RR: "Heart",
    Kind.PPG: "Pulse",
    Kind.RESPIRATION: "Breaths",
    Kind.TEMPERATURE: "Temp.",
}
_QUALITIES = {str(each): quality(each) for each in Quality}


def acknowledge_box(size: QSizeF) -> QRectF:
    """Return where the button lies that acknowledges."""
    return QRectF(size.width() - 108, size.height() - 40, 96, 28)


def menu_box(size: QSizeF) -> QRectF:
    """Return where the button lies that opens the menu."""
    return QRectF(size.width() - 38, 6, 32, 26)


def describe(tile: Tile) -> str:
    """Return all that is known of a bed's state, for a tool tip."""
    lines = [tile.bed, tile.patient, tile.lost]
    for alarm in tile.alarms:
        states = "now over" * (not alarm.active), "acknowledged" * alarm.acknowledged
        lines.append(", ".join(filter(None, (alarm.message, _when(alarm.raised_s), *states))))
    lines += [
        f"{each.name}: {_QUALITIES.get(each.quality, each.quality)}" for each in tile.readings
    ]
    return "\n".join(filter(None, lines))


def draw_tile(canvas: Canvas, size: QSizeF, bed: ShownBed, theme: Theme, lit: bool) -> None:
    """Paint a bed from the origin."""
    tile, whole = bed.tile, QRectF(0, 0, size.width(), size.height())
    canvas.box(whole, ALARM_FILL[bed.alarms[0].priority] if bed.alarms else theme.card, 10)
    canvas.box(whole.adjusted(2, 2, -2, -2), theme.card, 8)
    _draw_heading(canvas, size, tile, theme)
    body = QRectF(14, 50, size.width() - 28, size.height() - 100)
    if tile.lost:
        canvas.hatch(body, blend(theme.card, theme.muted, 0.18))
        canvas.text(body, "Lost", theme.muted, CENTRE, 40, bold=True)
    else:
        readings = [each for each in tile.readings if each.kind in _KINDS]
        body.moveTop(body.center().y() - 40)
        _draw_readings(canvas, body, readings[:4], theme)
        if tile.curves:
            ink = theme.greyed() if _has_stopped(tile.curves, readings) else theme
            _draw_curve(canvas, QRectF(232, body.top(), body.right() - 232, 80), tile.curves, ink)
    _draw_alarms(canvas, size, bed, theme, lit)


def _draw_heading(canvas: Canvas, size: QSizeF, tile: Tile, theme: Theme) -> None:
    line = QRectF(14, 8, size.width() - 54, 22)
    name = line.adjusted(0, 0, -70 if tile.patient else 0, 0)
    line.adjust(canvas.text(name, tile.bed, theme.text, size_px=17, bold=True) + 10, 2, 0, 0)
    canvas.text(line, tile.patient, theme.text, size_px=13)
    canvas.text(menu_box(size), "•••", theme.muted, CENTRE)
    notes = [("SIMULATED", theme.accent)] * tile.simulated
    if not tile.lost:
        notes += [("Recording" if tile.recording else "Not recorded", theme.muted)]
        notes += [("Sound paused", theme.warning)] * tile.paused
    line = QRectF(14, 30, size.width() - 28, 14)
    for text, colour in notes:
        line.adjust(canvas.text(line, text, colour) + 10, 0, 0, 0)


def _draw_readings(
    canvas: Canvas, body: QRectF, readings: list[ChannelReading], theme: Theme
) -> None:
    for index, each in enumerate(readings):
        kind = _KINDS[each.kind]
        (title, unit), colour = READINGS[kind], theme.signal(kind)
        figure, is_good = reading(kind, each.value), each.quality == Quality.GOOD
        if index == 0:
            box = QRectF(body.left(), body.top() + 2, 104, 60)
            canvas.text(box, figure, colour, size_px=fitting_px(figure, 104, 54), bold=True)
            caption = f"{title}, {unit}" if is_good else _QUALITIES.get(each.quality, each.quality)
            under = QRectF(box.left(), box.bottom() + 2, 108, 14)
            canvas.text(under, caption, theme.muted if is_good else theme.warning)
        else:
            box = QRectF(body.left() + 110, body.top() + 27 * index - 27, 52, 26)
            canvas.text(box, figure, colour, RIGHT, fitting_px(figure, 52, 21), bold=True)
            beside = QRectF(box.right() + 5, box.top() + 2, 48, 11)
            canvas.text(beside, _SHORT_NAMES[kind], colour)
            canvas.text(beside.translated(0, 11), unit, theme.muted if is_good else theme.warning)


def _has_stopped(curves: Curves, readings: list[ChannelReading]) -> bool:
    """Whether the curves are of the past alone, because their channel is silent."""
    kinds = SERIES[curves.series].kinds if curves.series in SERIES else ()
    own = next((each for each in readings if _KINDS[each.kind] in kinds), None)
    return own is not None and is_silent(_KINDS[own.kind], own.quality, own.value)


def _draw_curve(canvas: Canvas, box: QRectF, curves: Curves, theme: Theme) -> None:
    """Draw SD1 over the lags, from zero up, under its value at lag 1."""
    sd1 = np.array(curves.sd1)
    if len(sd1) == 0:
        return
    series = SERIES.get(curves.series)
    heading = QRectF(box.left(), box.top() + 2, box.width(), 14)
    text = f"SD1 {quantity(sd1[0], curves.unit)}"
    if text_width(text) > box.width():
        text = quantity(sd1[0], curves.unit)
    canvas.text(heading, text, theme.text, CENTRE)
    canvas.text(heading.translated(0, 62), f"lags 1–{len(sd1)}", theme.muted, CENTRE)
    well = box.adjusted(0, 19, 0, -18)
    canvas.box(well, theme.well, 4)
    if 0 < (top := np.where(np.isfinite(sd1), sd1, 0).max()) < math.inf:
        axes = Axes(well.adjusted(4, 4, -4, -2), (0, max(len(sd1) - 1, 1)), (0, top))
        colour = theme.signal(series.kinds[0]) if series else theme.text
        canvas.curve(axes.px(np.arange(len(sd1))), axes.py(sd1.clip(0)), colour, 1.4)


def _draw_alarms(canvas: Canvas, size: QSizeF, bed: ShownBed, theme: Theme, lit: bool) -> None:
    strip = QRectF(6, size.height() - 46, size.width() - 12, 40)
    if not bed.alarms:
        canvas.box(strip, theme.well, 6)
        canvas.text(strip, "No alarms", theme.muted, CENTRE, TEXT_PX)
        return
    first, *others = bed.alarms
    ink = draw_plate(canvas, strip, theme, first.priority, lit)
    if bed.waiting:
        button = acknowledge_box(size)
        canvas.box(button, theme.card, 6)
        canvas.text(button, "Acknowledge", theme.text, CENTRE, TEXT_PX)
        strip.setRight(button.left())
    if bed.tile.lost:
        details = [f"Last: {alarm.message}" for alarm in bed.tile.alarms[:1]]
    else:
        details = [_when(first.raised_s), "over" * (not first.active)]
        details += [f"+ {alarm.message}" for alarm in others]
    detail = ", ".join(filter(None, [*details, "acknowledged" * first.acknowledged]))
    line = QRectF(strip.left() + 8, strip.top() + (3 if detail else 9), strip.width() - 14, 21)
    headline = f"{ALARM_SIGN[first.priority]} {first.message}"
    canvas.text(line, headline, ink, size_px=fitting_px(headline, line.width(), 17), bold=True)
    canvas.text(QRectF(line.left(), line.bottom(), line.width(), 13), detail, ink)


def _when(unix_s: float) -> str:
    try:
        return f"{datetime.fromtimestamp(unix_s):%H:%M:%S}"
    except (OSError, OverflowError, ValueError):  # A daemon's clock may be anything.
        return ""
