"""The bottom line: warnings that hold, and then the newest message."""

import math
import time
from collections.abc import Iterator

from PySide6.QtCore import QPointF, QRectF

from monitor.dashboard.canvas import RIGHT, Canvas, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.presets.notes import gain_warning

_REPLY_S = 8.0
_FOOTNOTE = "Research tool, not a medical device"


class StatusLine(Panel):
    """One line of messages. Those that do not fit are in its tool tip."""

    def __init__(self) -> None:
        super().__init__("Messages", on_card=False)
        self.sound_problem = self.ward_problem = ""
        self._reply, self._reply_is_bad, self._reply_until_s = "", False, -math.inf
        self.setFixedHeight(16)

    def reply(self, text: str, *, bad: bool = False, seconds: float = _REPLY_S) -> None:
        """Answer something that the user did, for some `seconds`."""
        self._reply, self._reply_is_bad = text, bad
        self._reply_until_s = time.monotonic() + seconds

    def depends_on(self, scene: Scene) -> list[tuple[str, str]]:
        """Return each message with its colour."""
        view, theme = scene.view, scene.theme
        messages = [(warning, theme.warning) for warning in self._warnings(scene)]
        if scene.now_s < self._reply_until_s:
            messages.insert(0, (self._reply, theme.warning if self._reply_is_bad else theme.text))
        if view.playback and view.playback.note:
            messages.append((view.playback.note, theme.text))
        return messages + [(notice, theme.muted) for notice in view.notices[-1:]]

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        line = QRectF(self.rect()).adjusted(4, 0, -4, 0)
        for text, colour in self.depends_on(scene):
            if line.width() > 40:
                line.adjust(canvas.text(line, text, colour, size_px=TEXT_PX) + 20, 0, 0, 0)
        if text_width(_FOOTNOTE) < line.width():
            canvas.text(line, _FOOTNOTE, scene.theme.muted, RIGHT)

    def tip(self, at: QPointF, scene: Scene) -> str:
        return "\n".join(text for text, _ in self.depends_on(scene))

    def _warnings(self, scene: Scene) -> Iterator[str]:
        yield from self.ward_problem.splitlines()
        if problem := scene.view.recording.problem:
            yield f"Not recording: {problem}"
        if self.sound_problem:
            yield f"No alarm sound: {self.sound_problem}."
        if scene.channel and gain_warning(scene.name, scene.channel):
            yield "This device may rescale its waveform, so amplitudes are doubtful."
        for state in scene.view.snapshot.channels:
            if state.inverted:
                yield f"{state.channel.name} is read upside down: its pulses point down."
        if scene.series and scene.series.irregular:
            yield "Irregular rhythm: beats are not screened by their timing."
