"""The window. It owns the session, and shows either that or the start screen."""

import dataclasses
import functools
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QStackedWidget

from acquisition.errors import UserError
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.base_window import BaseWindow
from monitor.dashboard.dialogs import confirm
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.sound import Speaker
from monitor.dashboard.start import StartScreen
from monitor.dashboard.start_choices import remember_file
from monitor.dashboard.theme import Theme
from monitor.dashboard.widgets import Command, bind
from monitor.engine.compiling import Progress
from monitor.model.settings import Settings
from monitor.sessions.opening import Opening
from monitor.sessions.replay import ReplaySession
from monitor.sessions.view import Session

if TYPE_CHECKING:
    from monitor.dashboard.bedside import Bedside

FRAME_MS = 16
_FRAMES_TO_APPEAR = 3

_log = logging.getLogger(__name__)


class MainWindow(BaseWindow):
    """Closing it closes the session, and with that the recording."""

    def __init__(
        self, session: Session | Opening | None, settings: Settings, speaker: Speaker | None = None
    ) -> None:
        super().__init__(Preferences(), speaker, FRAME_MS)
        self.setWindowTitle("Bedside monitor")
        self.setAcceptDrops(True)
        self._opening: Opening | None = None
        self._doing, self._frames = "", 0
        self._opened_file: Path | None = None
        self.bedside: Bedside | None = None
        self.start = StartScreen(settings, self._preferences)
        self.start.chosen.connect(lambda open_live: self._open(open_live, "Starting."))
        self.start.file_chosen.connect(self.open_file)
        self._open_command: Command = ("Open a recording…", "Ctrl+O", self.start.ask_for_file)
        self._window_commands.append(("Quit", "Ctrl+Q", lambda: self._leave(self.close)))
        for command in (self._open_command, *self._window_commands):
            bind(self.start, command)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.start)
        self.setCentralWidget(self._stack)
        self.set_theme(self.theme)
        if not self.restoreGeometry(self._preferences.state("geometry")):
            room = self.screen().availableGeometry()
            self.resize(min(room.width(), 1600), min(room.height() - 30, 900))
        if isinstance(session, Opening):
            self._opening, self._doing = session, "Starting."
            self.start.show_state(busy=self._doing, progress=session.progress)
        elif session:
            self._show(session)

    def set_theme(self, theme: Theme) -> None:
        super().set_theme(theme)
        if self.bedside:
            self.bedside.theme = theme
            self.bedside.refresh(everything=True)

    def open_file(self, path: Path) -> None:
        """Replay a recording in place of what is showing."""
        self._preferences.keep(folder=str(path.parent))
        if settings := self.start.checked_settings():
            replay = functools.partial(_replay, path, settings)
            self._leave(lambda: self._open(replay, f"Opening {path.name}.", path))
        elif self.bedside:
            self.bedside.status.reply(self.start.problem.text(), bad=True)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(self._opening is None and _dropped_file(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := _dropped_file(event.mimeData()):
            event.acceptProposedAction()
            self.open_file(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._end_session()
        super().closeEvent(event)
        if opening := self._opening:
            self._opening = None
            opening.close()

    def frame(self) -> None:
        self._frames += 1
        if self.bedside:
            self.bedside.refresh()
        elif self._opening and not (self._opening.session.done() and self._has_appeared()):
            self.start.show_state(busy=self._doing, progress=self._opening.progress)
        elif self._opening:
            opening, self._opening = self._opening, None
            try:
                self._show(opening.session.result())
                if self._opened_file:
                    remember_file(self._preferences, self._opened_file)
            except (UserError, OSError) as error:
                self.start.show_state(problem=str(error))
            except Exception as error:
                _log.exception("a session could not be opened")
                self.start.show_state(problem=f"That failed unexpectedly: {error!r}")

    def _has_appeared(self) -> bool:
        """Building a session's screen takes a while, so a new window gets a few frames first."""
        return self._frames > _FRAMES_TO_APPEAR

    def _open(
        self, open_session: Callable[[Progress], Session], doing: str, file: Path | None = None
    ) -> None:
        if self._opening is None:
            self.start.show_state(busy=doing)
            self._opening, self._doing, self._opened_file = Opening(open_session), doing, file

    def _show(self, session: Session) -> None:
        # These load pyqtgraph, for which a new window should not wait.
        from monitor.dashboard.bedside import Bedside
        from monitor.dashboard.commands import add_commands

        self.bedside = Bedside(session, self.theme, self._sound, self._preferences)
        back: Command = ("Back to the start screen", "Ctrl+W", lambda: self._leave(lambda: None))
        add_commands(self.bedside, [self._open_command, back], self._window_commands)
        self._stack.setCurrentIndex(self._stack.addWidget(self.bedside))
        self.bedside.setFocus()
        self.bedside.refresh(everything=True)

    def _leave(self, then: Callable[[], object]) -> None:
        """End the session and call `then`. A live one is ended only if the user confirms."""

        def leave() -> None:
            self._end_session()
            then()

        if self.bedside and not self.bedside.replay:
            question = "This stops the monitoring and its alarms, and closes the recording."
            confirm(self, "Stop monitoring", question, leave)
        else:
            leave()

    def _end_session(self) -> None:
        if bedside := self.bedside:
            self.bedside = None
            self._sound.follow(None, time.monotonic())
            bedside.session.close()
            bedside.remember()
            if path := bedside.session.view().recording.path:
                remember_file(self._preferences, path)
            for each in bedside.findChildren(QDialog):
                each.close()
            self._stack.removeWidget(bedside)
            bedside.deleteLater()
            self.start.show_state()


def _replay(path: Path, asked: Settings, on_progress: Progress) -> Session:
    """Open a file with its own settings, but for those that the user has asked for."""
    usual = Settings(rules=default_rules_text())
    names = (field.name for field in dataclasses.fields(Settings) if field.name != "protocol")
    changes = {n: v for n in names if (v := getattr(asked, n)) not in (None, getattr(usual, n))}
    return ReplaySession(
        path, adjust=lambda own: dataclasses.replace(own, **changes), on_progress=on_progress
    )


def _dropped_file(data: QMimeData) -> Path | None:
    return next((Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()), None)
