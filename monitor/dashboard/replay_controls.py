"""The controls of a replay."""

import math
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Protocol, runtime_checkable

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal

from acquisition.source import Channel
from monitor.dashboard.canvas import RIGHT, Canvas, text_width
from monitor.dashboard.event_strip import EventStrip, describe_near, marks_and_alarms
from monitor.dashboard.panel import HAND, Panel
from monitor.dashboard.scales import Axes
from monitor.dashboard.scene import AFTER_S, Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.dashboard.widgets import Card, Choice, button, row
from monitor.dashboard.wording import timestamp
from monitor.model import text
from monitor.model.edits import Edit
from monitor.sessions.replay.groups import Groups
from monitor.sessions.view import Session

# At the fastest, a day takes half a minute.
_SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0, math.inf)
# A recording is saved once a second, so a replay that follows it is always a little behind.
_FOLLOWING_S = 3.0


@runtime_checkable
class Replay(Session, Protocol):
    """A session that can move through a recording."""

    def play(self) -> None: ...
    def pause(self) -> None: ...
    def set_speed(self, speed: float) -> None: ...
    def seek(self, time_s: float) -> None: ...
    def go_to_now(self) -> None: ...
    def groups(self, channel: Channel) -> Future[Groups]: ...
    def trace(self, channels: Collection[str]) -> None: ...
    def edit(self, edit: Edit) -> None: ...
    def undo(self) -> None: ...


class Scrubber(Panel):
    """The playhead in the whole recording, under its marks and alarms."""

    time_chosen = Signal(float)
    follows_drags = True

    def __init__(self) -> None:
        super().__init__("Position in the recording", least_size=(260, 28), cursor=HAND)
        self._event_strip = EventStrip()

    def axes(self, scene: Scene) -> Axes:
        """Return the time scale."""
        limits = scene.whole_time
        room = text_width(f"{text.clock(limits[1])} / " * 2, TEXT_PX) + 10
        return Axes(QRectF(self.rect()).adjusted(8, 0, -room, 0), limits, (0, 1))

    def depends_on(self, scene: Scene) -> object:
        view, axes = scene.view, self.axes(scene)
        head = int(view.snapshot.time), round(axes.px(view.snapshot.time))
        return head, axes.x, view.marks, view.alarm_log

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        axes, theme, now_s = self.axes(scene), scene.theme, scene.view.snapshot.time
        groove = QRectF(axes.box.left(), 16, axes.box.width(), 5)
        self._event_strip.draw(canvas, theme, scene.view, axes, groove.adjusted(0, -12, 0, -7))
        canvas.box(groove, theme.control, 2.5)
        groove.setRight(min(axes.px(now_s), groove.right()))
        canvas.box(groove, theme.accent, 2.5)
        canvas.dots(groove.right(), 18.5, theme.text, 13)
        position = f"{text.clock(now_s)} / {text.clock(axes.x[1])}"
        canvas.text(QRectF(self.rect()), position, theme.text, RIGHT, TEXT_PX)

    def pressed(self, at: QPointF, scene: Scene) -> None:
        self.time_chosen.emit(self._time_at(at, scene))

    def tip(self, at: QPointF, scene: Scene) -> str:
        near = describe_near(scene.view, self.axes(scene), at.x())
        return near or timestamp(scene.view.info, self._time_at(at, scene))

    def _time_at(self, at: QPointF, scene: Scene) -> float:
        axes = self.axes(scene)
        return float(np.clip(axes.x_at(at.x()), *axes.x))


class ReplayControls(Card):
    """Play, pause, speed, the scrubber, jumps and undo."""

    def __init__(self, replay: Replay, review: Callable[[], object]) -> None:
        self._replay = replay
        self.play = button("Pause", self.toggle, "Play or pause (Space)", "primary")
        self.play.setFixedWidth(72)
        self.speed = Choice("Speed", lambda: replay.set_speed(self.speed.currentData()))
        self.earlier = button("‹ Event", lambda: self.jump(-1), "To the mark or alarm before (,)")
        self.later = button("Event ›", lambda: self.jump(1), "To the next mark or alarm (.)")
        self.undo = button("Undo edit", replay.undo, "Take back the last edit of a beat (Ctrl+Z)")
        self.go_to_now = replay.go_to_now
        self.now = button("", replay.go_to_now, "This is still being recorded. Go to now (End)")
        self.now.setCheckable(True)
        self.now.hide()
        self.review = button("Review", review, "The whole recording, and its doubtful beats (R)")
        self.review.setCheckable(True)
        self.scrubber = Scrubber()
        self.scrubber.time_chosen.connect(replay.seek)
        self._speed, self._span_s = math.nan, 0.0
        jumps = row(self.earlier, self.later, gap=3)
        ends = self.now, self.review, self.undo
        super().__init__(row(self.play, self.speed, jumps, (self.scrubber, 1), *ends), margin=7)

    def present(self, scene: Scene) -> None:
        """Follow the replay."""
        if playback := scene.view.playback:
            self._span_s = scene.selection.span_s
            self.scrubber.present(scene)
            self.play.setText("Pause" if playback.playing else "Play")
            self.undo.setEnabled(playback.edits > 0)
            self._show_lag(playback.behind_s)
            if playback.speed != self._speed:
                self._speed = playback.speed
                speeds = sorted({*_SPEEDS, playback.speed})
                self.speed.offer(((_times(each), each) for each in speeds), _times(playback.speed))

    def _show_lag(self, behind_s: float | None) -> None:
        self.now.setVisible(behind_s is not None)
        if behind_s is not None:
            is_behind = behind_s > _FOLLOWING_S
            self.now.setChecked(not is_behind)
            self.now.setText(f"{text.clock(behind_s)} behind: go to now" if is_behind else "Now")

    def toggle(self) -> None:
        """Pause if playing, and play if paused."""
        playback = self._replay.view().playback
        if playback and playback.playing:
            self._replay.pause()
        else:
            self._replay.play()

    def skip(self, screens: float) -> None:
        """Move the playhead by this many widths of the waveforms."""
        self._replay.seek(self._replay.view().snapshot.time + screens * self._span_s)

    def jump(self, direction: int) -> None:
        """Go to the nearest mark or alarm in a direction."""
        view = self._replay.view()
        end_s = view.playback.end_s if view.playback else math.inf
        stops = [min(time + AFTER_S, end_s) for time, _ in marks_and_alarms(view)][::direction]
        if ahead := [stop for stop in stops if (stop - view.snapshot.time) * direction > 0.05]:
            self.show_moment(ahead[0] - AFTER_S)

    def show_moment(self, time_s: float, after_s: float = AFTER_S) -> None:
        """Hold the replay with this moment in the waveforms."""
        self._replay.pause()
        self._replay.seek(time_s + after_s)


def _times(speed: float) -> str:
    return f"{speed:g}×" if math.isfinite(speed) else "Flat out"
