import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from monitor.dashboard.startup import application
from monitor.dashboard.window import MainWindow
from monitor.engine import compiling
from monitor.sessions.replay import session as replay_session
from tests.monitor.dashboard.screens import ALARMS, Loudspeaker, User


@pytest.fixture
def open_window(qtbot):
    """Show a session, or for None the start screen, and return its user."""
    application()
    windows = []

    def open_window(session, size=(1366, 768), kind=MainWindow):
        speaker = Loudspeaker()
        window = kind(session, ALARMS, speaker) if kind is MainWindow else kind(session, speaker)
        windows.append(window)
        window.timer.stop()
        if size:
            window.resize(*size)
        with qtbot.waitExposed(window):
            window.show()
        user = User(window, speaker)
        user.look()
        return user

    yield open_window
    for window in windows:
        window.close()
        window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def compiler(monkeypatch):
    """Set the event that this returns to let compiling end."""
    may_end, prepare = threading.Event(), compiling.prepare

    def held_back(channels, on_progress):
        on_progress("the detector of beats", 1, 3)
        may_end.wait(60)
        prepare(channels)

    monkeypatch.setattr(compiling, "prepare", held_back)
    monkeypatch.setattr(replay_session, "prepare", held_back)
    yield may_end
    may_end.set()
