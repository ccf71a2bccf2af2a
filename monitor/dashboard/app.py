"""The display's entry point."""

from monitor.dashboard.startup import run_window
from monitor.dashboard.window import MainWindow
from monitor.model.settings import Settings
from monitor.sessions.opening import Opening
from monitor.sessions.view import Session


def run(session: Session | Opening | None, settings: Settings) -> int:
    """Show a session in the window, until the window closes.

    `session` is a live session or a replay, or one that is still opening, or None to begin at the
    start screen. `settings` are for the sessions that the user starts from the window. However the
    window ends, by its button, Ctrl-C or SIGTERM, the session is closed.

    Returns the exit status of Qt's event loop, which is 0 after any of these.
    """
    return run_window(lambda: MainWindow(session, settings))
