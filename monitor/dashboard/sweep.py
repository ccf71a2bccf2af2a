"""One channel's waveform: a sweep while time runs, and a still strip that can be edited."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPaintEvent, QRegion, QWheelEvent

from acquisition.kinds import Form
from acquisition.source import Channel
from kernels.arrays import Floats
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.scales import Axes, Range, round_step
from monitor.dashboard.scene import AFTER_S, Pick, Scene
from monitor.dashboard.theme import SMALL_PX, TEXT_PX
from monitor.dashboard.waveform import Gain, end_s, intervals, outline, pen_s
from monitor.dashboard.wording import fixed
from monitor.model.edits import Action, Edit
from monitor.model.signals import SIGNALS
from monitor.model.values import Verdict
from monitor.sessions.edited import NOT_EDITED
from monitor.sessions.view import TRACE_S, Trace

GUTTER_PX = 102
"""The room on the left for the name and the scale."""

_LONGEST_SPAN_S = TRACE_S - 2
_ERASED_PX = 18
_MARK_ROW_PX = 13
_REACH_PX = 7
_LABEL_PX = 160
_RESCALE_EVERY_S = 0.5
_WHEEL_NOTCH = 120


class Sweep(Panel):
    """Draws a trace. From frame to frame it repaints only the strips that have changed."""

    picked = Signal(Pick)
    edited = Signal(Edit)
    """A beat was dragged to a new time."""
    zoomed = Signal(int)
    """The wheel asks for a shorter span (1), or a longer one (−1)."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(f"{channel.name} waveform", least_size=(0, 46))
        self.channel = channel
        self._slowness = SIGNALS[channel.kind].slowness if channel.kind in SIGNALS else 1.0
        self.after_s = AFTER_S * self._slowness
        """How far behind the playhead a moment is best seen."""
        self.span_s = _LONGEST_SPAN_S
        self.pen_s = -math.inf
        """The time up to which the trace is drawn."""
        none = np.empty(0)
        self._trace = self._no_trace = Trace(channel, 0.0, math.nan, none, none, none > 0, ())
        self._gain = Gain()
        self._scaled_for = -math.inf, self.span_s
        self._dirty = QRect()
        self._drag: tuple[Pick, float] | None = None
        self._wheel = 0

    def present(self, scene: Scene) -> bool:
        before, old, now_s = self.scene, self._trace, scene.view.snapshot.time
        own = (trace for trace in scene.view.traces if trace.channel.name == self.channel.name)
        self._trace = next(own, self._no_trace)
        self.span_s = min(scene.selection.span_s * self._slowness, _LONGEST_SPAN_S)
        then_s, span_s = self._scaled_for
        if not 0 <= now_s - then_s < _RESCALE_EVERY_S or span_s != self.span_s:
            self._scaled_for = now_s, self.span_s
            self._gain.fit(self._trace, now_s - max(self.span_s, 2 * self.after_s), now_s)
        pen_was_s, self.pen_s = self.pen_s, now_s
        if before and not _is_still(scene):
            speed = min(playback.speed, 10) if (playback := scene.view.playback) else 1
            elapsed_s = max(scene.now_s - before.now_s, 0) * speed
            self.pen_s = pen_s(pen_was_s, elapsed_s, self._trace, now_s)
        if super().present(scene):
            return True
        self.scene = scene
        if before and (before.view is not scene.view or pen_was_s != self.pen_s):
            self.update(self._changed_since(before, old, pen_was_s, scene))
        return False

    def depends_on(self, scene: Scene) -> object:
        # An edit changes what a replay shows while its playhead stays.
        still = scene.view.snapshot if _is_still(scene) else None
        # An interval's text lies between two events, outside the strips repainted for them.
        figures = None
        if self._shows_intervals(scene):
            figures = self._trace.intervals, self._trace.event_s[-1:].tolist()
        edited = scene.view.edited.get(self.channel.name)
        return self._gain.limits, self.span_s, still, scene.selection.pick, figures, edited

    def axes(self, scene: Scene) -> Axes:
        """Return the axes of the pen's present pass. Right of the pen, times are a span earlier."""
        start_s = self.pen_s - self.pen_s % self.span_s
        if _is_still(scene):
            start_s = self.pen_s - max(self.span_s, self.after_s + self.span_s / 2)
        box = QRectF(self.rect()).adjusted(GUTTER_PX, _MARK_ROW_PX, 0, -3)
        return Axes(box, (start_s, start_s + self.span_s), self._gain.limits)

    def paintEvent(self, event: QPaintEvent) -> None:
        for self._dirty in event.region():  # type: ignore[attr-defined]
            super().paintEvent(QPaintEvent(self._dirty))

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        axes = self.axes(scene)
        if self._dirty.left() < GUTTER_PX:
            canvas.setClipRect(self._dirty)
            self._draw_gutter(canvas, scene, axes)
        pen_px = min(math.ceil(axes.px(self.pen_s)), self.width())
        earlier = Axes(axes.box, (axes.x[0] - self.span_s, axes.x[0]), axes.y)
        passes = (axes, GUTTER_PX, pen_px), (earlier, pen_px + _ERASED_PX, self.width() - 1)
        for each, left, right in passes:
            strip = QRect(left, 0, max(right - left, 0), self.height()) & self._dirty
            if not strip.isEmpty():
                canvas.setClipRect(strip)
                shown = each.x_at(strip.left() - _REACH_PX), each.x_at(strip.right() + _REACH_PX)
                self._draw_backdrop(canvas, scene, each, shown)
                self._draw_signal(canvas, scene, each, shown)
                if self._shows_intervals(scene):
                    self._draw_intervals(canvas, scene, each, (left, right))
                self._draw_marks(canvas, scene, each, shown)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        if scene.view.playback and scene.state_of(self.channel) and at.x() >= GUTTER_PX:
            time, events = self._time_at(at, scene), self._trace.event_s
            away_px = np.abs(events - time) * self.axes(scene).box.width() / self.span_s
            is_beat = bool(len(events) and away_px.min() <= 1.5 * _REACH_PX)
            time = float(events[away_px.argmin()]) if is_beat else time
            pick = Pick(self.channel.name, time, is_beat)
            # A click pauses a playing replay and shifts its trace, so no drag may start then.
            self._drag = (pick, at.x()) if _is_still(scene) else None
            self.picked.emit(pick)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (dragged := self._dragged(event)) is not None:
            pick, time = dragged
            start_s, until_s = (pick.time, time) if pick.is_beat else sorted((pick.time, time))
            self.picked.emit(Pick(pick.channel, start_s, pick.is_beat, until_s))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragged = self._dragged(event)
        if dragged and dragged[0].is_beat:
            beat, to_s = dragged
            self.edited.emit(Edit(Action.MOVE, beat.channel, beat.time, to_s))
        elif self._drag and not dragged:
            self.picked.emit(self._drag[0])
        self._drag = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()  # A touch pad sends a notch in many small parts.
        if abs(self._wheel) >= _WHEEL_NOTCH:
            self.zoomed.emit(1 if self._wheel > 0 else -1)
            self._wheel = 0

    def tip(self, at: QPointF, scene: Scene) -> str:
        how = "Click a beat to edit it. An edited one has a frame." if scene.view.playback else ""
        legend = "A dot is a detected event, and a cross one whose interval was rejected."
        return (
            f"{self.channel.name}\n{legend}\nHatched stretches were unusable. Scroll to zoom. {how}"
        )

    def _shows_intervals(self, scene: Scene) -> bool:
        return _is_still(scene) or self.channel.kind.form is Form.INTERVALS

    def _interval_unit(self, scene: Scene) -> str:
        units = (each.unit for each in scene.series_from(self.channel) if each.of_intervals)
        return next(units, None) or "ms"

    def _dragged(self, event: QMouseEvent) -> tuple[Pick, float] | None:
        if self._drag and self.scene and abs(event.position().x() - self._drag[1]) > 3:
            return self._drag[0], self._time_at(event.position(), self.scene)
        return None

    def _time_at(self, at: QPointF, scene: Scene) -> float:
        time = float(self.axes(scene).x_at(min(max(at.x(), GUTTER_PX), self.width() - 1)))
        return time if time <= self.pen_s else time - self.span_s

    def _changed_since(self, before: Scene, old: Trace, then_s: float, scene: Scene) -> QRegion:
        new, now_s = self._trace, self.pen_s
        if now_s < then_s or before.view.marks != scene.view.marks:
            return QRegion(self.rect())
        axes = self.axes(scene)
        px_per_s = axes.box.width() / self.span_s
        # A channel's samples may arrive a little after the clock has passed their place.
        from_s = min(then_s, end_s(old)) if end_s(new) != end_s(old) else then_s
        spans = [(from_s, now_s + _ERASED_PX / px_per_s)]
        if old.rejected is not new.rejected or old.event_s is not new.event_s:
            spans += [(time, time) for time, _ in _events(old) ^ _events(new)]
        was, is_now = dict(old.gaps), dict(new.gaps)
        for start in was.keys() | is_now.keys():
            ends = was.get(start, start), is_now.get(start, start)
            if ends[0] != ends[1]:
                spans.append((min(ends), max(ends)))
        region, width = QRegion(), round(axes.box.width())
        for start, end in spans:
            if end > now_s - self.span_s:
                left = GUTTER_PX + int((start - axes.x[0]) % self.span_s * px_per_s) - _REACH_PX
                length = int(min(end - start, self.span_s) * px_per_s) + 2 * _REACH_PX + 2
                for shift in (-width, 0, width):
                    region += QRect(left + shift, 0, length, self.height())
        return region & QRect(GUTTER_PX, 0, width, self.height())

    def _draw_gutter(self, canvas: Canvas, scene: Scene, axes: Axes) -> None:
        ink, height, colour = scene.ink, self.height(), scene.ink.signal(self.channel.kind)
        name = QRectF(0, 1, GUTTER_PX - 8, 16)
        canvas.text(name, self.channel.name, colour, size_px=TEXT_PX, bold=True)
        canvas.text(name.translated(0, 15), f"{self.span_s:.3g} s across", ink.muted)
        if self.channel.kind.form is Form.INTERVALS:
            caption = f"intervals in {self._interval_unit(scene)}"
            canvas.text(QRectF(0, height - 16, GUTTER_PX - 8, 14), caption, ink.muted)
        elif len(self._trace.values):
            step = round_step((axes.y[1] - axes.y[0]) / 5)
            x, bottom = GUTTER_PX - 8.5, height - 4.5
            top = bottom - round(axes.py(0) - axes.py(step))
            canvas.curve((x - 3, x, x, x - 3), (top, top, bottom, bottom), ink.muted)
            scale = QRectF(0, height - 15, x - 6, 14)
            canvas.text(scale, f"{step:g} {self.channel.unit}", ink.muted, RIGHT)

    def _draw_backdrop(self, canvas: Canvas, scene: Scene, axes: Axes, shown: Range) -> None:
        ink, height = scene.ink, self.height()
        for second in range(math.ceil(shown[0]), math.floor(shown[1]) + 1):
            canvas.box(QRectF(axes.px(second), 4, 1, height - 6), ink.faded(ink.grid, 0.6))
        for start, end in self._trace.gaps:
            if start < shown[1] and end > shown[0]:
                left, right = axes.px(max(start, shown[0])), axes.px(min(end, shown[1]))
                canvas.hatch(QRectF(left, 4, right - left, height - 6), ink.faded(ink.muted, 0.35))
        excluded = scene.view.edited.get(self.channel.name, NOT_EDITED).excluded
        for box in self._boxes(excluded, axes, shown):
            canvas.hatch(box.adjusted(0, 4, 0, -2), ink.faded(ink.accent, 0.55))
        pick = scene.selection.pick
        if pick and pick.channel == self.channel.name:
            more = np.column_stack((pick.more_s, pick.more_to_s or pick.more_s))
            for box in self._boxes(more, axes, shown):
                reach = 8 * pick.is_beat
                canvas.box(box.adjusted(-reach, 0, reach, 0), ink.faded(ink.accent, 0.3), 3)
            times = np.array((pick.time, pick.until_s or pick.time))
            start, end = axes.px(times).clip(-20, self.width() + 20)
            shade = ink.faded(ink.accent, 0.3)
            left, right = (start - 8, start + 8) if pick.is_beat else (start, end)
            canvas.box(QRectF(left, 0, right - left, height), shade, 3)
            is_cursor = pick.until_s is not None if pick.is_beat else pick.until_s is None
            if is_cursor:  # Where a beat would go.
                canvas.box(QRectF(end - 1, 0, 2, height), ink.accent)

    def _boxes(self, stretches: Floats, axes: Axes, shown: Range) -> list[QRectF]:
        if len(stretches) == 0:
            return []
        near = stretches[(stretches[:, 0] <= shown[1]) & (stretches[:, 1] >= shown[0])]
        return [QRectF(a, 0, b - a, self.height()) for a, b in axes.px(near.clip(*shown)).tolist()]

    def _draw_signal(self, canvas: Canvas, scene: Scene, axes: Axes, shown: Range) -> None:
        trace, colour, box = self._trace, scene.ink.signal(self.channel.kind), axes.box
        near = (trace.event_s >= shown[0]) & (trace.event_s <= shown[1])
        if len(trace.values):
            x, y = outline(trace, axes, shown)
            canvas.curve(x, y.clip(box.top(), box.bottom()), colour, 1.6)
        elif near.any():
            x = axes.px(trace.event_s[near])
            canvas.vertical_lines(x, box.top() + 3, box.bottom() - 4, colour, 1.6)
        edited, intervals = scene.view.edited.get(self.channel.name, NOT_EDITED), trace.intervals
        for time, rejected in zip(trace.event_s[near], trace.rejected[near], strict=True):
            at = axes.px(time)
            if rejected:
                by_edit = Verdict.EDITED in intervals.verdict[intervals.time == time]
                ends = [(at - 3.5, 2, at + 3.5, 9), (at - 3.5, 9, at + 3.5, 2)]
                canvas.segments(ends, scene.ink.accent if by_edit else scene.ink.warning, 1.8)
            else:
                canvas.dots(at, 5.5, colour, 5, 0.8)
        if edited is NOT_EDITED:
            return
        # A frame with nothing in it is where a beat was taken away.
        for at in axes.px(edited.time[slice(*edited.time.searchsorted(shown))]).round():
            corners = at + np.array((-5.5, 5.5, 5.5, -5.5, -5.5))
            canvas.curve(corners, (0.5, 0.5, 11.5, 11.5, 0.5), scene.ink.accent)

    def _draw_intervals(self, canvas: Canvas, scene: Scene, axes: Axes, edges: Range) -> None:
        """Write each interval between its two events, if there is room."""
        unit_s, decimals = (1.0, 2) if self._interval_unit(scene) == "s" else (1e-3, 0)
        has_samples = len(self._trace.values) > 0
        top, size_px = (0.0, SMALL_PX) if has_samples else (axes.box.center().y() - 8, 15)
        for until_s, length_s, rejected in intervals(self._trace, unit_s):
            start, end = axes.px(until_s - length_s), axes.px(until_s)
            text = fixed(length_s * (1 / unit_s), decimals)
            middle, half = (start + end) / 2, text_width(text, size_px) / 2
            if edges[0] + half < middle < edges[1] - half and end - start > 2 * half + 12:
                colour = scene.ink.warning if rejected else scene.ink.muted
                canvas.text(QRectF(start, top, end - start, 12), text, colour, CENTRE, size_px)

    def _draw_marks(self, canvas: Canvas, scene: Scene, axes: Axes, shown: Range) -> None:
        ink, height = scene.ink, self.height()
        from_s = max(axes.x_at(axes.px(shown[0]) - _LABEL_PX), axes.x[0])
        for mark in (mark for mark in scene.view.marks if from_s <= mark.time <= shown[1]):
            x = axes.px(mark.time)
            canvas.box(QRectF(x, _MARK_ROW_PX, 1, height), ink.accent)
            room = min(_LABEL_PX, self.width() - x) - 8
            if room > 20 and self._trace is scene.view.traces[0]:  # Only in the top sweep.
                canvas.tag(QRectF(x + 5, height - 15, room, 14), mark.text, ink.accent, ink.card)


def _is_still(scene: Scene) -> bool:
    return scene.view.playback is not None and not scene.view.playback.playing


def _events(trace: Trace) -> set[tuple[float, bool]]:
    return set(zip(trace.event_s.tolist(), trace.rejected.tolist(), strict=True))
