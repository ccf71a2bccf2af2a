"""Starting Qt, and running one window until it is closed or the process is told to stop."""

import contextlib
import signal
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from monitor.dashboard.base_window import BaseWindow
from monitor.dashboard.emblem import emblem

_STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def application() -> QApplication:
    """Return the process's Qt application, which must exist before any widget."""
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["bedside"])
    app.setApplicationName("Bedside monitor")
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(emblem(128)))
    return app


def run_window(make_window: Callable[[], BaseWindow]) -> int:
    """Show a window until it closes. Ctrl-C and SIGTERM close it as its own button does."""
    application()
    with contextlib.closing(make_window()) as window, contextlib.ExitStack() as handlers:

        def close() -> None:
            window.close()
            QApplication.exit(0)

        # Python handles a signal only while Python code runs, as it does in each frame.
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # nohup ignores SIGHUP on purpose.
                before = signal.signal(number, lambda *_: QTimer.singleShot(0, close))
                handlers.callback(signal.signal, number, before)
        window.show()
        return QApplication.exec()
