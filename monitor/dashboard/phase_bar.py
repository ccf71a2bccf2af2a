"""The line that runs a study: the present phase, its timer, and the button for the next."""

from collections.abc import Callable, Iterable
from itertools import cycle

from PySide6.QtCore import QPointF, QRectF

from acquisition.source import Stretch
from monitor.dashboard.canvas import ELIDE_RIGHT, Canvas, text_width
from monitor.dashboard.marking import Marking
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import LIGHT, TEXT_PX, Theme
from monitor.dashboard.widgets import Card, button, row
from monitor.model.phases import is_phase
from monitor.model.protocol import Progress, progress

_ON_DARK = ("#c3ccd8", "#f0a830", "#56b4e9", "#e08fc0", "#3ddc9c", "#f0e442", "#ff7a52")
_ON_LIGHT = ("#4a5563", "#a86200", "#0068a8", "#a8437c", "#007a58", "#766b00", "#c0400a")
_LARGE_PX = 17


def phase_colours(phases: Iterable[Stretch], theme: Theme) -> dict[str, str]:
    """Return the colour of each name among the `phases`. The first, the reference, is neutral."""
    first, *others = _ON_LIGHT if theme.name == LIGHT.name else _ON_DARK
    names = list(dict.fromkeys(phase.label for phase in phases))
    return dict(zip(names[:1], [first], strict=False)) | dict(zip(names[1:], cycle(others)))


class PhaseTimer(Panel):
    """The present phase's name, its place in the protocol, its timer and its note."""

    def __init__(self) -> None:
        super().__init__("The present phase", least_size=(420, 26))
        self.now = Progress(None, 0.0, None, (), 0)

    def depends_on(self, scene: Scene) -> tuple[str, str, str, bool]:
        """Return the name, the timer, the remark, and whether the time is up."""
        now, view = self.now, scene.view
        is_due = now.is_due and not view.playback
        if now.running is None:
            note = now.coming[0].note if now.coming else ""
            is_over = now.step and not now.coming
            return "Protocol finished" if is_over else "No phase", "", note, False
        count, step = now.step + len(now.coming), now.running.step
        remarks = [f"Phase {step + 1} of {count}"] if now.planned and step is not None else []
        if is_due:
            remarks += ["Time is up", now.coming[0].note if now.coming else ""]
        elif now.planned:
            remarks.append(now.planned.note)
        return now.running.text, now.timer, "  ·  ".join(filter(None, remarks)), is_due

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        (name, timer, remark, is_due), ink, now = self.depends_on(scene), scene.ink, self.now
        line = QRectF(self.rect())
        colour = phase_colours(scene.view.phases, scene.theme).get(name) if now.running else None
        canvas.box(QRectF(0, line.center().y() - 7, 14, 14), colour or ink.control, 3)
        box = QRectF(22, 0, line.width() / 3, line.height())
        name_colour = ink.text if now.running else ink.muted
        line.setLeft(40 + canvas.text(box, name, name_colour, size_px=_LARGE_PX, bold=True))
        if timer:
            canvas.text(line, timer, ink.warning if is_due else ink.text, size_px=_LARGE_PX)
            line.adjust(text_width(timer, _LARGE_PX) + 16, 0, 0, 0)
        if now.planned and now.planned.duration_s:
            bar = QRectF(line.left(), line.center().y() - 3, 140, 6)
            canvas.box(bar, ink.control, 3)
            bar.setWidth(max(140 * min(now.elapsed_s / now.planned.duration_s, 1), 6))
            canvas.box(bar, ink.warning if is_due else ink.accent, 3)
            line.adjust(156, 0, 0, 0)
        canvas.text(line, remark, ink.warning if is_due else ink.muted, size_px=TEXT_PX)

    def tip(self, at: QPointF, scene: Scene) -> str:
        coming = ", ".join(phase.name for phase in self.now.coming)
        return "\n".join(filter(None, (self.depends_on(scene)[2], coming and f"To come: {coming}")))


class PhaseBar(Card):
    """It shows once there is a protocol or a phase, and takes no room before."""

    def __init__(self, marking: Marking, compare: Callable[[], object]) -> None:
        self._marking, self.timer = marking, PhaseTimer()
        self.next = button("", marking.next_phase, "Key: G. Any other phase: Shift+G", "primary")
        self.compare = button("Compare phases", compare, "Each phase against the first (C)")
        self.compare.setCheckable(True)
        self.report = button("Write report", marking.write_report, "Beside the recording (Ctrl+R)")
        self._marks: object = None
        self._has_phases = False
        super().__init__(row((self.timer, 1), self.next, self.compare, self.report), margin=6)
        self.hide()

    def present(self, scene: Scene, *, is_comparing: bool) -> None:
        """Follow the session."""
        view, protocol = scene.view, scene.view.snapshot.settings.protocol
        if view.marks is not self._marks:
            self._marks, self._has_phases = view.marks, any(map(is_phase, view.marks))
        self.setVisible(is_shown := bool(protocol or self._has_phases or is_comparing))
        if not is_shown:
            return
        self.timer.now = now = progress(view.marks, protocol, view.snapshot.time)
        self.timer.present(scene)
        title = "New phase…"
        if protocol and not view.playback and (now.coming or now.running):
            title = f"Begin {now.coming[0].name}" if now.coming else "End the protocol"
        title = self.next.fontMetrics().elidedText(title, ELIDE_RIGHT, 220)
        self.next.setText(title.replace("&", "&&"))
        self.compare.setChecked(is_comparing)
        self.report.setEnabled(not self._marking.is_reporting)
