"""The picture of one bed. It is laid out at its smallest size, and the grid scales it up."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from PySide6.QtCore import QRectF, QSizeF

from acquisition.kinds import Kind
from monitor.dashboard.alarm_look import draw_alarm_box
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas, fitting_px, text_width
from monitor.dashboard.scales import Axes
from monitor.dashboard.scene import is_silent
from monitor.dashboard.theme import ALARM_FILL, ALARM_SIGN, TEXT_PX, Theme
from monitor.dashboard.ward.alarms import ShownBed
from monitor.dashboard.wording import quality, quantity
from monitor.detectors.events import Quality
from monitor.model.alarm import Alarm
from monitor.model.rhythm import Rhythm
from monitor.model.series import SERIES
from monitor.model.signals import SIGNALS, Vital
from monitor.ward.tiles import ChannelReading, Curves, Tile

SMALLEST = QSizeF(324, 180)

# With more figures than this beside the large one, they lose their units to make room.
_ROOMY_ROWS = 3
_MOST_READINGS = 7
_RHYTHMS: dict[str, str] = {
    Rhythm.VENTRICULAR_FIBRILLATION: "Fibrillation",
    Rhythm.VENTRICULAR_TACHYCARDIA: "Ventricular run",
    "irregular": "Irregular rhythm",
}


def acknowledge_box(size: QSizeF) -> QRectF:
    """Return where the button lies that acknowledges."""
    return QRectF(size.width() - 108, size.height() - 40, 96, 28)


def alarm_box(size: QSizeF) -> QRectF:
    """Return where the foremost alarm is written."""
    return QRectF(6, size.height() - 46, size.width() - 12, 40)


def menu_box(size: QSizeF) -> QRectF:
    """Return where the button lies that opens the menu."""
    return QRectF(size.width() - 38, 6, 32, 26)


def describe(tile: Tile) -> str:
    """Return all that is known of a bed's state, for a tool tip."""
    lines = [tile.bed, tile.patient, tile.lost]
    for alarm in tile.alarms:
        states = "now over" * (not alarm.active), "acknowledged" * alarm.acknowledged
        lines.append(", ".join(filter(None, (alarm.message, _when(alarm.raised_s), *states))))
    for each in tile.readings:
        lines.append(
            f"{each.name}: {quality(each.quality)}" + f", {each.rhythm}" * bool(each.rhythm)
        )
    if tile.curves and tile.curves.doubts:
        lines.append(f"The curve is doubtful: {tile.curves.doubts}")
    return "\n".join(filter(None, (*lines, "Click to open the bed" * (not tile.lost))))


def draw_tile(
    canvas: Canvas, size: QSizeF, bed: ShownBed, theme: Theme, lit: Sequence[bool]
) -> None:
    """Paint a bed from the origin. `lit` says which of its alarms are in their bright moment."""
    tile, whole = bed.tile, QRectF(0, 0, size.width(), size.height())
    canvas.box(whole, ALARM_FILL[bed.alarms[0].priority] if bed.alarms else theme.card, 10)
    canvas.box(whole.adjusted(2, 2, -2, -2), theme.card, 8)
    _draw_heading(canvas, size, tile, theme)
    body = QRectF(14, 50, size.width() - 28, size.height() - 100)
    if tile.lost:
        canvas.hatch(body, theme.faded(theme.muted, 0.18))
        canvas.text(body, "Lost", theme.muted, CENTRE, 40, bold=True)
    else:
        body.moveTop(body.center().y() - 40)
        alarms = reversed(list(zip(bed.alarms, lit, strict=True)))
        in_alarm = {
            tile.place_of(alarm): (alarm, is_lit) for alarm, is_lit in alarms if alarm.active
        }
        _draw_readings(canvas, body, tile.readings[:_MOST_READINGS], theme, in_alarm)
        if tile.curves:
            is_grey = tile.curves.doubts or _has_stopped(tile.curves, tile.readings)
            ink = theme.greyed() if is_grey else theme
            _draw_curve(canvas, QRectF(232, body.top(), body.right() - 232, 80), tile.curves, ink)
    _draw_alarms(canvas, size, bed, theme, any(lit[:1]))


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
    canvas: Canvas,
    body: QRectF,
    readings: Sequence[ChannelReading],
    theme: Theme,
    in_alarm: Mapping[int | None, tuple[Alarm, bool]],
) -> None:
    pitch = 81 / max(len(readings) - 1, _ROOMY_ROWS)
    for index, each in enumerate(readings):
        title, short_title, unit, figure, colour = _appearance(each, theme)
        is_good = each.quality == Quality.GOOD
        if index == 0:
            box = QRectF(body.left(), body.top() + 2, 104, 60)
            ink = _flash(canvas, box.adjusted(-6, 0, 2, 0), theme, in_alarm.get(0)) or colour
            canvas.text(box, figure, ink, size_px=fitting_px(figure, 104, 54), bold=True)
            caption = ", ".join(filter(None, (title, unit))) if is_good else quality(each.quality)
            under = QRectF(box.left(), box.bottom() + 2, 108, 14)
            if is_good and (rhythm := _rhythm(readings)):
                caption, is_good = rhythm, False
            canvas.text(under, caption, theme.muted if is_good else theme.warning)
            continue
        box = QRectF(body.left() + 110, body.top() + pitch * (index - 1), 52, pitch - 1)
        ink = _flash(canvas, box.adjusted(0, 0, 3, 0), theme, in_alarm.get(index)) or colour
        canvas.text(box, figure, ink, RIGHT, fitting_px(figure, 52, min(pitch, 21)), bold=True)
        beside = QRectF(box.right() + 5, box.top() + 2, 48, 11)
        if unit and len(readings) <= 1 + _ROOMY_ROWS:
            canvas.text(beside.translated(0, 11), unit, theme.muted if is_good else theme.warning)
        elif not is_good:
            colour = theme.warning
        canvas.text(beside, short_title, colour)


def _flash(canvas: Canvas, box: QRectF, theme: Theme, alarm: tuple[Alarm, bool] | None) -> str:
    """Draw the ground of a figure that is in alarm, and return the colour for the figure."""
    return draw_alarm_box(canvas, box, theme, alarm[0].priority, alarm[1]) if alarm else ""


def _rhythm(readings: Sequence[ChannelReading]) -> str:
    """Return what the first good signal of the heart says of its rhythm, if that is not usual."""
    for each in readings:
        vital = SIGNALS[Kind(each.kind)].vital if each.kind in SIGNALS else None
        if vital in (Vital.HEART, Vital.PULSE) and each.quality == Quality.GOOD:
            return _RHYTHMS.get(each.rhythm, each.rhythm.capitalize())
    return ""


def _appearance(reading: ChannelReading, theme: Theme) -> tuple[str, str, str, str, str]:
    """Return a reading's title, short title, unit, figure and colour.

    A newer daemon may send a kind that this release lacks. That goes by its name, with no unit.
    """
    if reading.kind not in SIGNALS:
        return reading.kind, reading.kind, "", quantity(reading.value), theme.text
    signal = SIGNALS[Kind(reading.kind)]
    figure = quantity(reading.value, decimals=signal.decimals)
    return signal.title, signal.short_title, signal.unit, figure, theme.signal(signal.kind)


def _has_stopped(curves: Curves, readings: Sequence[ChannelReading]) -> bool:
    """Whether the curves' channel is silent, so that they show only the past."""
    if curves.series not in SERIES:
        return False
    kinds, place = SERIES[curves.series].needs[0]
    own = [each for kind in kinds for each in readings if each.kind == kind][place : place + 1]
    return any(is_silent(Kind(each.kind), each.quality, each.value) for each in own)


def _draw_curve(canvas: Canvas, box: QRectF, curves: Curves, theme: Theme) -> None:
    """Draw SD1 over the lags, from zero up, under its value at lag 1."""
    sd1 = np.array(curves.measures.get("sd1", ()))
    if len(sd1) == 0:
        return
    series = SERIES.get(curves.series)
    heading = QRectF(box.left(), box.top() + 2, box.width(), 14)
    text = f"SD1 {quantity(sd1[0], curves.unit)}"
    if text_width(text) > box.width():
        text = quantity(sd1[0], curves.unit)
    canvas.text(heading, text, theme.text, CENTRE)
    caption = f"lags 1–{len(sd1)}" if series else curves.series  # One from a newer daemon.
    caption, colour = ("doubtful", theme.warning) if curves.doubts else (caption, theme.muted)
    canvas.text(heading.translated(0, 62), caption, colour, CENTRE)
    ground = box.adjusted(0, 19, 0, -18)
    canvas.box(ground, theme.plot_ground, 4)
    if 0 < (top := np.where(np.isfinite(sd1), sd1, 0).max()) < math.inf:
        axes = Axes(ground.adjusted(4, 4, -4, -2), (0, max(len(sd1) - 1, 1)), (0, top))
        colour = theme.signal(series.kinds[0]) if series else theme.text
        axes.draw_curve(canvas, np.arange(len(sd1)), sd1.clip(0), colour, 1.4)


def _draw_alarms(canvas: Canvas, size: QSizeF, bed: ShownBed, theme: Theme, lit: bool) -> None:
    strip = alarm_box(size)
    if not bed.alarms:
        canvas.box(strip, theme.plot_ground, 6)
        canvas.text(strip, "No alarms", theme.muted, CENTRE, TEXT_PX)
        return
    first, *others = bed.alarms
    colour = draw_alarm_box(canvas, strip, theme, first.priority, lit)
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
    size_px = fitting_px(headline, line.width(), 17)
    canvas.text(line, headline, colour, size_px=size_px, bold=True)
    canvas.text(QRectF(line.left(), line.bottom(), line.width(), 13), detail, colour)


def _when(unix_s: float) -> str:
    try:
        return f"{datetime.fromtimestamp(unix_s):%H:%M:%S}"
    except (OSError, OverflowError, ValueError):  # A daemon's clock may be anything.
        return ""
