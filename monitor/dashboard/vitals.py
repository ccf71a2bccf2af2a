"""The upper half of the display: each channel's waveform, beside a figure to read from afar."""

import math

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QWidget

from acquisition.kinds import Form
from acquisition.source import Channel
from monitor.dashboard.axes import Axes, SteadyRange
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas
from monitor.dashboard.limits import LimitsTag
from monitor.dashboard.panel import Panel
from monitor.dashboard.readout import Readout
from monitor.dashboard.scene import Scene
from monitor.dashboard.sweep import GUTTER_PX, Sweep
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.ticks import labels_px
from monitor.dashboard.widgets import column, row
from monitor.dashboard.wording import quantity
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import Points
from monitor.model.text import duration
from monitor.presets.notes import lag_seconds, lag_time

# If readings are at least this far apart, an empty strip says how often one is taken.
_SLOW_S = 10.0


class ReadingStrip(Panel):
    """A channel's newest readings, which change too slowly for a sweep."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(f"{channel.name} readings")
        self.channel = channel
        self._range = SteadyRange(margin=0.2)

    def depends_on(self, scene: Scene) -> Points | None:
        own = {each.name for each in scene.series_from(self.channel) if len(each.needs) == 1}
        windows = (w for s in scene.view.snapshot.series if s.name in own for w in s.windows)
        return next((window.points for window in windows), None)

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        ink, points = scene.ink, self.depends_on(scene)
        signal, colour = SIGNALS[self.channel.kind], ink.signal(self.channel.kind)
        name = QRectF(0, 2, GUTTER_PX - 4, 16)
        canvas.text(name, self.channel.name, colour, size_px=TEXT_PX, bold=True)
        if points is None or np.isfinite(points.value).sum() < 2:
            box = QRectF(self.rect()).adjusted(GUTTER_PX, 0, 0, 0)
            canvas.text(box, self._waiting(scene), ink.muted, CENTRE, TEXT_PX)
            return
        held_s = max(points.time[-1] - points.time[0], 1.0)
        unit_s = 3600 if held_s > 7200 else 60
        span_s = unit_s * math.ceil(held_s / unit_s)
        span = duration(span_s, exact_in=("h", "min"))
        canvas.text(name.translated(0, 15), f"last {span}", ink.muted)
        limits = self._range.follow(points.value, least=signal.least_span.get(signal.unit, 0.0))
        ticks = [(y, quantity(y, signal.unit, max(signal.decimals, 1))) for y in limits[::-1]]
        room = max(54, labels_px(ticks))
        box = QRectF(self.rect()).adjusted(GUTTER_PX, 5, -room, -5)
        axes = Axes(box, (points.time[-1] - span_s, points.time[-1]), limits)
        for (level, text), top in zip(ticks, (1, self.height() - 15), strict=True):
            canvas.box(QRectF(box.left(), axes.py(level), box.width(), 1), ink.grid)
            canvas.text(QRectF(box.right(), top, room, 14), text, ink.muted, RIGHT)
        breaks = np.flatnonzero(points.gap_before)
        time, value = (np.insert(each, breaks, np.nan) for each in (points.time, points.value))
        axes.draw_curve(canvas, time, value, colour, 1.4)

    def _waiting(self, scene: Scene) -> str:
        every_s = lag_seconds(self.channel, scene.view.snapshot.settings) or 0.0
        if every_s < _SLOW_S:
            return "Waiting for readings."
        advice = " Raise the speed, or move along the bar below." * bool(scene.view.playback)
        return f"Waiting for readings: one is taken every {lag_time(every_s)}.{advice}"


class Vitals(QWidget):
    """A row for each channel."""

    def __init__(self, channels: list[Channel]) -> None:
        super().__init__()
        self.readouts = [Readout(channel) for channel in channels]
        self.limits = [LimitsTag(channel) for channel in channels]
        panels = [ReadingStrip(c) if c.kind.form is Form.READING else Sweep(c) for c in channels]
        self.sweeps = [each for each in panels if isinstance(each, Sweep)]
        self.reading_strips = [each for each in panels if isinstance(each, ReadingStrip)]
        rows = (
            (row((panel, 40), (readout, 11), tag, gap=4), SIGNALS[readout.channel.kind].height)
            for panel, readout, tag in zip(panels, self.readouts, self.limits, strict=True)
        )
        self.setLayout(column(*rows, gap=2))
