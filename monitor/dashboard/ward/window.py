"""The ward's window: the most urgent alarm, over a grid of beds; or one bed, opened."""

import time
from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMenu, QStackedWidget

from monitor.dashboard.alarm_look import PAUSE_S, is_lit
from monitor.dashboard.banner import HEIGHT_PX, Banner, Message
from monitor.dashboard.base_window import BaseWindow
from monitor.dashboard.dialogs import ask_for_new_patient
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.sound import Speaker, audible_priority
from monitor.dashboard.startup import run_window
from monitor.dashboard.theme import ALARM_SIGN, PAGE_MARGINS
from monitor.dashboard.ward.alarms import ShownBed, WardAlarms
from monitor.dashboard.ward.bed import OpenBed
from monitor.dashboard.ward.grid import TileGrid
from monitor.dashboard.widgets import Elided, bind, button, column, container, label, row
from monitor.model.alarm import Priority
from monitor.sessions.compilation import Compilation
from monitor.ward.client import WardClient
from monitor.ward.remote_bed import RemoteBed

_FRAME_MS, _BED_FRAME_MS = 100, 16
# Connecting takes a moment. After this long without a connection, an alarm sounds.
_CONNECTING_S = 5.0
_FOOTNOTE = (
    "Click a bed to open it   T: theme   F11: full screen   Research tool, not a medical device"
)
_NO_BEDS = "No daemon has reported a bed yet."


def run(client: WardClient) -> int:
    """Show a ward until the window closes."""
    return run_window(lambda: WardWindow(client))


class WardWindow(BaseWindow):
    """Shows what a client knows, and sounds what nobody has acknowledged."""

    def __init__(self, client: WardClient, speaker: Speaker | None = None) -> None:
        super().__init__(Preferences("ward"), speaker, _FRAME_MS)
        self.setWindowTitle("Ward")
        self._client, self._alarms = client, WardAlarms(client)
        self._connecting_until_s = time.monotonic() + _CONNECTING_S
        self._is_outage_seen = False
        self.opened: OpenBed | None = None
        self._compilation = Compilation(())  # An opened bed's curves are computed here.
        self._others, self._ward_due_s = Message(""), 0.0
        self._pages = QStackedWidget()
        self.banner, self.grid = Banner(), TileGrid()
        self.summary, self.status = Elided(), Elided(role="warning")
        self.acknowledge = button("Acknowledge", self._acknowledge_first, "The banner's alarm (A)")
        self.grid.acknowledged.connect(self._alarms.acknowledge)
        self.grid.opened.connect(self._open_tile)
        self.grid.menu_wanted.connect(self._show_menu)
        self._lay_out()
        self.set_theme(self.theme)
        if not self.restoreGeometry(self._preferences.state("geometry")):
            self.resize(self.screen().availableSize() * 0.85)

    def open_bed(self, name: str, *, with_strip: bool = False) -> None:
        """Show the bed of this `name` in place of the tiles, `with_strip` of its alarm or not."""
        self.close_bed()
        session = RemoteBed(self._client, name, self._compilation)
        self.opened = OpenBed(
            session, self._preferences, self.close_bed, self._window_commands, with_strip=with_strip
        )
        self._pages.setCurrentIndex(self._pages.addWidget(self.opened))
        self.timer.setInterval(_BED_FRAME_MS)
        self._ward_due_s = 0.0

    def close_bed(self) -> None:
        """Show the tiles again."""
        if opened := self.opened:
            self.opened = None
            opened.end()
            self._pages.removeWidget(opened)
            opened.deleteLater()
            self.timer.setInterval(_FRAME_MS)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.close_bed()
        super().closeEvent(event)

    def frame(self) -> None:
        if self.opened is None or time.monotonic() >= self._ward_due_s:
            self._ward_due_s = time.monotonic() + _FRAME_MS / 1000
            self._follow_ward()
        if self.opened:
            self.opened.present(self._others, self.theme, self.status.full_text)

    def _open_tile(self, bed: ShownBed, on_alarm: bool) -> None:
        self.open_bed(bed.tile.bed, with_strip=on_alarm and bool(bed.tile.alarms))

    def _follow_ward(self) -> None:
        now_s, beds, problem = time.monotonic(), self._alarms.beds(), self._client.problem
        if not problem:
            self._connecting_until_s, self._is_outage_seen = now_s, False
        is_cut_off = bool(problem) and now_s > self._connecting_until_s
        priority = audible_priority(alarm for bed in beds for alarm in bed.audible)
        if is_cut_off and not self._is_outage_seen and priority is not Priority.HIGH:
            priority = Priority.MEDIUM
        self._sound.follow(priority, now_s)
        self.grid.present(beds, self.theme, now_s, "" if problem else _NO_BEDS)
        self.banner.present(self._message(beds, problem, is_cut_off, now_s), self.theme)
        if self.opened:
            others = [bed for bed in beds if bed.tile.bed != self.opened.session.bed]
            is_quiet = not problem and not (others and others[0].alarms)
            message = self._message(others, problem, is_cut_off, now_s)
            self._others = Message("No alarms at other beds") if is_quiet else message
        self.acknowledge.setEnabled(bool(priority or (beds and beds[0].waiting)))
        self.summary.set_full_text(_summary(beds))
        no_sound = (reason := self._sound.problem()) and f"No alarm sound: {reason}."
        self.status.set_full_text("\n".join(filter(None, (self._client.refusal, no_sound))))

    def _message(
        self, beds: list[ShownBed], problem: str, is_cut_off: bool, now_s: float
    ) -> Message:
        if is_cut_off:
            headline = "No connection: no alarms can be shown"
            return Message(headline, problem, Priority.MEDIUM, lit=not self._is_outage_seen)
        if problem or not beds:
            return Message("Connecting…" if problem else "No beds")
        if not beds[0].alarms:
            return Message("No alarms")
        alarm, others = beds[0].alarms[0], [bed.tile.bed for bed in beds[1:] if bed.alarms]
        headline = f"{ALARM_SIGN[alarm.priority]}  {beds[0].tile.bed}: {alarm.message}"
        detail = f"Also: {', '.join(others[:30])}" if others else ""
        return Message(headline, detail, alarm.priority, is_lit(alarm, now_s))

    def _acknowledge_first(self) -> None:
        beds = self.grid.beds
        if self._client.problem:
            self._is_outage_seen = True
            for bed in beds:
                if bed.tile.lost:
                    self._alarms.acknowledge(bed)
        elif beds and self.grid.is_steady(0):
            self._alarms.acknowledge(beds[0])

    def _show_menu(self, bed: ShownBed, at: QPoint) -> None:
        name, client = bed.tile.bed, self._client
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        ask = partial(ask_for_new_patient, self, f" of {name}", partial(client.new_patient, name))
        menu.addAction(name[:40].replace("&", "&&")).setEnabled(False)
        menu.addAction("Open", lambda: self.open_bed(name))
        pause = "End the pause" if bed.tile.paused else "Pause its sound for 2 minutes"
        seconds = 0.0 if bed.tile.paused else PAUSE_S
        menu.addAction(pause, lambda: client.pause(name, seconds)).setEnabled(not bed.tile.lost)
        menu.addAction("New patient…", ask).setEnabled(not bed.tile.lost)
        menu.popup(at)

    def _lay_out(self) -> None:
        self.acknowledge.setFixedHeight(HEIGHT_PX)
        self.acknowledge.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or the space bar would press it.
        self.acknowledge.setProperty("role", "urgent")
        self.summary.setFixedWidth(260)
        heading = label("Ward", "heading")
        title = column(None, heading, self.summary, None, gap=2, margins=(4, 0, 0, 0))
        header = row(title, (self.banner, 1), self.acknowledge)
        footer = row((self.status, 1), label(_FOOTNOTE, "small"))
        page = container(column(header, (self.grid, 1), footer, margins=PAGE_MARGINS))
        for command in (("Acknowledge", "A", self._acknowledge_first), *self._window_commands):
            bind(page, command)
        self._pages.addWidget(page)
        self.setCentralWidget(self._pages)


def _summary(beds: list[ShownBed]) -> str:
    lost = sum(bool(bed.tile.lost) for bed in beds)
    alarmed = sum(bool(bed.alarms) for bed in beds) - lost
    return f"{len(beds)} bed{'s' * (len(beds) != 1)}, {alarmed} in alarm, {lost} lost"
