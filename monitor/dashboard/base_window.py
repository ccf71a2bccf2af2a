"""What the bedside's window and the ward's have in common."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow

from monitor.dashboard.preferences import Preferences
from monitor.dashboard.sound import AlarmSound, Speaker
from monitor.dashboard.theme import DARK, LIGHT, THEMES, Theme, apply_theme
from monitor.dashboard.widgets import Command


class BaseWindow(QMainWindow):
    """A window with alarm sound and a timer for its frames. It remembers its size and theme."""

    def __init__(self, preferences: Preferences, speaker: Speaker | None, frame_ms: int) -> None:
        super().__init__()
        self._preferences, self._sound = preferences, AlarmSound(speaker)
        self.theme = THEMES[preferences.text("theme", DARK.name, THEMES)]
        self._window_commands: list[Command] = [
            ("Dark or light", "T", lambda: self.set_theme(LIGHT if self.theme is DARK else DARK)),
            ("Full screen", "F11", self._toggle_full_screen),
        ]
        self.timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=frame_ms)
        self.timer.timeout.connect(self.frame)
        self.timer.start()

    def frame(self) -> None:
        """Do one frame's work. The timer calls this."""
        raise NotImplementedError

    def set_theme(self, theme: Theme) -> None:
        """Change the colours."""
        self.theme = theme
        apply_theme(self, theme)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.timer.stop()
        self._preferences.keep(theme=self.theme.name, geometry=self.saveGeometry())
        self._sound.close()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
