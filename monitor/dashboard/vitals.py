"""The upper half of the display: each channel's waveform, beside a figure to read from afar."""

import math

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QWidget

from acquisition.kinds import Form
from acquisition.source import Channel
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas, text_width
from monitor.dashboard.limits import WIDTH_PX, LimitsTag
from monitor.dashboard.panel import Panel
from monitor.dashboard.readout import LEAST_READOUT_PX, Readout
from monitor.dashboard.scales import Axes, SteadyRange
from monitor.dashboard.scene import Scene
from monitor.dashboard.sweep import GUTTER_PX, Sweep
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import Item, column, container, label, row
from monitor.dashboard.wording import quantity
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import Points
from monitor.model.text import duration
from monitor.presets.notes import lag_seconds, lag_time

# If readings are at least this far apart, an empty strip says how often one is taken.
_SLOW_S = 10.0
_USUAL_HEIGHT = 4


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
        room = max(54, *(text_width(text) + 6 for _, text in ticks))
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
    """A row for each channel on show."""

    sweep_added = Signal(Sweep)
    limits_asked = Signal(object)
    """The channel whose alarm limits were clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.readouts: list[Readout] = []
        self.limits: list[LimitsTag] = []
        self.sweeps: list[Sweep] = []
        self.reading_strips: list[ReadingStrip] = []
        self.shown: list[Channel] = []
        self._rows = column(gap=2)
        self.setLayout(self._rows)

    def show_channels(self, channels: list[Channel], analysed: list[Channel]) -> None:
        """Show these `channels`. One that is not `analysed` has a sweep and no figure."""
        while item := self._rows.takeAt(0):
            if old := item.widget():
                old.setParent(None)
                old.deleteLater()
        self.shown = channels
        self.readouts, self.limits, self.sweeps, self.reading_strips = [], [], [], []
        for channel in channels:
            panel = self._panel(channel, channel in analysed)
            figure, tag = self._figure(channel, channel in analysed)
            height = SIGNALS[channel.kind].height if channel.kind in SIGNALS else _USUAL_HEIGHT
            self._rows.addWidget(container(row((panel, 40), (figure, 11), tag, gap=4)), height)

    def _panel(self, channel: Channel, is_analysed: bool) -> Panel:
        if is_analysed and channel.kind.form is Form.READING:
            self.reading_strips.append(ReadingStrip(channel))
            return self.reading_strips[-1]
        self.sweeps.append(Sweep(channel))
        self.sweep_added.emit(self.sweeps[-1])
        return self.sweeps[-1]

    def _figure(self, channel: Channel, is_analysed: bool) -> tuple[QWidget, Item]:
        if is_analysed:
            self.readouts.append(Readout(channel))
            self.limits.append(LimitsTag(channel))
            self.limits[-1].clicked.connect(self.limits_asked)
            return self.readouts[-1], self.limits[-1]
        # It takes the same room, so that the sweeps stay in step.
        words, spacer = label("Shown only", "muted"), QWidget()
        words.setIndent(20)
        words.setMinimumWidth(LEAST_READOUT_PX)
        spacer.setFixedWidth(WIDTH_PX)
        return words, spacer
