"""The upper half of the display: each channel's waveform, beside a figure to read from afar."""

import math

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QWidget

from acquisition.source import Channel, Kind
from monitor.dashboard.axes import Axes, SteadyRange
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas
from monitor.dashboard.panel import Panel
from monitor.dashboard.readout import Readout
from monitor.dashboard.scene import Pick, Scene
from monitor.dashboard.sweep import GUTTER_PX, Sweep
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import column, row
from monitor.dashboard.wording import duration, fixed
from monitor.model.series import TEMPERATURE
from monitor.model.snapshot import Points
from monitor.presets.notes import lag_seconds, lag_time

# On a finer scale, a thermometer's own steps would fill the lane.
_LEAST_SPAN_C = 0.5
# A wait this long needs a reason.
_SLOW_S = 10.0
_SHARES_OF_HEIGHT = {
    Kind.ECG: 10,
    Kind.RR: 8,
    Kind.PPG: 7,
    Kind.RESPIRATION: 6,
    Kind.TEMPERATURE: 4,
}


class ReadingStrip(Panel):
    """The newest temperatures. They change too slowly for a sweep."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(f"{channel.name} readings")
        self.channel = channel
        self._range = SteadyRange(margin=0.2)

    def depends_on(self, scene: Scene) -> Points | None:
        series = scene.view.snapshot.series_named(TEMPERATURE.name)
        return series.windows[0].points if series and series.windows else None

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, points = scene.ink, self.depends_on(scene)
        name = QRectF(0, 2, GUTTER_PX - 4, 16)
        canvas.text(name, self.channel.name, ink.temperature, size_px=TEXT_PX, bold=True)
        if points is None or np.isfinite(points.value).sum() < 2:
            lane = QRectF(self.rect()).adjusted(GUTTER_PX, 0, 0, 0)
            canvas.text(lane, self._waiting(scene), ink.muted, CENTRE, TEXT_PX)
            return
        held_s = max(points.time[-1] - points.time[0], 1.0)
        unit_s = 3600 if held_s > 7200 else 60
        span_s = unit_s * math.ceil(held_s / unit_s)
        canvas.text(name.translated(0, 15), f"last {duration(span_s)}", ink.muted)
        box = QRectF(self.rect()).adjusted(GUTTER_PX, 5, -54, -5)
        limits = self._range.follow(points.value, least=_LEAST_SPAN_C)
        axes = Axes(box, (points.time[-1] - span_s, points.time[-1]), limits)
        for level, top in ((axes.y[1], 1), (axes.y[0], self.height() - 15)):
            canvas.box(QRectF(box.left(), axes.py(level), box.width(), 1), ink.grid)
            canvas.text(QRectF(box.right(), top, 54, 14), f"{fixed(level, 1)} °C", ink.muted, RIGHT)
        breaks = np.flatnonzero(points.gap_before)
        time, value = (np.insert(each, breaks, np.nan) for each in (points.time, points.value))
        canvas.curve(axes.px(time), axes.py(value), ink.temperature, 1.4)

    def _waiting(self, scene: Scene) -> str:
        every_s = lag_seconds(self.channel, scene.view.snapshot.settings) or 0.0
        if every_s < _SLOW_S:
            return "Waiting for readings."
        advice = " Raise the speed, or move along the bar below." * bool(scene.view.playback)
        return f"Waiting for readings: one is taken every {lag_time(every_s)}.{advice}"


class Vitals(QWidget):
    """A row for each channel."""

    picked = Signal(Pick)
    moved = Signal(Pick, float)
    zoomed = Signal(int)

    def __init__(self, channels: tuple[Channel, ...]) -> None:
        super().__init__()
        self.channels = channels
        self.sweeps: list[Sweep] = []
        self.readouts = [Readout(channel) for channel in channels]
        self.slow: list[Panel] = []
        rows = column(gap=2)
        for channel, readout in zip(channels, self.readouts, strict=True):
            lane: Panel
            if channel.kind is Kind.TEMPERATURE:
                self.slow.append(lane := ReadingStrip(channel))
            else:
                self.sweeps.append(lane := Sweep(channel))
                lane.picked.connect(self.picked)
                lane.moved.connect(self.moved)
                lane.zoomed.connect(self.zoomed)
            rows.addLayout(row((lane, 40), (readout, 11), gap=4), _SHARES_OF_HEIGHT[channel.kind])
        self.setLayout(rows)
