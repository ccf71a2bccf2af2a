"""The ward's window: the most urgent call over a board of beds."""

import contextlib
import time

from PySide6.QtCore import QPoint, QRectF, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QPaintEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from monitor.dashboard.alarm_look import PAUSE_S, Message, draw_message, is_lit
from monitor.dashboard.canvas import Canvas
from monitor.dashboard.dialogs import ask_text
from monitor.dashboard.header import HEIGHT_PX
from monitor.dashboard.keys import bind, toggle_full_screen
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.sound import AlarmSound, Speaker, audible_priority
from monitor.dashboard.startup import application, run_window
from monitor.dashboard.theme import ALARM_SIGN, DARK, LIGHT, THEMES, Theme, apply_theme
from monitor.dashboard.ward.attention import Attention, ShownBed
from monitor.dashboard.ward.grid import TileGrid
from monitor.dashboard.widgets import GAP_PX, Line, button, column, label, row
from monitor.model.alarm import Priority
from monitor.ward.client import WardClient

_FRAME_MS = 100
# A first connection takes a moment. A station that has none after this watches nobody.
_CONNECTING_S = 5.0
_NO_BEDS = "No daemon has reported a bed yet."


def run(client: WardClient) -> int:
    """Show a ward until the window closes."""
    application()
    with contextlib.closing(WardWindow(client)) as window:
        return run_window(window)


class WardBanner(QWidget):
    """The most urgent call, wherever the board is scrolled to."""

    def __init__(self) -> None:
        super().__init__()
        self.message, self._theme = Message(""), DARK
        self.setAccessibleName("Alarms")
        self.setFixedHeight(HEIGHT_PX)

    def present(self, message: Message, theme: Theme) -> None:
        """Show a message."""
        if (message, theme) != (self.message, self._theme):
            self.message, self._theme = message, theme
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with Canvas(self) as canvas:
            draw_message(canvas, QRectF(self.rect()), self._theme, self.message)


class WardWindow(QMainWindow):
    """Shows what a client knows, and sounds what nobody has acknowledged."""

    def __init__(self, client: WardClient, speaker: Speaker | None = None) -> None:
        super().__init__()
        self.setWindowTitle("Ward")
        self._client, self._attention = client, Attention(client)
        self._memory, self._sound = Preferences("ward"), AlarmSound(speaker)
        self._patient_until_s = time.monotonic() + _CONNECTING_S
        self._is_outage_known = False
        self.banner, self.board = WardBanner(), TileGrid()
        self.summary, self.status = Line(), Line(role="warning")
        self.acknowledge = button("Acknowledge", self._acknowledge_first, "The banner's alarm (A)")
        self.board.acknowledged.connect(self._attention.acknowledge)
        self.board.menu_wanted.connect(self._show_menu)
        self._lay_out()
        self.set_theme(THEMES[self._memory.text("theme", DARK.name, THEMES)])
        if not self.restoreGeometry(self._memory.state("geometry")):
            self.resize(self.screen().availableSize() * 0.85)
        self.timer = QTimer(self, interval=_FRAME_MS)
        self.timer.timeout.connect(self.frame)
        self.timer.start()

    def set_theme(self, theme: Theme) -> None:
        """Change the colours."""
        self.theme = theme
        apply_theme(self, theme)

    def frame(self) -> None:
        """Do one frame's work. The timer calls this."""
        now_s, beds, problem = time.monotonic(), self._attention.beds(), self._client.problem
        if not problem:
            self._patient_until_s, self._is_outage_known = now_s, False
        is_cut_off = bool(problem) and now_s > self._patient_until_s
        priority = audible_priority(alarm for bed in beds for alarm in bed.audible)
        if is_cut_off and not self._is_outage_known and priority is not Priority.HIGH:
            priority = Priority.MEDIUM
        self._sound.follow(priority, now_s)
        self.board.present(beds, self.theme, now_s, "" if problem else _NO_BEDS)
        self.banner.present(self._message(beds, problem, is_cut_off, now_s), self.theme)
        self.acknowledge.setEnabled(bool(priority or (beds and beds[0].waiting)))
        self.summary.say(_summary(beds))
        deaf = (reason := self._sound.problem()) and f"No alarm sound: {reason}."
        self.status.say("\n".join(filter(None, (self._client.refusal, deaf))))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.timer.stop()
        self._memory.keep(theme=self.theme.name, geometry=self.saveGeometry())
        self._sound.close()

    def _message(
        self, beds: list[ShownBed], problem: str, is_cut_off: bool, now_s: float
    ) -> Message:
        if is_cut_off:
            headline = "No connection: no alarms can be shown"
            return Message(headline, problem, Priority.MEDIUM, lit=not self._is_outage_known)
        if problem or not beds:
            return Message("Connecting…" if problem else "No beds")
        if not beds[0].alarms:
            return Message("No alarms")
        alarm, others = beds[0].alarms[0], [bed.tile.bed for bed in beds[1:] if bed.alarms]
        headline = f"{ALARM_SIGN[alarm.priority]}  {beds[0].tile.bed}: {alarm.message}"
        detail = f"Also: {', '.join(others[:30])}" if others else ""
        return Message(headline, detail, alarm.priority, is_lit(alarm, now_s))

    def _acknowledge_first(self) -> None:
        beds = self.board.beds
        if self._client.problem:
            self._is_outage_known = True
            for bed in beds:
                if bed.tile.lost:
                    self._attention.acknowledge(bed)
        elif beds and self.board.is_steady(0):
            self._attention.acknowledge(beds[0])

    def _show_menu(self, bed: ShownBed, at: QPoint) -> None:
        name, client = bed.tile.bed, self._client
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        question = (
            f"This closes the recording of {name} and starts afresh. The new patient's label:"
        )

        def new_patient() -> None:
            ask_text(self, "New patient", question, lambda text: client.new_patient(name, text))

        menu.addAction(name[:40].replace("&", "&&")).setEnabled(False)
        pause = "End the pause" if bed.tile.paused else "Pause its sound for 2 minutes"
        seconds = 0.0 if bed.tile.paused else PAUSE_S
        for title, act in (
            (pause, lambda: client.pause(name, seconds)),
            ("New patient…", new_patient),
        ):
            menu.addAction(title, act).setEnabled(not bed.tile.lost)
        menu.popup(at)

    def _lay_out(self) -> None:
        def other_theme() -> None:
            self.set_theme(LIGHT if self.theme is DARK else DARK)

        page = QWidget()
        bind(page, ("Acknowledge", "A", self._acknowledge_first))
        bind(page, ("Dark or light", "T", other_theme))
        bind(page, ("Full screen", "F11", lambda: toggle_full_screen(self)))
        self.acknowledge.setFixedHeight(HEIGHT_PX)
        self.acknowledge.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or the space bar would press it.
        self.acknowledge.setProperty("role", "urgent")
        self.summary.setFixedWidth(260)
        title = column(None, label("Ward", "heading"), self.summary, None, gap=2)
        title.setContentsMargins(4, 0, 0, 0)
        footnote = label(
            "T: theme   F11: full screen   Research tool, not a medical device", "small"
        )
        header = row(title, (self.banner, 1), self.acknowledge)
        layout = column(header, (self.board, 1), row((self.status, 1), footnote))
        layout.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, 6)
        page.setLayout(layout)
        self.setCentralWidget(page)


def _summary(beds: list[ShownBed]) -> str:
    lost = sum(bool(bed.tile.lost) for bed in beds)
    alarmed = sum(bool(bed.alarms) for bed in beds) - lost
    return f"{len(beds)} bed{'s' * (len(beds) != 1)}, {alarmed} in alarm, {lost} lost"
