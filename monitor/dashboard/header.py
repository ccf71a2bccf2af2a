"""The top of the display: whose data these are, and whether anything is wrong."""

from PySide6.QtCore import QPointF, QRectF, QSize

from monitor.dashboard.alarm_look import by_urgency, is_lit
from monitor.dashboard.banner import HEIGHT_PX, Message
from monitor.dashboard.canvas import CENTRE, RIGHT, Canvas, text_width
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import ALARM_FILL, ALARM_SIGN, TEXT_PX, blend
from monitor.dashboard.wording import timestamp
from monitor.model import text
from monitor.model.alarm import Alarm, Priority

_NAME_PX = 18


class PatientPanel(Panel):
    """The patient's label, the clock, the origin of the data and the state of the recording."""

    def __init__(self) -> None:
        super().__init__("Patient and recording", least_size=(300, 0), on_card=False)
        self.setFixedHeight(HEIGHT_PX)
        self._wanted_px = 0

    def sizeHint(self) -> QSize:
        return QSize(self._wanted_px, HEIGHT_PX)

    def present(self, scene: Scene) -> bool:
        """Also ask for the room that a long name needs, as far as the banner can spare it."""
        name_px = int(text_width(self.depends_on(scene)[0], _NAME_PX, True)) + 12
        wanted_px = min(max(name_px, 320), max(self.window().width() - 950, 320))
        if wanted_px != self._wanted_px:
            self._wanted_px = wanted_px
            self.updateGeometry()
        return super().present(scene)

    def depends_on(self, scene: Scene) -> tuple[str, str, tuple[str, ...], str]:
        """Return the name, the time, the badges, and what becomes of the data."""
        view, recording = scene.view, scene.view.recording
        badges = ("REPLAY",) * (view.playback is not None) + ("SIMULATED",) * view.info.simulated
        state = "Recording" if recording.path else "Not recorded"
        state = "Recording failed" if recording.problem else state
        state = "" if view.playback or scene.stale else state
        name = view.label or view.info.name or "Unnamed patient"
        return name, timestamp(view.info, view.snapshot.time), badges, state

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        name, time, badges, state = self.depends_on(scene)
        theme, width = scene.theme, self.width() - 4
        canvas.text(QRectF(4, 2, width - 4, 24), name, theme.text, size_px=_NAME_PX, bold=True)
        canvas.text(QRectF(0, 32, width, 18), time, scene.ink.text, RIGHT, 15)
        x = 4.0
        for badge in badges:
            box = QRectF(x, 32, text_width(badge, 11, True) + 14, 18)
            canvas.box(box, blend(theme.page, theme.accent, 0.22), 4)
            canvas.text(box, badge, theme.accent, CENTRE, 11, bold=True)
            x = box.right() + 6
        recording = scene.view.recording
        if state == "Recording":
            canvas.dots(x + 6, 41, ALARM_FILL[Priority.HIGH], 8)
            x += 15
        colour = theme.warning if recording.problem else theme.muted
        room = width - x - text_width(time, 15) - 4
        canvas.text(QRectF(x, 32, room, 18), state, colour, size_px=TEXT_PX)

    def tip(self, at: QPointF, scene: Scene) -> str:
        view = scene.view
        lines = view.label, view.info.name, str(view.recording.path or ""), view.recording.problem
        return "\n".join(filter(None, lines))


def banner_message(scene: Scene) -> Message:
    """Return what the banner says of a session."""
    snapshot = scene.view.snapshot
    if scene.stale:
        age_s = scene.now_s - scene.view.made_at
        detail = f"Nothing new for {age_s:.0f} s. No alarms can be shown."
        return Message("Not updating", detail, Priority.MEDIUM, lit=True)
    if scene.view.waiting_for:
        return Message("Alarms are not on yet", scene.view.waiting_for, Priority.MEDIUM, lit=True)
    left = text.clock(scene.pause_left_s).removeprefix("0:")
    pause = f"Sound paused for {left}" if scene.pause_left_s else ""
    if not snapshot.alarms:
        quiet = "No alarms" if snapshot.settings.rules is not None else "Alarms are off"
        return Message(pause, quiet, Priority.LOW) if pause else Message(quiet)
    first, *others = by_urgency(snapshot.alarms)
    details = _state(first, scene), pause, *(f"+ {alarm.message}" for alarm in others)
    lit = is_lit(first, scene.now_s)
    headline = f"{ALARM_SIGN[first.priority]}  {first.message}"
    return Message(headline, "   ".join(filter(None, details)), first.priority, lit)


def describe_alarms(scene: Scene) -> str:
    """Return a line for each alarm, for the banner's tool tip."""
    return "\n".join(f"{a.message}. {_state(a, scene)}" for a in scene.view.snapshot.alarms)


def _state(alarm: Alarm, scene: Scene) -> str:
    when = timestamp(scene.view.info, alarm.raised_s)
    state = f"Since {when}" if alarm.active else f"At {when}, now over"
    if not alarm.active and alarm.ended_by:
        state = f"At {when}, ended by the new {alarm.ended_by}"
    state += ", acknowledged" * alarm.acknowledged
    return f"{state} ({alarm.evidence})" if alarm.evidence else state
