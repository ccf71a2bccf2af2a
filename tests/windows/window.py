"""Replay a recording in the window, and save a picture of it once some signal has been shown."""

import sys
from types import SimpleNamespace

from PySide6.QtCore import QTimer

from monitor.dashboard.startup import application
from monitor.dashboard.window import MainWindow
from monitor.model.settings import Settings
from monitor.sessions.replay import ReplaySession

if __name__ == "__main__":
    # Wine 8 lacks a call that pyserial lists ports with.
    sys.modules["serial.tools.list_ports"] = SimpleNamespace(comports=list)
    recording, picture = sys.argv[1:]
    app, session = application(), ReplaySession(recording, speed=4.0)
    window = MainWindow(session, Settings())
    window.show()
    timer = QTimer(interval=500, timeout=lambda: session.view().playback.playing or app.exit())
    timer.start()
    app.exec()
    assert window.grab().save(picture)
    window.close()
