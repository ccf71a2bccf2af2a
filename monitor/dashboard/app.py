"""The display's entry point."""

import contextlib

from monitor.dashboard.startup import application, run_window
from monitor.dashboard.window import MainWindow
from monitor.model.settings import Settings
from monitor.sessions.view import Session


def run(session: Session | None, settings: Settings) -> int:
    """Show a session, or for None the start screen, until the window closes.

    `settings` are for sessions that are started from the window. However the window ends, by its
    button, Ctrl-C or SIGTERM, the session is closed.
    """
    application()
    with contextlib.closing(MainWindow(session, settings)) as window:
        return run_window(window)
